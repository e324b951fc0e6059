"""The benchmark: each module but `measure` and `graphs` prints one or more tables."""
