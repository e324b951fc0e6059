"""Every public name, member, argument, command and flag, one a line.

At a release, keep what this prints for good, as `tests/fixtures/surface-VERSION.txt`.
"""

import inspect
import typing

import typer.main

import bigkecc
from bigkecc.batch import step_options
from bigkecc.cli import main
from bigkecc.cli.command import app

_PROTOCOLS = ("__bool__", "__contains__", "__getitem__", "__iter__", "__len__")


def _arguments(name, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                yield from (f"{name}({keyword}=)" for keyword in options.__annotations__)
        elif parameter.name != "self":
            yield f"{name}({parameter.name}=)"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name}(position {at}: {parameter.name})"
            if parameter.default is parameter.empty:
                yield f"{name} requires {parameter.name}"
            else:
                yield f"{name}({parameter.name} defaults to {parameter.default!r})"


def _members(name, kind):
    for base in kind.__mro__[1:-1]:
        if base.__name__ in (*bigkecc.__all__, "Mapping") or base.__module__ == "builtins":
            yield f"{name} is a {base.__name__}"
    if issubclass(kind, Exception):
        return
    fields = [field for base in kind.__mro__ for field in inspect.get_annotations(base)]
    for member in {*dir(kind), *fields}:
        if not member.startswith("_") or member in _PROTOCOLS:
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)) and member[0] != "_":
                yield from _arguments(f"{name}.{member}", method)


def _python():
    for name in bigkecc.__all__:
        yield name
        value = getattr(bigkecc, name)
        if inspect.isclass(value):
            yield from _members(name, value)
        elif callable(value):
            yield from _arguments(name, value)
            result = inspect.signature(value).return_annotation
            ours = inspect.isclass(result) and result.__module__.startswith("bigkecc")
            if ours and result.__name__ not in bigkecc.__all__:
                yield from _members(f"{name}()", result)


def _command_line():
    for module in main._COMMAND_MODULES:
        __import__(f"bigkecc.cli.{module}")
    top = typer.main.get_command(app)
    for name, command in {"": top, **top.commands}.items():
        yield (line := f"bigkecc {name}".strip())
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"{line} takes argument {at + 1}" for at in range(len(arguments)))
        for each in command.params:
            if each not in arguments:
                yield from (f"{line} {flag}" for flag in (*each.opts, *each.secondary_opts))
            if each.required:
                what = (
                    f"argument {arguments.index(each) + 1}" if each in arguments else each.opts[0]
                )
                yield f"{line} requires {what}"


def _job_files():
    for table, keys in {"graph": step_options.GRAPH_KEYS, **step_options.STEP_KEYS}.items():
        yield from (f"job file: {table} {key}".strip() for key in ("", *keys))


def surface():
    return {*_python(), *_command_line(), *_job_files()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
