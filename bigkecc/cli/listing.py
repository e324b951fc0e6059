"""The list of commands in `--help`: by task, each with its whole summary."""

import inspect
from typing import Any

from typer.core import TyperGroup

_TASKS = {
    "Get started": ("demo", "report"),
    "Make, inspect and write graphs": (
        *("convert", "info", "verify", "subgraph", "reduce", "export", "generate"),
    ),
    "Find well-connected groups": (
        *("components", "core", "kecc", "hierarchy", "classes", "blocks", "kvcc"),
    ),
    "Find weak points": ("bridges", "articulation", "mincut", "cuttree", "query"),
    "Judge and repair clusters": ("stats", "refine", "check", "compare"),
    "Run many jobs": ("batch", "compile"),
}


class CommandsByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        left = {name: command for name, command in self.commands.items() if not command.hidden}
        width = max(map(len, left), default=0)
        for title, names in {**_TASKS, "Other commands": tuple(left)}.items():
            helps = {name: left.pop(name).help or "" for name in names if name in left}
            rows = [
                (name.ljust(width), inspect.cleandoc(text).partition("\n\n")[0])
                for name, text in helps.items()
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
