"""Delimited text: its layout, and the scanners of its rows."""
