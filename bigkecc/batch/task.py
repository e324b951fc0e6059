"""The name that `cli/stores.py` imports from here."""

from bigkecc.runtime.task import Resources

__all__ = ["Resources"]
