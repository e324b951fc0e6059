"""k-vertex-connected components and smallest separating sets."""
