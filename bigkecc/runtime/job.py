"""One run of one task: its budget, threads, scratch space, phases, progress and cancellation.

Long work runs on worker threads while the calling thread waits. The caller therefore stays free
to draw progress and to take Ctrl-C, which it passes on to kernels through `progress`.
"""

import contextlib
import contextvars
import operator
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack

import numpy as np

from bigkecc.runtime import system
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.display import Display
from bigkecc.runtime.errors import ResourceError, UsageError
from bigkecc.runtime.files import describe_os_error
from bigkecc.runtime.kernel import load_kernels, on_compile
from bigkecc.runtime.limits import current_limits
from bigkecc.runtime.progress import DONE, PROGRESS_SIZE, STOP, Progress
from bigkecc.runtime.sizes import MIB, format_size

if TYPE_CHECKING:
    from bigkecc.runtime.remote import Remote

Item = TypeVar("Item")
Result = TypeVar("Result")

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1.0
_NO_MORE: Any = object()


class JobOptions(TypedDict, total=False):
    """Keywords that every job takes."""

    memory: int | str | None
    threads: int | None
    tmp: str | os.PathLike[str] | None
    progress: bool


class _Cancelled(BaseException):
    """Unwinds a worker whose job is stopping."""


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int, or a usage error that names the argument."""
    try:
        if not isinstance(value, bool) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}")


class Job:
    """Get one from `start_job`."""

    def __init__(
        self,
        memory: int | str | None = None,
        threads: int | None = None,
        tmp: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        self.threads = (
            system.usable_cores() if threads is None else whole_number("threads", threads, 1)
        )
        self.memory = Budget(memory)
        self.limits = current_limits()
        self.tmp = None if tmp is None else Path(tmp)
        if self.tmp is not None and not self.tmp.is_dir():
            raise UsageError(f"{self.tmp}: no such directory for temporary files; create it first")
        self.progress: Progress = np.zeros(PROGRESS_SIZE, np.int64)
        self.phases: dict[str, float] = {}
        self.figures: dict[str, Any] = {}
        """Counts that describe how the work went, such as rounds; `--json` prints them."""
        self.remote: Remote | None = None
        """Dask workers, if the job was given a scheduler."""
        self.on_success: list[Callable[[], None]] = []
        """What to do once the job has ended without an error."""
        self.needs_locality = True
        """False spares a store that is made for this job alone its region order."""
        self.loading_seconds = 0.0
        self._display = Display(progress)
        self._owner = threading.get_ident()
        self._in_phase = False
        self._told_of_compile = False
        self._lock = threading.Lock()
        self._scratch: list[str] = []

    def prepare(self, *owners: Any) -> None:
        """Load these kernels and the kernels of these modules, off the job's clock."""
        started = time.perf_counter()
        self.call(load_kernels, *owners)
        self.memory.measure()
        elapsed = time.perf_counter() - started
        self.loading_seconds += elapsed
        self._display.discount(elapsed)

    def expect(self, least: int, most: int, purpose: str) -> None:
        """Before any work whose need depends on the graph's shape: the bytes it may take.

        Refuses unless `least` fit. If `most` do not, says at once which budget is safe, as a
        refusal may come only when the shape is known. That refusal names the same budget.
        """
        memory = self.memory
        memory.expect(most)
        memory.require(least, purpose)
        if most > memory.free:
            self.say(
                f"whether {format_size(memory.limit)} is enough for {purpose} depends on the "
                f"graph's shape; --memory {memory.limit_for(most) // MIB}MiB would do"
            )

    @contextlib.contextmanager
    def phase(self, name: str, total: int | None = None, unit: str = "arcs") -> Iterator[None]:
        """Time a block and show its progress. A phase inside another counts as the outer one."""
        if self._in_phase:
            yield
            return
        self._in_phase = True
        self.progress[DONE] = 0
        self._display.begin(name, total, unit)
        started = time.perf_counter() - self.loading_seconds
        try:
            yield
        finally:
            elapsed = time.perf_counter() - self.loading_seconds - started
            self.phases[name] = self.phases.get(name, 0.0) + elapsed
            self._in_phase = False
            self._display.end()

    def advance(self, amount: int) -> None:
        """Count work done in the current phase, from any thread."""
        with self._lock:
            self.progress[DONE] += amount
        self.checkpoint()

    def count(self, name: str, amount: int) -> None:
        """Add to one of the figures, from any thread."""
        with self._lock:
            self.figures[name] = self.figures.get(name, 0) + int(amount)

    def checkpoint(self) -> None:
        """Leave a long Python loop here if the job is stopping."""
        if self.progress[STOP]:
            raise _Cancelled
        if threading.get_ident() == self._owner:
            self._display.update(int(self.progress[DONE]))

    def say(self, message: str) -> None:
        """Tell the user something, if progress was asked for."""
        self._display.say(message)

    def scratch(self) -> Path:
        """A new empty directory that goes when the job ends."""
        self._scratch.append(tempfile.mkdtemp(prefix="bigkecc-", dir=self.tmp))
        return Path(self._scratch[-1])

    def call(self, function: Callable[..., Result], *args: Any) -> Result:
        """Run one long call so that Ctrl-C and progress keep working."""
        if threading.get_ident() == self._owner:
            return self.map(lambda _worker, _item: function(*args), [None], workers=1)[0]
        result = function(*args)
        self.checkpoint()
        return result

    def map(
        self,
        function: Callable[[int, Item], Result],
        items: Iterable[Item],
        workers: int | None = None,
    ) -> list[Result]:
        """Call `function(worker, item)` on each item, in parallel; give the results in order.

        `worker` counts from 0, to index per-thread state. Items are drawn one at a time as workers
        come free. The first exception stops the job's kernels and is raised here.
        """
        source = iter(items)
        drawing = threading.Lock()
        results: list[Any] = []
        errors: list[BaseException] = []

        def work(worker: int) -> None:
            try:
                while not self.progress[STOP]:
                    with drawing:
                        item, slot = next(source, _NO_MORE), len(results)
                        if item is _NO_MORE:
                            return
                        results.append(None)
                    results[slot] = function(worker, item)
                    del item
            except _Cancelled:
                pass
            except BaseException as error:
                errors.append(error)
                self.progress[STOP] = 1

        self._run_threads(work, workers or self.threads)
        if errors:
            raise errors[0]
        self.checkpoint()
        return results

    def _run_threads(self, work: Callable[[int], None], count: int) -> None:
        def run(worker: int, done: threading.Event) -> None:
            _current.set(self)
            try:
                work(worker)
            finally:
                done.set()

        finished: list[threading.Event] = []
        takes_part = threading.get_ident() != self._owner
        try:
            for worker in range(takes_part, count):
                done = threading.Event()
                threading.Thread(target=run, args=(worker, done), daemon=True).start()
                finished.append(done)
            if takes_part:
                work(0)
            for done in finished:
                while not done.wait(_TICK_SECONDS):
                    if not takes_part:
                        self._display.update(int(self.progress[DONE]))
        except BaseException:
            self.progress[STOP] = 1
            # A worker inside a library call cannot be stopped; it ends at its next checkpoint.
            deadline = time.monotonic() + _GRACE_SECONDS
            for done in finished:
                done.wait(max(0.0, deadline - time.monotonic()))
            raise

    def _tell_of_compile(self) -> None:
        if not self._told_of_compile:
            self._told_of_compile = True
            self.say("compiling kernels for this machine; later runs reuse them")

    def _close(self) -> None:
        for directory in self._scratch:
            shutil.rmtree(directory, ignore_errors=True)


_current: contextvars.ContextVar[Job | None] = contextvars.ContextVar("job", default=None)


@contextlib.contextmanager
def start_job(scheduler: str | None = None, /, **options: Unpack[JobOptions]) -> Iterator[Job]:
    """Run a block as a job. Inside another job's block, this joins that job and its options.

    `scheduler` is no keyword, so only a function that uses `job.remote` can be given one.
    """
    if running := _current.get():
        yield running
        return
    if unknown := options.keys() - JobOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    job = Job(**options)
    token = _current.set(job)
    try:
        with contextlib.ExitStack() as stack:
            if scheduler is not None:
                from bigkecc.runtime.remote import open_remote

                job.remote = stack.enter_context(open_remote(scheduler, job, options))
            yield job
        for action in job.on_success:
            action()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ResourceError(describe_os_error(error)) from error
    except MemoryError as error:
        raise ResourceError("the machine ran out of memory; give a smaller --memory") from error
    finally:
        _current.reset(token)
        job._close()


def _announce_compile() -> None:
    if job := _current.get():
        job._tell_of_compile()


on_compile(_announce_compile)
