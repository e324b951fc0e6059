"""Arguments and options that several commands share."""

import inspect
import re
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def number(text: Any) -> int | float:
    if re.fullmatch(r"\d{1,3}((,\d{3})+\.\d+|(,\d{3}){2,})", str(text)):  # as summaries print it
        text = text.replace(",", "")
    try:
        return int(text)
    except ValueError:
        try:
            return float(text)
        except ValueError:
            raise BadParameter(f"{text!r} is not a number") from None


def positive(text: Any) -> int | float:
    """Refuse a hopeless k before a long conversion; the job itself checks the rest."""
    if not (value := number(text)) > 0:
        raise BadParameter(f"must be at least 1, not {text}")
    return value


GraphArgument = Annotated[
    str, Argument(metavar="GRAPH", help="A store, or an edge list to convert on the fly.")
]
SavedArgument = Annotated[str, Argument(metavar="PATH", help="A store, cut tree or hierarchy.")]
K = Annotated[Any, Option("-k", metavar="K", parser=positive, help="The connectivity, from 1.")]
Force = Annotated[bool, Option("--force", help="Replace an existing store.")]
StoreOutput = Annotated[str, Option("-o", "--output", metavar="STORE", help="The store to write.")]
_SCHEDULER = (
    "Use the workers of this Dask scheduler, which must share these files. "
    "--memory is then for each worker, and --threads for each task (default: 1)."
)
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help=_SCHEDULER)]
"""For a command that connects by itself. With the group `WORKERS`, the job does."""


def _option(name: str, kind: Any, default: Any, *flags: str, **details: Any) -> inspect.Parameter:
    flags = flags or ("--" + name.replace("_", "-"),)
    annotation = Annotated[kind, Option(*flags, show_default=False, **details)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _text(name: str, metavar: str, help_: str) -> inspect.Parameter:
    return _option(name, str | None, None, metavar=metavar, help=help_)


TABLE = [
    _option(
        "table",
        str | None,
        None,
        "-o",
        "--output",
        metavar="FILE",
        help="Write the table: .csv, .tsv (also compressed), .parquet, or - for standard output.",
    )
]
SINGLETONS = [
    _option(
        "singletons",
        bool,
        False,
        help="In a vertex,component table, give each vertex in no component a number of its own.",
    )
]
TEXT_LAYOUT = [
    _text("format", "NAME", "The input's format, if its content does not show it."),
    _text(
        "columns",
        "A,B",
        "The two columns of ids: names, or positions from 1. a+b,c+d joins several into each id.",
    ),
    _option(
        "header",
        bool | None,
        None,
        "--header/--no-header",
        help="Whether the first row is a header.",
    ),
    _text("delimiter", "CHAR", "What separates fields: a character, tab or space."),
    _text("encoding", "NAME", "The text encoding, if not UTF-8 or marked UTF-16."),
    _text("comment", "MARKS", "The characters that start a comment line, or none."),
    _text("on_bad_row", "error|skip", "Stop at a bad row (the default), or count and skip it."),
]
READING = [
    _option("multi", bool, False, help="Count repeated rows as parallel edges."),
    _text("weight", "COL", "Read capacities from a column (name or position), or native."),
    _option(
        "weight_scale", float | None, None, metavar="F", help="Multiply weights by F, then round."
    ),
    _option("directed", bool, False, help="Keep each row's direction; few jobs take such graphs."),
    _option(
        "where",
        list[str] | None,
        None,
        metavar="'COL>=X'",
        help="Keep only the rows that pass: >=, >, <=, <, == or !=. May be repeated.",
    ),
    _text("vertices", "FILE", "A list of vertices that exist even with no edge."),
    *TEXT_LAYOUT,
]
WORKERS = [_text("scheduler", "ADDRESS", _SCHEDULER)]
RUNNING = [
    _option("json", bool, False, help="Print one JSON object in place of the summary."),
    _text(
        "memory", "SIZE", "Keep peak memory under this, e.g. 2GiB. Default: 3/4 of what is free."
    ),
    _option("threads", int | None, None, metavar="N", help="Threads to use. Default: all cores."),
    _text("tmp", "DIR", "Where to put temporary files and checkpoints."),
    _option(
        "quiet",
        bool,
        False,
        "--quiet",
        "-q",
        help="No progress, and no summary if there is an output.",
    ),
]
