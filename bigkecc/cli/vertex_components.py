"""Commands for k-vertex-connected components."""
