"""Units of work that a Dask worker can import."""

import contextlib
import os
import signal

from bigkecc.runtime import task


def edges_times(item, job):
    shared, factor = item
    job.count("units", 1)
    return shared.open().num_edges * factor


def die_after_a_unit(token):
    """The next worker to finish a unit kills itself before it can hand in the result."""
    original = task.run_task

    def once(*arguments):
        outcome = original(*arguments)
        with contextlib.suppress(FileNotFoundError):
            os.unlink(token)
            os.kill(os.getpid(), signal.SIGKILL)
        return outcome

    task.run_task = once
