"""Minimum cuts: of the whole graph, of one pair, and of all pairs as a cut tree."""
