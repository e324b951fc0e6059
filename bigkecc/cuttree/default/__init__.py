"""The default cut tree."""
