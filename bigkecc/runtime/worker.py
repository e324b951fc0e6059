"""What a Dask worker runs. The scheduler imports this module too, so it stays light."""

import os
import pickle
from typing import Any

from bigkecc._version import __version__
from bigkecc.runtime.errors import ResourceError

_DEFAULT_SHARE = 0.75  # Dask pauses a worker at 0.8 of its limit


def work(version: str, shared: str | None, parcel: bytes) -> Any:
    """Run a pickled `(function, arguments, resources)`; give its `Outcome`."""
    import dataclasses

    import distributed

    from bigkecc.runtime.budget import OverBudgetError
    from bigkecc.runtime.task import run_task

    worker = distributed.get_worker()
    if version != __version__:
        raise ResourceError(
            f"the worker {worker.address} has bigkecc {__version__}, not {version}; "
            "install the same version everywhere"
        )
    if shared is not None and not os.path.isdir(shared):
        raise ResourceError(
            f"the worker {worker.address} cannot see {shared}; "
            "every worker needs the same files under the same paths"
        )
    function, arguments, resources = pickle.loads(parcel)
    key, at_once = worker.get_current_task(), worker.state.nthreads
    default = int((worker.memory_manager.memory_limit or 0) * _DEFAULT_SHARE) or None
    resources = dataclasses.replace(
        resources, memory=resources.memory or default, tasks_at_once=at_once
    )
    given_up = False

    def abandoned() -> bool:
        """Dask cannot stop a running task; it only marks one whose client has let go."""
        nonlocal given_up
        given_up |= getattr(worker.state.tasks.get(key), "state", None) == "cancelled"
        return given_up

    try:
        outcome = run_task(lambda job: function(*arguments, job), resources, abandoned)
    except BaseException:
        if given_up:
            raise distributed.Reschedule from None  # in case it is wanted after all
        raise
    outcome.worker = worker.address
    if outcome.fault and outcome.fault[0] is OverBudgetError:
        sharing = f", whose {at_once} threads each get a share; try --nthreads 1" * (at_once > 1)
        outcome.fault = OverBudgetError, f"{outcome.fault[1]} (on {worker.address}{sharing})"
    return outcome
