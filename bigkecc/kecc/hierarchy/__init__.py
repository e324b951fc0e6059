"""The kECCs for every k."""
