"""Shapes on which some method is quadratic. The arcs that sweeps read must not follow the
square."""

import itertools

import numpy as np
import pytest

import bigkecc
from bigkecc.runtime.job import start_job
from tests.support import limits


def ring(size, *steps):
    here = np.arange(size)
    return np.concatenate([np.c_[here, (here + step) % size] for step in steps])


def ladder(size):
    rail = ring(size // 2, 1)
    return np.r_[2 * rail, 2 * rail + 1, 2 * rail[:, :1] + [0, 1]]


def torus(size):
    side = int(size**0.5)
    cells = np.arange(side * side).reshape(side, side)
    return np.concatenate(
        [np.c_[cells.ravel(), np.roll(cells, 1, axis).ravel()] for axis in (0, 1)]
    )


def cliques(count, size):
    one = np.array(list(itertools.combinations(range(size), 2)))
    return (size * np.arange(count)[:, None, None] + one).reshape(-1, 2)


def ring_of_cliques(size):
    count = size // 5
    ties = [(5 * i + j, (5 * i + 7 + j) % (5 * count)) for i in range(count) for j in (0, 1)]
    return np.r_[cliques(count, 5), ties]


def chain(size):
    """Each clique has three edges to the next and one to the last, so only the first is cut off."""
    count = size // 6
    ties = [(6 * i + j, 6 * i + 9 + j) for i in range(count - 1) for j in range(3)]
    ties += [(6 * i + 3, 6 * count - 1) for i in range(count - 2)]
    return np.r_[cliques(count, 6), ties]


def chain_of_pairs(size):
    """The same with capacities, in which all but the first pair join the sources with no search."""
    first = np.arange(0, size, 2)
    rows = (first, first + 1, 6), (first[:-1], first[1:] + 1, 5), (first[:-1] + 1, size - 1, 1)
    return np.concatenate([np.column_stack(np.broadcast_arrays(*each)) for each in rows])


def star_of_cliques(size):
    count = size // 6
    return np.r_[cliques(count, 6), [(j, 6 * i + j) for i in range(1, count) for j in range(4)]]


def drawn(pairs):
    return np.c_[pairs, np.random.default_rng(1).integers(500, 1000, len(pairs))]


def rising(pairs):
    return np.c_[pairs, pairs[:, 0] + 1]


# The rows for so many vertices; k; and the number of components, as a function of the vertices.
SHAPES = {
    "cycle with capacities": (lambda size: drawn(ring(size, 1)), 1000, lambda _: 1),
    "ladder": (ladder, 3, lambda _: 1),
    "ladder with capacities": (lambda size: drawn(ladder(size)), 1500, lambda _: 1),
    "thick ring": (lambda size: ring(size, 1, 2), 4, lambda _: 1),
    "thick ring with capacities": (lambda size: drawn(ring(size, 1, 2)), 2000, lambda _: 1),
    "thick ring with rising capacities": (lambda size: rising(ring(size, 1, 2)), 5, lambda _: 1),
    "torus": (torus, 4, lambda _: 1),
    "ring of cliques": (ring_of_cliques, 4, lambda _: 1),
    "chain of cliques": (chain, 5, lambda size: size // 6),
    "chain of pairs": (chain_of_pairs, 7, lambda _: 0),
    "star of cliques": (star_of_cliques, 5, lambda size: size // 6),
}


def shuffled_graph(rows):
    rows[:, :2] = np.random.default_rng(2).permutation(rows[:, :2].max() + 1)[rows[:, :2]]
    return bigkecc.from_edges(rows, weight=3 if rows.shape[1] == 3 else None)


def readings(job_function, graph, *arguments):
    with start_job(threads=1) as job:
        found = job_function(graph, *arguments)
    return found, job.figures["arcs_read"] / (2 * graph.num_edges)


@pytest.mark.parametrize("part_arcs", [1 << 12, 1 << 20], ids=["in regions", "as a whole"])
@pytest.mark.parametrize("name", SHAPES)
def test_one_k_reads_the_graph_a_few_times(name, part_arcs):
    (rows, k, components), size = SHAPES[name], 30_000
    with limits(part_arcs=part_arcs):
        found, times = readings(bigkecc.kecc, shuffled_graph(rows(size)), k)
    assert len(found) == components(size)
    assert 0 < times < 200


@pytest.mark.parametrize("name", [name for name in SHAPES if "capacities" in name])
def test_the_work_for_all_k_does_not_follow_the_number_of_levels(name):
    levels, times = readings(bigkecc.kecc_hierarchy, shuffled_graph(SHAPES[name][0](30_000)))
    assert levels.max_k > 900
    assert 0 < times < 400


def streets(side):
    """A lattice that lacks a quarter of its edges, with capacities for one, two or four lanes."""
    random, cells = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    down, across = (cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])
    pairs = np.concatenate([np.c_[one.ravel(), other.ravel()] for one, other in (down, across)])
    pairs = pairs[random.random(len(pairs)) < 0.75]
    lanes = random.choice([1, 1, 1, 2, 2, 4], len(pairs))
    return np.c_[pairs, lanes * random.integers(15, 26, len(pairs))]


def test_a_graph_that_has_just_fallen_apart_is_not_swept_again_for_each_piece():
    with limits(part_arcs=1 << 20, part_vertices=1 << 20):
        found, times = readings(bigkecc.kecc, bigkecc.from_edges(streets(400), weight=3), 68)
    assert len(found) > 10_000 and 0 < times < 36
