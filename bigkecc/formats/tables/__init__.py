"""Typed tables: Parquet, Arrow, NumPy and data frames, and what their columns mean."""
