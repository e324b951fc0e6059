"""Synthetic graphs, streamed."""
