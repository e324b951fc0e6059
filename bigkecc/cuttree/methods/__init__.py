"""The published methods for cut trees."""
