"""The two numbers that a running kernel shares with its job: a stop flag and a work count.

Kernels do not see Ctrl-C. One that may run for more than a fraction of a second takes
`job.progress`, and returns early, with any result, once it is `stopped`: the job then raises.
"""

from typing import TypeAlias

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import atomic_add, atomic_load
from bigkecc.runtime.kernel import inline

Progress: TypeAlias = Int64Array

# A cache line apart, so that counting work does not slow the threads that poll the flag.
STOP, DONE, PROGRESS_SIZE = 0, 16, 32


@inline
def stopped(progress: Progress) -> bool:
    """Whether the job wants its kernels to return. Cheap enough to ask once per vertex."""
    return atomic_load(progress, STOP) != 0


@inline
def advance(progress: Progress, amount: int) -> None:
    """Move the current phase's progress bar."""
    atomic_add(progress, DONE, amount)
