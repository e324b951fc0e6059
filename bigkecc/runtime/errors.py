"""The exceptions that bigkecc raises. Each message says what went wrong and the way out."""


class BigkeccError(Exception):
    """Base of every error that bigkecc raises on purpose.

    >>> import bigkecc
    >>> try:
    ...     bigkecc.open("no-such.zarr")
    ... except bigkecc.BigkeccError as error:
    ...     print(type(error).__name__)
    StoreError
    """


class UsageError(BigkeccError, ValueError):
    """An argument or option is wrong, whatever the data."""


class InputError(BigkeccError):
    """An input is missing, malformed or ambiguous."""


class StoreError(BigkeccError):
    """A store is missing, damaged, busy or of an unknown version."""


class UnknownVertexError(BigkeccError, KeyError):
    """An id names no vertex of the graph."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class ResourceError(BigkeccError):
    """The memory budget or the disk is too small, or an output cannot be written."""
