"""How a function becomes a command: the shared options, the job around it, and the summary."""

import contextlib
import functools
import inspect
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from bigkecc._version import __version__
from bigkecc.cli import options
from bigkecc.cli.listing import CommandsByTask
from bigkecc.runtime.errors import BigkeccError, UsageError

if TYPE_CHECKING:
    from bigkecc.runtime.job import Job
    from bigkecc.store.graph import Graph
    from bigkecc.store.results import Table

Result = TypeVar("Result")

app = typer.Typer(
    cls=CommandsByTask,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bigkecc {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: bigkecc kecc edges.txt -k 10 -o components.csv")
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Exact edge and vertex connectivity on graphs larger than memory."""


def counted(number: int, singular: str, plural: str | None = None) -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def describe_graph(vertices: int, edges: int) -> str:
    return f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}"


def describe_reading(facts: dict[str, Any]) -> list[str]:
    """The lines of a summary that say what an input was taken to be."""
    if not facts:
        return []
    ids = "strings" if facts["ids"] == "string" else "integers"
    return [f"note: {note}" for note in (*facts["notes"], f"ids are {ids}")]


class Run:
    """What a command gets as its first argument."""

    def __init__(self, job: "Job", shared: dict[str, Any]) -> None:
        self.job = job
        self.table: str | None = shared.get("table")
        """Where `-o` wants the table."""
        given = {option.name: shared.get(option.name, option.default) for option in options.READING}
        self.reading = {
            o.name: given[o.name] for o in options.READING if given[o.name] not in (o.default, [])
        }
        """The reading options that were given, as keywords for `convert`."""
        self._json, self._quiet = shared["json"], shared["quiet"]
        self.singletons: bool = shared.get("singletons", False)
        self._seconds = 0.0
        self._read_as: dict[str, Any] = {}

    def open(self, path: str) -> "Graph":
        """A GRAPH argument: a store, or an edge list that becomes a temporary one."""
        from bigkecc.store.graph import convert, open_graph
        from bigkecc.store.group import is_group

        if is_group(path) or path.rstrip("/").endswith(".zarr") or Path(path, "zarr.json").exists():
            graph = open_graph(path)
            if self.reading:
                flag = next(iter(self.reading)).replace("_", "-")
                raise UsageError(
                    f"--{flag} is for edge lists, and {path} is a store; give it to convert"
                )
            return graph
        graph = convert(path, **self.reading)
        graph._store.path = Path(path)
        facts = graph._describe()
        self._read_as = {name: facts[name] for name in ("ids", "skipped_rows", "notes")}
        converting = sum(self.job.phases.values())
        self.job.phases.clear()
        self.job.phases["convert"] = converting
        return graph

    def say_notes(self) -> None:
        """Say on standard error how the graph was read, where no summary will."""
        for note in self._read_as.get("notes", ()):
            self.job.say(note)

    @contextlib.contextmanager
    def clock(self) -> Iterator[None]:
        """Count a block, less its loading of kernels, as the job's `seconds`."""
        started = time.perf_counter() - self.job.loading_seconds
        yield
        self._seconds += time.perf_counter() - self.job.loading_seconds - started

    def timed(self, function: Callable[..., Result], *args: Any, **keywords: Any) -> Result:
        """Make a call on the clock, which so leaves out the import of the function's kernels."""
        with self.clock():
            return function(*args, **keywords)

    def finish(
        self,
        graph: "Graph | None",
        figures: dict[str, Any],
        summary: Sequence[str],
        table: "Table | None" = None,
        wrote: bool = False,
    ) -> None:
        """Write the table if `-o` asks for it, then print the figures or the summary."""
        from bigkecc.runtime.system import peak_resident_bytes

        if self.singletons:
            if table is None or not hasattr(table, "with_singletons"):
                raise UsageError("--singletons is for a vertex,component table, and this is none")
            whole = table.with_singletons()
            alone = whole._row_count() - table._row_count()
            table, figures = whole, figures | {"single_vertices": alone}
            summary = [
                *summary,
                f"{counted(alone, 'vertex', 'vertices')} alone, numbered after those",
            ]
        if table is not None and self.table is not None:
            table.write(self.table)
        size = {} if graph is None else {"vertices": graph.num_vertices, "edges": graph.num_edges}
        if self._json or self.table == "-":
            self.say_notes()
        if self._json:
            timing = {"seconds": self._seconds, "phases": self.job.phases}
            usage = {"peak_rss_bytes": peak_resident_bytes()}
            print(json.dumps(size | self._read_as | figures | self.job.figures | timing | usage))
        elif self.table != "-" and not (self._quiet and (wrote or self.table)):
            heading = [describe_graph(**size)] if size else []
            for line in (*heading, *describe_reading(self._read_as), *summary):
                print(
                    line.encode(sys.stdout.encoding or "utf-8", "replace").decode(
                        sys.stdout.encoding or "utf-8"
                    )
                )


def command(
    example: str, *groups: list[inspect.Parameter], checks_table: bool = True
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register `function(run, ...)` as a command that also takes these groups of options.

    One whose help names the table `vertex,component` also takes `--singletons`.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        gives_sets = options.TABLE in groups and "vertex,component" in (function.__doc__ or "")
        offered = (options.SINGLETONS * gives_sets, options.RUNNING)
        shared = [option for group in (*groups, *offered) for option in group]
        own = list(inspect.signature(function).parameters.values())[1:]
        taken = {argument.name for argument in own}
        added = {o.name: o.replace(name=o.name + "_" * (o.name in taken)) for o in shared}

        @functools.wraps(function)
        def invoke(**arguments: Any) -> None:
            given = {name: arguments.pop(option.name) for name, option in added.items()}
            if given.get("table") == "-" and given["json"]:
                raise UsageError("--json and -o - both want standard output; give -o a file")
            # numba imports this at a kernel's first call, though it is part of loading kernels.
            import numpy.ma  # noqa: F401

            from bigkecc.formats.writing.tables import check_table_path
            from bigkecc.runtime.job import start_job

            if checks_table and given.get("table") is not None:
                check_table_path(given["table"])
            resources = {name: given[name] for name in ("memory", "threads", "tmp")}
            with start_job(given.get("scheduler"), progress=not given["quiet"], **resources) as job:
                run = Run(job, given)
                try:
                    function(run, **arguments)
                except BigkeccError:
                    run.say_notes()
                    raise

        every = [*own, *added.values()]
        wrapped: Any = invoke
        wrapped.__signature__ = inspect.Signature(every)
        wrapped.__annotations__ = {option.name: option.annotation for option in every}
        del wrapped.__wrapped__
        app.command(epilog=f"Example: bigkecc {example}")(invoke)
        return function

    return register
