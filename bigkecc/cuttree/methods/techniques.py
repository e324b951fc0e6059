"""The techniques of Akiba et al. (2016), and which of them a call asks for."""

from collections.abc import Iterable
from typing import NamedTuple

from bigkecc.runtime.errors import UsageError


class Techniques(NamedTuple):
    bidirectional: bool
    bridges: bool
    degree2: bool
    """Needs `bridges`, and capacities of 1."""
    contraction: bool
    """Without it, Gusfield's algorithm dictates the pairs, which rules out all that follow."""
    hubs: bool
    adjacent: bool
    packing: bool
    goal: bool


def choose_techniques(method: str, without: str | Iterable[str]) -> Techniques | None:
    """None for the default method."""
    if method not in ("auto", "paper", "gusfield"):
        raise UsageError(f"unknown method {method!r}; choose auto, paper or gusfield")
    given = [without] if isinstance(without, str) else without
    names = {name.strip() for text in given for name in str(text).split(",")} - {""}
    if unknown := names - set(Techniques._fields):
        raise UsageError(
            f"unknown technique {min(unknown)!r}; choose from {', '.join(Techniques._fields)}"
        )
    if names and method != "paper":
        raise UsageError("only the method paper has techniques to leave out")
    if method == "auto":
        return None
    return Techniques(*(method == "paper" and name not in names for name in Techniques._fields))
