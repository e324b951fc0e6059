"""A second opinion on any k-VCCs, sharing no search with the methods."""
