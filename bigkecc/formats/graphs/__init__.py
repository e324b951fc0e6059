"""Formats made for graphs, which declare what they hold."""
