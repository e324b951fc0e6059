"""Send the independent units of one job to the workers of a Dask scheduler."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from bigkecc.runtime.cluster import Cluster, connect
from bigkecc.runtime.job import Job, JobOptions
from bigkecc.runtime.task import worker_resources

Item = TypeVar("Item")
Result = TypeVar("Result")


class Remote:
    """A job's `remote`. A unit may run twice, if its worker dies, so it must change nothing."""

    def __init__(self, cluster: Cluster, job: Job) -> None:
        self._cluster, self._job = cluster, job

    def slots(self) -> int:
        """How many units the workers can run at once, as of now."""
        return max(1, self._cluster.slots())

    def each(
        self, function: Callable[[Item, Job], Result], items: Iterable[Item]
    ) -> Iterator[tuple[int, Result]]:
        """Yield each item's place and `function(item, the worker's job)`, as they end.

        Items are drawn as workers come free. The workers' counts are added to the job's figures.
        """
        calls = ((item,) for item in items)
        with contextlib.closing(self._cluster.finished(function, calls, self._job)) as finished:
            for index, outcome in finished:
                for name, amount in outcome.figures.items():
                    if type(amount) is int:
                        self._job.count(name, amount)
                yield index, outcome.result()

    def map(self, function: Callable[[Item, Job], Result], items: Iterable[Item]) -> list[Result]:
        """The results of `each`, in the order of the items."""
        results = dict(self.each(function, items))
        return [results[index] for index in range(len(results))]


@contextlib.contextmanager
def open_remote(address: str, job: Job, options: JobOptions) -> Iterator[Remote]:
    resources = worker_resources(job, options.get("memory"), options.get("threads"))
    with connect(address, resources, job.tmp, job) as cluster:
        yield Remote(cluster, job)
