"""The values of k that are worth a sentence, picked from the hierarchy's table."""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array

ENOUGH_COMPONENTS = 15


class Level(NamedTuple):
    """The kECCs at one k, which is in stored capacities."""

    k: int
    components: int
    vertices: int
    largest: int


class Landmarks(NamedTuple):
    intact: Level
    """The last at which the kECCs are still the connected components."""
    majority: Level | None
    """The last at which one kECC has more than half of all vertices."""
    steepest: Level
    """The one after which the largest kECC loses most vertices."""
    after_steepest: int
    """What the largest has then."""
    divided: Level | None
    """Of those after `intact`, the last with the most vertices in kECCs other than the largest."""
    telling: Level
    """The last with enough kECCs to draw, or with as many as any has but the dull first."""
    last: Level


def find_landmarks(table: Array, size: int) -> Landmarks | None:
    """`table` has a row of `Level` for each k that has a kECC, or each before a change."""
    if not len(table):
        return None

    def level(row: int | np.integer) -> Level:
        return Level(*table[row].tolist())

    def last(mask: Array) -> int:
        return len(mask) - 1 - int(mask[::-1].argmax())

    _, counts, covered, largest = table.T
    intact = last((counts == counts[0]) & (covered == covered[0]))
    following = np.append(largest[1:], 0)
    steepest = (largest - following).argmax()
    others = (covered - largest)[intact + 1 :]
    return Landmarks(
        level(intact),
        level(last(2 * largest > size)) if 2 * largest[0] > size else None,
        level(steepest),
        int(following[steepest]),
        level(intact + 1 + last(others == others.max())) if len(others) else None,
        level(last(counts >= min(ENOUGH_COMPONENTS, counts[1:].max(initial=0)))),
        level(-1),
    )
