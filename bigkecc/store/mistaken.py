"""The error for something that was given in place of a graph, with the call that converts it."""

import os
from typing import Any

from bigkecc.runtime.errors import UsageError

_LIBRARIES = {
    "networkx": ("a NetworkX graph", "from_networkx"),
    "igraph": ("an igraph graph", "from_igraph"),
    "scipy": ("a SciPy matrix", "from_scipy"),
    "numpy": ("a NumPy array", "from_edges"),
    "pandas": ("a pandas table", "from_edges"),
    "polars": ("a Polars table", "from_edges"),
    "pyarrow": ("an Arrow table", "from_edges"),
}


def is_foreign_graph(value: Any) -> bool:
    """Whether it is a whole graph of NetworkX, igraph or SciPy."""
    return any(hasattr(type(value), name) for name in ("adjacency", "get_edgelist", "tocsr"))


def describe(value: Any) -> tuple[str, str]:
    """What a value is, in a user's words, and how to get a graph from there."""
    packages = [base.__module__.partition(".")[0] for base in type(value).__mro__]
    if isinstance(value, str | os.PathLike):
        return "a path", "bigkecc.open maps a store, and bigkecc.convert reads an edge list"
    if library := next(filter(_LIBRARIES.__contains__, packages), None):
        what, function = _LIBRARIES[library]
        return what, f"make a graph of it with bigkecc.{function}"
    if "bigkecc" in packages:
        what = "a bigkecc.Graph" if hasattr(value, "num_edges") else "a result"
        return what, "give the graph that it came from, or a subgraph of that"
    what = "None" if value is None else type(value).__name__
    return what, "get a graph from bigkecc.convert, bigkecc.open or bigkecc.from_edges"


def not_a_graph(value: Any, expected: str = "a bigkecc.Graph") -> UsageError:
    return UsageError("expected {}, not {}; {}".format(expected, *describe(value)))
