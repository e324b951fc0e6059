"""The keys that each kind of step takes in a job file, and the checks of their values."""

import inspect
import math
from typing import Any

from bigkecc.batch.toml_table import Table
from bigkecc.formats.clusters.options import LAYOUT, cluster_options
from bigkecc.runtime.errors import UsageError

_MOST_KS = 10_000
_TEXT, _WHOLE, _NUMBER, _FLAG = (str,), (int,), (int, float), (bool,)
_KS = (int, float, list, dict)
_TABLE = {"name": _TEXT, "format": _TEXT}

LAYOUT_KEYS: dict[str, tuple[type, ...]] = {
    "columns": (str, list),
    "header": _FLAG,
    **dict.fromkeys(("delimiter", "encoding", "comment", "on_bad_row"), _TEXT),
}
GRAPH_KEYS: dict[str, tuple[type, ...]] = LAYOUT_KEYS | {
    "input": (str, list),
    "format": _TEXT,
    "multi": _FLAG,
    "directed": _FLAG,
    "weight": (str, int),
    "weight_scale": _NUMBER,
    "where": (str, list),
    "vertices": _TEXT,
}
_SETS = _TABLE | {"singletons": _FLAG}
_CLUSTERS = LAYOUT_KEYS | {
    "clusters": _TEXT,
    "cluster_columns": (str, list),
    "threshold": (str, int, float),
}
STEP_KEYS: dict[str, dict[str, Any]] = {
    "convert": {},
    "subgraph": {"name": _TEXT, "keep": _TEXT, "component": (int, str)},
    "components": _SETS,
    "core": _SETS | {"k": _KS},
    "bridges": _TABLE | {"ranked": _FLAG},
    "articulation": _TABLE,
    "blocks": _SETS,
    "kecc": _SETS | {"k": _KS, "method": _TEXT, "seed": _WHOLE, "split": _FLAG},
    "classes": _SETS | {"k": _KS},
    "hierarchy": _TABLE | {"vertex": _FLAG},
    "cuttree": _TABLE | {"method": _TEXT, "without": (str, list)},
    "mincut": _TABLE
    | dict.fromkeys(("sources", "sinks"), _TEXT)
    | dict.fromkeys(("balanced", "all", "sides"), _FLAG),
    "kvcc": _SETS | {"k": _KS, "method": _TEXT, "hops": _WHOLE, "split": _FLAG},
    "stats": _TABLE | _CLUSTERS,
    "refine": _SETS
    | _CLUSTERS
    | dict.fromkeys(("min_size", "max_size", "min_side"), _WHOLE)
    | dict.fromkeys(("split", "recluster"), _TEXT)
    | dict.fromkeys(("history", "removed"), _FLAG),
    "report": {"name": _TEXT, "k": _NUMBER, "title": _TEXT, "tree": _FLAG},
}
FILE_KEYS = ("clusters", "keep", "sources", "sinks")
"""These name a file of the user's."""


def extra_tables(options: dict[str, Any]) -> list[str]:
    """The tables that a step writes beside its main one."""
    return [name for name in ("history", "removed", "sides") if options.get(name)]


def values_of_k(table: Table) -> list[Any]:
    """`k = 5`, `k = [2, 5]` or `k = {from = 2, to = 10, step = 2}`, which includes 10."""
    given = table.required("k", "k = 5, k = [2, 5] or k = {from = 2, to = 10}")
    if isinstance(given, dict):
        span = Table(f"{table.place}, k", given, dict.fromkeys(("from", "to", "step"), _WHOLE))
        first, last = span.required("from", "from = 2"), span.required("to", "to = 10")
        step = given.get("step", 1)
        if last < first or step < 1:
            raise span.fault("the range is empty; it needs from <= to, and a step of 1 or more")
        if (last - first) // step >= _MOST_KS:
            raise span.fault(f"more than {_MOST_KS:,} values; a hierarchy step covers every k")
        given = list(range(first, last + 1, step))
    values = given if isinstance(given, list) else [given]
    for k in values:
        if type(k) not in _NUMBER or not 0 < k < math.inf:
            raise table.fault(f"k must be a positive number, not {k!r}")
    return list(dict.fromkeys(int(k) if k == int(k) else k for k in values))


def check_options(kind: str, table: Table) -> None:
    """Raise the usage errors that the kind's function would raise once it had a graph."""
    options = table.values
    if kind == "subgraph":
        table.required("keep", 'keep = "vertices.txt"')
    elif kind == "core" and options.get("singletons") and "k" not in options:
        raise UsageError("singletons needs k; without it, every vertex has a row already")
    elif kind == "mincut":
        if ("sources" in options) != ("sinks" in options):
            raise UsageError("sources and sinks go together")
        if "sources" in options and (options.get("balanced") or options.get("all")):
            raise UsageError("balanced and all are for cuts of the whole graph, not for sources")
    elif kind == "kecc":
        from bigkecc.kecc.api import check_method

        check_method(options.get("method", "auto"), options.get("seed"), None)
    elif kind == "kvcc":
        from bigkecc.kvcc.api import expansion_rule

        expansion_rule(options.get("method", "exact"), options.get("hops"))
    elif kind == "cuttree":
        from bigkecc.cuttree.methods.techniques import choose_techniques

        without = options.get("without", ())
        if not all(isinstance(technique, str) for technique in without):
            raise UsageError(f"without must hold names in quotes, not {without!r}")
        choose_techniques(options.get("method", "auto"), without)
    elif kind in ("refine", "stats"):
        from bigkecc.refine.api import make_plan, refine

        defaults = refine.__kwdefaults__ or {}
        plan = inspect.signature(make_plan).parameters
        make_plan(**{name: options.get(name, defaults[name]) for name in plan})
        layout = {name: options[name] for name in LAYOUT if name in options}
        cluster_options(**layout)
        if layout and "clusters" not in options:
            raise UsageError(f"{min(layout)} describes the clusters, so give clusters too")


def may_split(kind: str, table: Table) -> bool | None:
    """As `Step.split`. Only the default methods have units of work for several workers."""
    if kind not in ("kecc", "kvcc"):
        return False
    method, split = table.values.get("method"), table.values.get("split")
    if method in (None, "auto", "exact"):
        # `kecc` usually ends sooner than its units would reach the workers.
        return split if kind == "kvcc" else bool(split)
    if split and kind == "kvcc":
        raise table.fault(f"the sets of method {method} would change with split; leave it out")
    return False
