"""Judge vertex sets as the k-VCCs of a graph, and give a witness for the first fault."""

import numpy as np

from bigkecc.kecc.checker.verdict import Verdict
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.checker import audit
from bigkecc.kvcc.sets import Sets
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

_IDS_SHOWN = 8
_SET_BYTES = 256


def _ids(store: Store, vertices: Int32Array) -> Array:
    return np.sort(store.ids.values(vertices))


def _shown(ids: Array) -> str:
    rest = f", ... ({len(ids):,} vertices)" if len(ids) > _IDS_SHOWN else ""
    return "{" + ", ".join(map(str, ids[:_IDS_SHOWN].tolist())) + rest + "}"


def judging_bytes(store: Store, k: int) -> int:
    """Enough unless the sets overlap so much that they are more than one for every k vertices."""
    sets = 2 * (28 + 3 * _SET_BYTES // k)
    return (audit.AUDIT_BYTES + sets) * store.num_vertices + 2 * lists_bytes(store)


def judge(store: Store, given: Sets, k: int, job: Job) -> Verdict:
    """Each of `given` ascends. Single vertices are no components, and are passed over."""
    held = 8 * len(given.members) + _SET_BYTES * len(given.offsets)
    with job.memory.reserve(held, "the check"), audit.open_auditor(store, k, job) as auditor:
        with job.phase("components", unit="vertices"):
            true = families.from_arrays(job.call(auditor.components))
        job.memory.require(8 * len(true.members) + _SET_BYTES * len(true.offsets), "the check")
        unmatched = {members.tobytes(): members for members in families.to_arrays(true)}
        with job.phase("connectivity", unit="vertices"):
            for members in families.to_arrays(given):
                if len(members) <= k or members.tobytes() in unmatched:
                    continue
                if (separator := job.call(auditor.separator, members)) is not None:
                    return _not_connected(_ids(store, members), _ids(store, separator))
    with job.phase("compare", unit="sets"):
        matched = set()
        for members in families.to_arrays(families.larger_than(given, 1)):
            job.advance(1)
            if (key := members.tobytes()) in matched:
                ids = _ids(store, members)
                return Verdict(False, f"the set {_shown(ids)} is listed twice", ids)
            if unmatched.pop(key, None) is None:
                return _fault_of(store, members, true, k)
            matched.add(key)
    if unmatched:
        ids = _ids(store, max(unmatched.values(), key=len))
        return Verdict(False, f"the {k}-VCC {_shown(ids)} is missing", ids)
    return Verdict(True, f"the sets are exactly the graph's {k}-VCCs ({len(matched):,})")


def _not_connected(ids: Array, cut: Array) -> Verdict:
    without = f" without {_shown(cut)}" if len(cut) else ""
    return Verdict(False, f"the set {_shown(ids)} is not connected{without}", ids, separator=cut)


def _fault_of(store: Store, members: Int32Array, true: Sets, k: int) -> Verdict:
    """Why a set that no small separator parts is not one of the k-VCCs."""
    ids = _ids(store, members)
    name = f"the set {_shown(ids)}"
    if len(members) <= k:
        return Verdict(False, f"{name} is too small: a {k}-VCC has more than {k} vertices", ids)
    shared = np.bincount(families.owners(true)[np.isin(true.members, members)])
    whole = _ids(store, families.selected(true, np.array([shared.argmax()])).members)
    return Verdict(False, f"{name} is not maximal: it lies in the {k}-VCC {_shown(whole)}", whole)
