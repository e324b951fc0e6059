"""What a method is asked, and what it answers."""

from typing import NamedTuple

from bigkecc.runtime.arrays import Int32Array


class Request(NamedTuple):
    k: int
    """In stored capacities."""
    directed: bool
    seed: int
    iterations: int | None


class Answer(NamedTuple):
    label: Int32Array
    """Vertices share a label that is not negative if they share a set."""
    certain: bool = True
