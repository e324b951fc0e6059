"""Exact edge and vertex connectivity on graphs larger than memory.

>>> import bigkecc
>>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
>>> bigkecc.kecc(graph, k=2)[0]
array([1, 2, 3])
"""

import importlib
import sys
import types
from typing import Any

from bigkecc._version import __version__

# The public names, and nothing else. Each is imported on first use, so that the command line
# starts without numba; `__init__.pyi` lists them again for type checkers.
_HOMES = {
    "BigkeccError": "runtime.errors",
    "Components": "store.components",
    "Edges": "store.results",
    "Graph": "store.graph",
    "InputError": "runtime.errors",
    "ResourceError": "runtime.errors",
    "StoreError": "runtime.errors",
    "UnknownVertexError": "runtime.errors",
    "UsageError": "runtime.errors",
    "VertexValues": "store.results",
    "articulation_points": "reduce.api",
    "blocks": "reduce.api",
    "bridges": "reduce.api",
    "connected_components": "reduce.api",
    "contracted_edges": "reduce.origin",
    "convert": "store.graph",
    "core_numbers": "reduce.api",
    "demo": "kecc.demo",
    "export": "store.export",
    "from_edges": "store.graph",
    "from_igraph": "store.foreign",
    "from_networkx": "store.foreign",
    "from_scipy": "store.foreign",
    "generate": "store.generated",
    "info": "saved",
    "k_core": "reduce.api",
    "kecc": "kecc.api",
    "open": "saved",
    "reduce_graph": "reduce.reduced",
    "Cut": "cuttree.cut",
    "CutTree": "cuttree.tree",
    "cut_tree": "cuttree.api",
    "min_cut": "mincut.api",
    "all_min_cuts": "mincut.api",
    "Hierarchy": "kecc.hierarchy.api",
    "kecc_hierarchy": "kecc.hierarchy.api",
    "k_classes": "classes.api",
    "kvcc_hierarchy": "kvcc.hierarchy",
    "Verdict": "kecc.checker.verdict",
    "check": "kecc.checker.check",
    "kvcc": "kvcc.api",
    "check_kvcc": "kvcc.api",
    "min_vertex_cut": "kvcc.api",
    "compare": "kvcc.compare",
    "verify": "saved",
    "refine": "refine.api",
    "cluster_stats": "refine.stats",
    "report": "report.api",
    "plots": "report.api",
}

__all__ = ["__version__", *_HOMES]


class _Package(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'bigkecc' has no attribute {name!r}")
        value = getattr(importlib.import_module(f"bigkecc.{_HOMES[name]}"), name)
        setattr(self, name, value)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the package `bigkecc.kecc` must not hide the function of that name.
        if not (name in _HOMES and isinstance(value, types.ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted(_HOMES)


sys.modules[__name__].__class__ = _Package
