"""The benchmark: each module but `measure`, `graphs` and `peers` prints one or more tables."""
