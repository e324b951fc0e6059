"""Conversion: a distribution sort from batches of edges to a store, in bounded memory."""
