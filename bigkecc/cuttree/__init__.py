"""Cut trees: the minimum cuts of all pairs."""
