"""A step of a batch, and the work that each kind does. It is the same here and on a worker."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bigkecc
from bigkecc.batch.step_options import extra_tables
from bigkecc.formats.read import read_component
from bigkecc.runtime.job import Job, start_job


@dataclasses.dataclass
class Step:
    name: str
    """`graph/stem`, which is also where its outputs go, less their suffixes."""
    kind: str
    options: dict[str, Any]
    """All that shapes the outputs, beside the inputs. Keywords of the kind's function."""
    store: Path
    outputs: list[Path]
    inputs: list[str] = dataclasses.field(default_factory=list)
    """The user's files and stores, named from the job file's directory."""
    needs: list[str] = dataclasses.field(default_factory=list)
    """The steps whose outputs it reads."""
    paths: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Keywords that name a file or a saved tree."""
    split: bool | None = False
    """Whether several workers share it; None if only when some would else be idle."""

    @property
    def watched(self) -> list[str]:
        """All the user's files that shape the outputs."""
        return [*self.inputs, *filter(None, [self.options.get("vertices")])]


def _call(step: Step, function: Callable[..., Any], *own_keys: str) -> Any:
    """`own_keys` are the options that are no keywords of the function."""
    keywords = {key: value for key, value in step.options.items() if key not in own_keys}
    return function(bigkecc.open(step.store), **step.paths, **keywords)


def _convert(step: Step) -> dict[str, Any]:
    bigkecc.convert(step.inputs, step.store, force=True, **step.options)
    return bigkecc.info(step.store)


def _subgraph(step: Step) -> dict[str, Any]:
    keep: Any = step.paths["keep"]
    with start_job() as job:
        if "component" in step.options:
            keep = read_component(keep, str(step.options["component"]), job)
        bigkecc.open(step.store).subgraph(keep, step.outputs[0], force=True)
    return bigkecc.info(step.outputs[0])


def _components(function: str, step: Step) -> dict[str, Any]:
    parts = _call(step, getattr(bigkecc, function), "singletons")
    (parts.with_singletons() if step.options.get("singletons") else parts).write(step.outputs[0])
    for name, path in zip(extra_tables(step.options), step.outputs[1:], strict=True):
        getattr(parts, name).write(path)
    largest, members = int(parts.sizes.max(initial=0)), int(parts.sizes.sum())
    return {"components": len(parts), "largest": largest, "members": members}


def _table(function: str, counted: str, step: Step) -> dict[str, Any]:
    table = _call(step, getattr(bigkecc, function))
    table.write(step.outputs[0])
    return {counted: len(table)}


def _core(step: Step) -> dict[str, Any]:
    if "k" in step.options:
        return _components("k_core", step)
    cores = bigkecc.core_numbers(bigkecc.open(step.store))
    cores.write(step.outputs[0])
    return {"max_core": cores._largest_and_sum()[0]}


def _tree(function: str, step: Step) -> dict[str, Any]:
    by_vertices = step.options.get("vertex")
    tree = _call(step, getattr(bigkecc, "kvcc_hierarchy" if by_vertices else function), "vertex")
    tree.write(step.outputs[0])
    if not by_vertices:
        tree.save(step.outputs[1], force=True)
    return dict(tree._describe())


def _mincut(step: Step) -> dict[str, Any]:
    figures = {}
    if step.options.get("all"):
        cuts = bigkecc.all_min_cuts(bigkecc.open(step.store))
        cut, figures["cuts"] = cuts.most_balanced(), cuts.count if cuts.count < 2**1023 else None
    else:
        cut = _call(step, bigkecc.min_cut, "all", "sides")
    cut.edges.write(step.outputs[0])
    if step.options.get("sides"):
        cut.write(step.outputs[1])
    return figures | {"value": cut.value, "smaller_side": min(cut.sizes)}


def _report(step: Step) -> dict[str, Any]:
    bigkecc.report(bigkecc.open(step.store), step.outputs[0], **step.paths, **step.options)
    return {}


_WORK: dict[str, Callable[[Step], dict[str, Any]]] = {
    "convert": _convert,
    "subgraph": _subgraph,
    "components": partial(_components, "connected_components"),
    "core": _core,
    "bridges": partial(_table, "bridges", "bridges"),
    "articulation": partial(_table, "articulation_points", "articulation_points"),
    "blocks": partial(_components, "blocks"),
    "kecc": partial(_components, "kecc"),
    "classes": partial(_components, "k_classes"),
    "hierarchy": partial(_tree, "kecc_hierarchy"),
    "cuttree": partial(_tree, "cut_tree"),
    "mincut": _mincut,
    "kvcc": partial(_components, "kvcc"),
    "stats": partial(_table, "cluster_stats", "rows"),
    "refine": partial(_components, "refine"),
    "report": _report,
}


def perform(step: Step, _job: Job) -> dict[str, Any]:
    """Write the step's outputs, each atomically, within the current job; give its figures."""
    return _WORK[step.kind](step)
