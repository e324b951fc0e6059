"""A second opinion on any kECCs, sharing no algorithm with the methods."""
