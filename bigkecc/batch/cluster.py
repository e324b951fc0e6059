"""The names that `cli/stores.py` imports from here."""

from bigkecc.runtime.cluster import Cluster, connect

__all__ = ["Cluster", "connect"]
