"""A connection to a Dask scheduler, which places the tasks and repeats those of a dead worker."""

import concurrent.futures
import contextlib
import itertools
import logging
import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bigkecc._version import __version__
from bigkecc.runtime.errors import ResourceError, UsageError
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.job import Job
from bigkecc.runtime.task import Outcome, Resources
from bigkecc.runtime.worker import work

CONNECT_SECONDS = 5.0
_TICK_SECONDS = 0.1
_TASKS_PER_SLOT = 3
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


class Cluster:
    """Get one from `connect`. Threads may share it."""

    def __init__(
        self, client: Any, address: str, resources: Resources, shared: str | None, owner: Job
    ) -> None:
        self._client, self.address, self._owner = client, address, owner
        self._resources, self._shared = resources, shared
        self.threads = resources.threads
        """In each task."""

    def slots(self) -> int:
        """How many tasks the workers can run at once, as of now."""
        with self._translated_errors():
            return int(sum(self._client.nthreads().values()))

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], job: Job) -> Any:
        """`function(*arguments, job)` on a worker, whose phases and figures become ours."""
        (outcome,) = self.attempt(function, [arguments], job)
        job.phases.update(outcome.phases)
        job.figures.update(outcome.figures)
        return outcome.result()

    def map(
        self,
        function: Callable[..., Any],
        calls: Sequence[tuple[Any, ...]],
        job: Job,
        amounts: Sequence[int] = (),
    ) -> list[Any]:
        """The results of these calls, in order. The first error ends them all."""
        values: list[Any] = [None] * len(calls)
        with contextlib.closing(self.finished(function, calls, job, amounts)) as finished:
            for index, outcome in finished:
                values[index] = outcome.result()
        return values

    def attempt(
        self,
        function: Callable[..., Any],
        calls: Sequence[tuple[Any, ...]],
        job: Job,
        amounts: Sequence[int] = (),
    ) -> list[Outcome]:
        """Like `map`, but every call runs to its end, and errors are left in the outcomes."""
        outcomes = dict(self.finished(function, calls, job, amounts))
        return [outcomes[index] for index in range(len(calls))]

    def finished(
        self,
        function: Callable[..., Any],
        calls: Iterable[tuple[Any, ...]],
        job: Job,
        amounts: Sequence[int] = (),
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Yield each call's place and outcome as it ends, and advance `job` by its amount.

        Only a few calls for each worker are drawn ahead, so their arguments may be large.
        """
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        name = getattr(function, "func", function).__name__.strip("_")  # it may be a partial
        unsent = enumerate(calls)
        waiting: dict[Any, int] = {}
        try:
            while True:
                wanted = _TASKS_PER_SLOT * max(1, self.slots()) - len(waiting)
                for index, call in itertools.islice(unsent, max(0, wanted)):
                    # Pickled here, or Dask would look inside the arguments for tasks of its own.
                    parcel = pickle.dumps((function, call, self._resources))
                    with self._translated_errors():
                        future = self._submit(name, parcel)
                        waiting[future] = index
                        future.add_done_callback(ended.put)
                if not waiting:
                    return
                with self._translated_errors():
                    future = self._next(ended, job)
                    outcome, index = future.result(), waiting.pop(future)
                    # Or else Dask would do it again, should its worker die later.
                    future.release()
                _count(outcome, job)
                job.advance(amounts[index] if amounts else 0)
                yield index, outcome
        finally:
            for future in waiting:
                future.release()

    def _submit(self, name: str, parcel: bytes) -> Any:
        key = f"bigkecc_{name}-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(work, __version__, self._shared, parcel, key=key)

    def _next(self, ended: "queue.SimpleQueue[Any]", job: Job) -> Any:
        while True:
            self._owner.checkpoint()
            job.checkpoint()
            with contextlib.suppress(queue.Empty):
                return ended.get(timeout=_TICK_SECONDS)
            if self._client.status != "running":
                raise ConnectionError

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        import distributed

        try:
            yield
        except distributed.KilledWorker as error:
            raise ResourceError(
                "one task killed several workers, most likely for want of memory; "
                "give a --memory below their limit, and see their logs"
            ) from error
        except Exception as error:
            if self._client.status != "running" or isinstance(
                error, OSError | concurrent.futures.CancelledError
            ):
                raise ResourceError(
                    f"lost the Dask scheduler at {self.address}; start it, then run again"
                ) from error
            if isinstance(error, ImportError) or "deserializ" in str(error).lower():
                raise ResourceError(
                    f"the Dask cluster at {self.address} could not load a task; its scheduler "
                    f"and workers need bigkecc {__version__} and the same Python and Dask"
                ) from error
            raise


def _count(outcome: Outcome, job: Job) -> None:
    tasks = job.figures.setdefault("worker_tasks", {})
    tasks[outcome.worker] = tasks.get(outcome.worker, 0) + 1
    peak = max(job.figures.get("worker_peak_rss_bytes", 0), outcome.peak_rss_bytes)
    job.figures["worker_peak_rss_bytes"] = peak


def _open_client(address: str) -> Any:
    import distributed

    try:
        if not distributed.comm.get_address_host_port(address)[1]:
            raise ValueError(address)
    except (ValueError, TypeError, NotImplementedError):
        raise UsageError(
            f"--scheduler takes an address like tcp://host:8786, not {address!r}"
        ) from None
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def ask() -> None:
        try:
            answers.put(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception:
            answers.put(None)

    # Dask's own timeout does not cover a port that accepts the call and then says nothing.
    with warnings.catch_warnings(), contextlib.suppress(queue.Empty):
        warnings.simplefilter("ignore")  # a table of every library whose version differs
        threading.Thread(target=ask, daemon=True).start()
        if (client := answers.get(timeout=CONNECT_SECONDS + 0.5)) is not None:
            return client
    raise ResourceError(
        f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s; check the "
        "address, or start one there with `dask scheduler`"
    )


@contextlib.contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def connect(address: str, resources: Resources, shared: Path | None, job: Job) -> Iterator[Cluster]:
    """Connect, and wait for a first worker. All of them must see the directory `shared`."""
    job.call(require_extra, "distributed", "dask")
    with contextlib.ExitStack() as stack:
        for name in _DASK_LOGGERS:  # we report Dask's failures, without their tracebacks
            stack.enter_context(_silenced(name))
        client = job.call(_open_client, address)
        try:
            job.memory.measure()
            directory = None if shared is None else str(shared.absolute())
            cluster = Cluster(client, address, resources, directory, job)
            if not cluster.slots():
                job.say(f"waiting for a worker; start one with `dask worker {address}`")
            while not cluster.slots():
                time.sleep(5 * _TICK_SECONDS)
            yield cluster
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=1)
