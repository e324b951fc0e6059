"""Run a function as a job of its own inside a long-lived process, and measure it."""

import contextlib
import contextvars
import dataclasses
import gc
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bigkecc.runtime import system
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.errors import BigkeccError
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.limits import Limits
from bigkecc.runtime.progress import STOP
from bigkecc.runtime.sizes import MIB, parse_size

_SAMPLE_SECONDS = 0.05
_PROCESS_BYTES = 256 * MIB
_LITTER_BYTES = 128 * MIB


@dataclasses.dataclass(frozen=True)
class Resources:
    memory: int | None
    """For the whole process."""
    threads: int
    tmp: Path | None
    limits: Limits
    progress: bool = False
    tasks_at_once: int = 1
    uncharged: int = 0
    """Resident bytes that belong to a program that called us."""


def local_resources(job: Job, progress: bool) -> Resources:
    """All that `job` has, for one task at a time."""
    return Resources(
        job.memory.limit, job.threads, job.tmp, job.limits, progress, uncharged=job.memory._foreign
    )


def worker_resources(job: Job, memory: int | str | None, threads: int | None) -> Resources:
    """Workers get the limits that the user gave, but not this machine's defaults."""
    limit = None if memory is None else parse_size(memory)
    return Resources(limit, threads or 1, job.tmp and job.tmp.absolute(), job.limits)


class _TaskBudget(Budget):
    """Unlike a plain budget, it is charged with what earlier tasks left in the process."""

    def __init__(self, resources: Resources) -> None:
        # Arrays that only cycles keep alive would be charged too. Collecting is slow, so wait.
        if system.resident_bytes() - resources.uncharged > _PROCESS_BYTES + _LITTER_BYTES:
            gc.collect()
        system.return_freed_memory()
        super().__init__(resources.memory)
        self._alone = resources.tasks_at_once == 1
        if not self._alone:
            # What is resident now may be another task's, so assume a size for the process.
            self._baseline = _PROCESS_BYTES
            self.limit = _PROCESS_BYTES + (self.limit - _PROCESS_BYTES) // resources.tasks_at_once
        elif resources.memory is not None:
            self._baseline += self._foreign - resources.uncharged
            self._foreign = resources.uncharged

    def measure(self) -> None:
        if self._alone:
            super().measure()


@dataclasses.dataclass
class Outcome:
    value: Any = None
    fault: tuple[type[BigkeccError], str] | None = None
    """An error in two parts, since not every exception survives pickling."""
    phases: dict[str, float] = dataclasses.field(default_factory=dict)
    figures: dict[str, Any] = dataclasses.field(default_factory=dict)
    peak_rss_bytes: int = 0
    worker: str | None = None

    def result(self) -> Any:
        if self.fault:
            kind, message = self.fault
            raise kind.__new__(kind, message)
        return self.value


@contextlib.contextmanager
def _watched(outcome: Outcome, job: Job, abandoned: Callable[[], bool]) -> Iterator[None]:
    """Find the block's peak memory, and stop its job if nobody waits for it any more."""
    ended, earlier_peak = threading.Event(), system.peak_resident_bytes()

    def watch() -> None:
        while not ended.wait(_SAMPLE_SECONDS):
            outcome.peak_rss_bytes = max(outcome.peak_rss_bytes, system.resident_bytes())
            if abandoned():
                job.progress[STOP] = 1

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
        # The system's own mark is exact, but it never falls.
        peak = system.peak_resident_bytes()
        last = peak if peak > earlier_peak else system.resident_bytes()
        outcome.peak_rss_bytes = max(outcome.peak_rss_bytes, last)


def run_task(
    function: Callable[[Job], Any],
    resources: Resources,
    abandoned: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Call `function(job)`. An error that is meant for the user is returned, not raised."""
    outcome = Outcome()

    def run() -> None:
        with start_job(
            threads=resources.threads, tmp=resources.tmp, progress=resources.progress
        ) as job:
            job.memory, job.limits = _TaskBudget(resources), resources.limits
            outcome.phases, outcome.figures = job.phases, job.figures
            with _watched(outcome, job, abandoned):
                outcome.value = function(job)

    try:
        contextvars.Context().run(run)  # an empty context, so as not to join the caller's job
    except BigkeccError as error:
        outcome.fault = type(error), str(error)
    return outcome
