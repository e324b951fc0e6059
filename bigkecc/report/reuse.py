"""Take a hierarchy or cut tree that was made earlier, unless it is that of another graph."""

import os
from typing import Any, TypeVar

from bigkecc import saved
from bigkecc.cuttree.matching import OtherGraphError, match
from bigkecc.cuttree.tree import CutTree
from bigkecc.kecc.hierarchy.api import Hierarchy
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.nesting import Nesting
from bigkecc.store.store import Store

Result = TypeVar("Result", Hierarchy, CutTree)

_KINDS = {Hierarchy: ("hierarchy", "hierarchy"), CutTree: ("cut tree", "cuttree")}


def open_result(given: Any, kind: type[Result]) -> Result:
    """The object itself, or what a directory holds."""
    is_path = isinstance(given, str | os.PathLike)
    found = saved.open(given) if is_path else given
    if isinstance(found, kind):
        return found
    noun, command = _KINDS[kind]
    if is_path:
        raise InputError(f"{given} is no {noun}; make one with `bigkecc {command} --save DIR`")
    raise UsageError(f"expected a {noun} or its directory, not {type(given).__name__}")


def nesting_in(store: Store, result: Hierarchy | CutTree, job: Job) -> Nesting:
    """The result's nesting in the store's vertex numbers."""
    theirs = result._nesting
    if theirs.ids is store.ids:
        return theirs
    tree = result._tree if isinstance(result, CutTree) else None
    try:
        number = match(store, theirs, result._edges, tree, job)
    except OtherGraphError as reason:
        noun, command = _KINDS[type(result)]
        group = theirs.ids.group
        name = f"{group.path}" if group.kind == noun else "this"
        raise InputError(
            f"{name} is the {noun} of another graph: {reason}; "
            f"leave it out, or make it again with `bigkecc {command} --save DIR`"
        ) from None
    ours = Nesting(store.ids, store.units, theirs.place[number], theirs.gaps)
    return job.memory.attach(ours, 16 * len(number), "a saved result")
