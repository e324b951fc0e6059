"""Minimum cuts: of the whole graph, between vertices or sets of them, and all as a cactus."""
