"""Split the clusters of a clustering until each is well connected."""
