"""A step of a batch, and the work that each kind does. It is the same here and on a worker."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bigkecc
from bigkecc.runtime.job import Job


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
    split: bool = False
    """Whether workers may solve the graph's pieces apart."""

    @property
    def watched(self) -> list[str]:
        """All the user's files that shape the outputs."""
        return [*self.inputs, *filter(None, [self.options.get("vertices")])]


def write_components(parts: "bigkecc.Components", step: Step) -> dict[str, Any]:
    parts.write(step.outputs[0])
    sizes = parts.sizes
    return {
        "components": len(parts),
        "largest": int(sizes.max(initial=0)),
        "members": int(sizes.sum()),
    }


def _convert(step: Step) -> dict[str, Any]:
    bigkecc.convert(step.inputs, step.store, force=True, **step.options)
    return bigkecc.info(step.store)


def _core(step: Step) -> dict[str, Any]:
    graph = bigkecc.open(step.store)
    if "k" in step.options:
        return write_components(bigkecc.k_core(graph, **step.options), step)
    cores = bigkecc.core_numbers(graph)
    cores.write(step.outputs[0])
    return {"max_core": cores._largest_and_sum()[0]}


def _components(step: Step) -> dict[str, Any]:
    find = getattr(bigkecc, step.kind)
    return write_components(find(bigkecc.open(step.store), **step.paths, **step.options), step)


def _tree(step: Step) -> dict[str, Any]:
    build: Any = bigkecc.kecc_hierarchy if step.kind == "hierarchy" else bigkecc.cut_tree
    tree = build(bigkecc.open(step.store), **step.options)
    tree.write(step.outputs[0])
    tree.save(step.outputs[1], force=True)
    return dict(tree._describe())


def _report(step: Step) -> dict[str, Any]:
    bigkecc.report(bigkecc.open(step.store), step.outputs[0], **step.paths, **step.options)
    return {}


_WORK: dict[str, Callable[[Step], dict[str, Any]]] = {
    "convert": _convert,
    "core": _core,
    "kecc": _components,
    "kvcc": _components,
    "refine": _components,
    "hierarchy": _tree,
    "cuttree": _tree,
    "report": _report,
}


def perform(step: Step, _job: Job) -> dict[str, Any]:
    """Write the step's outputs, each atomically, within the current job; give its figures."""
    return _WORK[step.kind](step)
