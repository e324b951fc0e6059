"""The published approximate methods, each on a copy of the k-core in memory."""
