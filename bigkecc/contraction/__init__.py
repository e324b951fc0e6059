"""Graphs with supervertices: on a store, copied into memory, or spilled to disk."""
