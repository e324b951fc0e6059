"""The zarr store: building, opening, mapping and verifying it; vertex ids and results."""
