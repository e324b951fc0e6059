"""Reductions that stream over a store with O(vertices) state."""
