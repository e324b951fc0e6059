"""Commands for the hierarchy of all k."""
