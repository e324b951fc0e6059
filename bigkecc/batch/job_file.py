"""Turn a job file into steps, in an order that can be run. Every fault is found before any work.

Paths are read from the current directory, which the caller has set to the job file's.
"""

import contextlib
import dataclasses
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bigkecc.batch import step_options
from bigkecc.batch.manifest import MANIFEST, input_states
from bigkecc.batch.step_options import FILE_KEYS, GRAPH_KEYS, STEP_KEYS
from bigkecc.batch.steps import Step
from bigkecc.batch.toml_table import Table, suggestion
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.writing.output import COMPRESSIONS
from bigkecc.runtime.errors import BigkeccError
from bigkecc.store.graph import open_graph, store_of
from bigkecc.store.group import is_group
from bigkecc.store.store import Units

_NAME = re.compile(r"\w([\w.+-]{0,98}\w)?")
_FORMATS = ["parquet", *(kind + end for kind in ("csv", "tsv") for end in ("", *COMPRESSIONS))]
_TOP_KEYS: dict[str, tuple[type, ...]] = {"output": (str,), "graphs": (dict,), "steps": (list,)}


class Batch(NamedTuple):
    job_file: Path
    output: Path
    steps: list[Step]
    """Each comes after those that it needs."""


class _Graph(NamedTuple):
    name: str
    store: Path
    directed: bool
    units: Units
    convert: Step | None
    given_store: list[str]
    """The store as the job file names it, if no step makes it."""


@contextlib.contextmanager
def _checking(table: Table) -> Iterator[None]:
    """Give the faults that other modules find a place, and our spelling of their options."""
    try:
        yield
    except BigkeccError as error:
        if str(error).startswith(table.place):
            raise
        message = re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        raise table.fault(message) from error


def _check_name(name: str, table: Table) -> str:
    if not _NAME.fullmatch(name) or name.lower() == MANIFEST:
        raise table.fault(f"{name!r} cannot name a file here; use letters, digits, _ and -")
    return name


def _check_inputs(inputs: list[str], output: Path, table: Table) -> None:
    for name in [*inputs, *input_states(inputs)]:
        path = Path(name).expanduser().resolve()
        if path.is_dir() and output.is_relative_to(path):
            raise table.fault(f"the output directory lies inside the input {name}; move one")


def _read_graph(name: str, table: Table, output: Path) -> _Graph:
    inputs, options = table.texts("input", 'input = "edges.csv"'), table.without("input")
    _check_inputs(inputs, output, table)
    if len(inputs) == 1 and is_group(given := Path(inputs[0]).expanduser()):
        if options:
            raise table.fault(f"{min(options)} is for edge lists, and {inputs[0]} is a store")
        store = store_of(open_graph(given))
        return _Graph(name, given.absolute(), store.directed, store.units, None, inputs)
    reading = ReadOptions(**table.without("input", "multi", "directed"))
    path = output / name / "graph.zarr"
    convert = Step(f"{name}/convert", "convert", options, path, [path], inputs)
    _check_inputs(convert.watched[len(inputs) :], output, table)
    units = Units(reading.weight_scale or 1)
    return _Graph(name, path, options.get("directed", False), units, convert, [])


def _step_table(place: str, values: Any) -> tuple[str, Table]:
    head = {"run": values.get("run", "")} if isinstance(values, dict) else values
    table = Table(place, head, {"run": (str,)})
    kind = table.required("run", 'run = "kecc"')
    if kind not in STEP_KEYS:
        raise table.fault(f"unknown step {kind!r}; {suggestion(kind, STEP_KEYS)}")
    keys = {"run": (str,), "graphs": (str, list)} | STEP_KEYS[kind]
    return kind, Table(f"{place} ({kind})", values, keys)


def _chosen_graphs(table: Table, graphs: dict[str, _Graph]) -> list[_Graph]:
    names = table.texts("graphs", 'graphs = ["name"]') if "graphs" in table.values else graphs
    for name in names:
        if name not in graphs:
            raise table.fault(f"there is no graph {name!r}; {suggestion(name, graphs)}")
    return [graphs[name] for name in dict.fromkeys(names)]


def _suffixes(kind: str, table: Table) -> list[str]:
    if kind in ("report", "subgraph"):
        return [".html" if kind == "report" else ".zarr"]
    if (format := table.values.get("format", "csv")) not in _FORMATS:
        raise table.fault(f"unknown format {format!r}; {suggestion(format, _FORMATS)}")
    is_saved = kind in ("hierarchy", "cuttree") and not table.values.get("vertex")
    extras = [f"-{name}.{format}" for name in step_options.extra_tables(table.values)]
    return [f".{format}", *extras, *[".zarr"] * is_saved]


def _expand(kind: str, table: Table, graph: _Graph, output: Path) -> Iterator[Step]:
    """The steps that one table asks of one graph: one for each k."""
    options = table.without("run", "graphs", "name", "format", *FILE_KEYS)
    if kind != "refine":
        options.pop("split", None)
    step_options.check_options(kind, table)
    if graph.directed and (
        kind not in ("kecc", "subgraph") or options.get("method") not in (None, "auto", "local")
    ):
        raise table.fault(f"{graph.name} is directed; leave it out with graphs = [...]")
    inputs, paths = list(graph.given_store), {}
    for key in filter(table.values.__contains__, FILE_KEYS):
        (file,) = table.texts(key, f'{key} = "{key}.csv"')
        inputs.append(file.replace("{graph}", graph.name))
        _check_inputs(inputs[-1:], output, table)
        paths[key] = Path(inputs[-1]).expanduser().absolute()
    if kind == "report":
        options.setdefault("title", graph.name)
        if options.get("tree"):
            del options["tree"]
    name = _check_name(table.values.get("name", kind), table)
    needs = [graph.convert.name] if graph.convert else []
    split = step_options.may_split(kind, table)
    with_k = "k" in options or kind in ("kecc", "classes", "kvcc")
    for k in step_options.values_of_k(table) if with_k else [None]:
        if k is not None:
            (Units(1) if kind == "kvcc" else graph.units).threshold(k)
        stem = name if k is None or kind == "report" else f"{name}-k{k}"
        outputs = [output / graph.name / (stem + suffix) for suffix in _suffixes(kind, table)]
        own = options if k is None else options | {"k": k}
        yield Step(
            f"{graph.name}/{stem}", kind, own, graph.store, outputs, inputs, needs, paths, split
        )


def _with_saved_trees(report: Step, steps: list[Step]) -> Step:
    """A report reads the first hierarchy and cut tree that the batch makes of its graph."""
    needs, paths = list(report.needs), {}
    for keyword, kind in (("hierarchy", "hierarchy"), ("tree", "cuttree")):
        beside = (s for s in steps if s.outputs[0].parent == report.outputs[0].parent)
        made = (s for s in beside if s.kind == kind and not s.options.get("vertex"))
        if keyword not in report.options and (tree := next(made, None)):
            needs.append(tree.name)
            paths[keyword] = tree.outputs[1]
    return dataclasses.replace(report, needs=needs, paths=paths)


def _refuse_clashes(steps: list[tuple[Step, Table]]) -> None:
    """Some file systems ignore case, so names that differ only in it clash too."""
    owners: dict[str, Table] = {}
    for step, table in steps:
        for claim in (step.name, *map(str, step.outputs)):
            if other := owners.get(claim.casefold()):
                raise table.fault(
                    f"{step.name} clashes with {other.place.rpartition(', ')[2]}; "
                    'give one of them another name, as in name = "second"'
                )
            owners[claim.casefold()] = table
    written = {path for step, _ in steps for path in step.outputs}
    for inputs, table in {tuple(step.watched): table for step, table in steps}.items():
        for name in input_states(inputs):
            path = Path(name).resolve()
            if written.intersection((path, *path.parents)):
                raise table.fault(f"the batch would overwrite its input {name}; move one")


def _output_directory(top: Table) -> Path:
    output = Path(top.texts("output", 'output = "results" at the top')[0]).expanduser().resolve()
    nearest = next(path for path in (output, *output.parents) if path.exists())
    if not nearest.is_dir() or is_group(nearest) or not os.access(nearest, os.W_OK):
        raise top.fault(f"cannot write results in {nearest}; choose another output")
    return output


def read_batch(job_file: Path, shown: str, document: dict[str, Any]) -> Batch:
    """`shown` is the job file's name in messages."""
    top = Table(shown, document, _TOP_KEYS)
    output = _output_directory(top)
    graphs: dict[str, _Graph] = {}
    graph_tables: dict[str, Table] = {}
    for name, values in top.required("graphs", '[graphs.NAME] with input = "edges.csv"').items():
        table = graph_tables[name] = Table(f"{shown}, graph {name}", values, GRAPH_KEYS)
        if _check_name(name, table).casefold() in map(str.casefold, graphs):
            raise table.fault("another graph has this name but for its case; rename one")
        with _checking(table):
            graphs[name] = _read_graph(name, table, output)
    converts: dict[str, tuple[Step, Table]] = {}
    others: list[tuple[Step, Table]] = []
    for number, values in enumerate(top.required("steps", '[[steps]] with run = "kecc"'), 1):
        kind, table = _step_table(f"{shown}, step {number}", values)
        for graph in _chosen_graphs(table, graphs):
            if graph.convert:
                converts[graph.name] = graph.convert, graph_tables[graph.name]
            if kind != "convert":
                with _checking(table):
                    others += [(step, table) for step in _expand(kind, table, graph, output)]
    _refuse_clashes(placed := [*converts.values(), *others])
    steps = [step for step, _ in placed if step.kind != "report"]
    reports = [_with_saved_trees(step, steps) for step, _ in placed if step.kind == "report"]
    return Batch(job_file, output, steps + reports)
