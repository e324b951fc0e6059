"""Exact edge and vertex connectivity on graphs larger than memory."""
