"""k-edge-connected components."""
