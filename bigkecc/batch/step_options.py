"""The keys that each kind of step takes in a job file, and the checks of their values."""

import math
from typing import Any

from bigkecc.batch.toml_table import Table
from bigkecc.formats.options import ReadOptions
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
STEP_KEYS: dict[str, dict[str, Any]] = {
    "convert": {},
    "core": _TABLE | {"k": _KS},
    "kecc": _TABLE | {"k": _KS, "method": _TEXT, "seed": _WHOLE, "split": _FLAG},
    "hierarchy": _TABLE,
    "cuttree": _TABLE | {"method": _TEXT, "without": (str, list)},
    "kvcc": _TABLE | {"k": _KS, "method": _TEXT, "hops": _WHOLE, "split": _FLAG},
    "refine": _TABLE
    | LAYOUT_KEYS
    | {"clusters": _TEXT, "cluster_columns": (str, list), "threshold": (str, int, float)},
    "report": {"name": _TEXT, "k": _NUMBER, "title": _TEXT, "tree": _FLAG},
}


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


def check_options(kind: str, options: dict[str, Any]) -> None:
    """Raise the usage errors that the kind's function would raise once it had a graph."""
    if kind == "kecc":
        from bigkecc.kecc.api import check_method

        check_method(options.get("method", "auto"), options.get("seed"), None)
    elif kind == "kvcc":
        from bigkecc.kvcc.api import expansion_rule

        expansion_rule(options.get("method", "exact"), options.get("hops"))
    elif kind == "cuttree":
        from bigkecc.cuttree.techniques import choose_techniques

        without = options.get("without", ())
        if not all(isinstance(technique, str) for technique in without):
            raise UsageError(f"without must hold names in quotes, not {without!r}")
        choose_techniques(options.get("method", "auto"), without)
    elif kind == "refine":
        from bigkecc.refine.threshold import parse_threshold

        parse_threshold(options.get("threshold", "log10"))
        ReadOptions(**{key: options[key] for key in LAYOUT_KEYS if key in options})


def may_split(kind: str, table: Table) -> bool:
    """Whether workers solve the graph's pieces apart, which takes a copy of each."""
    method = table.values.get("method")
    exact = kind == "kecc" or (kind == "kvcc" and method in (None, "exact"))
    if table.values.get("split") and not exact:
        raise table.fault(f"the sets of method {method} would change with split; leave it out")
    # The default kECC method is usually done sooner than the copies are.
    costly = exact and (kind == "kvcc" or method not in (None, "auto"))
    return bool(table.values.get("split", costly))
