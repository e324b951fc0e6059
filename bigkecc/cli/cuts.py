"""Commands for minimum cuts and cut trees."""
