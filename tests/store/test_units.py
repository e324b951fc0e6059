"""Whatever a result reports, given back as k or a threshold, means that very capacity."""

import csv
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.store.store import Units

SCALES = st.sampled_from([3.0, 7.0, 60.0, 1e6, 0.1, 1e-3, 1 / 3, math.pi]) | st.floats(1e-9, 1e12)


@given(SCALES, st.integers(1, 100) | st.integers(1, 2**50))
def test_a_reported_value_is_its_capacity(scale, capacity):
    units = Units(scale)
    for value in (units.report(capacity), units.report(np.array([capacity]))[0]):
        assert units.threshold(value) == units.threshold(np.array(value)) == capacity
        assert units.exceeding(Fraction(repr(float(value)))) == capacity + 1
    between = (capacity + 0.5) / scale
    assert units.threshold(between) == units.exceeding(Fraction(between)) == capacity + 1


@given(SCALES, st.integers(2**52, 2**61))
def test_a_value_that_several_capacities_share_stands_for_all(scale, capacity):
    units = Units(scale if scale != 1 else 3.0)
    value = units.report(capacity)
    assert units.threshold(value) <= capacity < units.exceeding(Fraction(repr(value)))


@pytest.mark.parametrize(
    ("scale", "k", "capacity"),
    [
        (100, 0.07, 7),
        (1e-5, 100_000, 1),
        (60, Fraction(5, 6), 50),
        (10, 1e-320, 1),
        (3, 9**999, 2**62),
    ],
)
def test_other_values_are_taken_as_written(scale, k, capacity):
    assert Units(float(scale)).threshold(k) == capacity


@pytest.mark.parametrize(("weight", "scale"), [(5 / 6, 60), (1 / 3, 3)])
def test_every_job_takes_its_own_values(weight, scale):
    graph = bigkecc.from_edges([(1, 2, weight)], weight=3, weight_scale=scale)
    levels, tree = bigkecc.kecc_hierarchy(graph), bigkecc.cut_tree(graph)
    for found in (
        bigkecc.kecc(graph, weight),
        bigkecc.k_core(graph, bigkecc.core_numbers(graph)[1]),
        levels.components(levels.max_k),
        tree.classes(tree.connectivity(1, 2)),
        bigkecc.refine(graph, [{1, 2}], threshold=weight * 0.99),
    ):
        assert found.to_sets() == [{1, 2}]
    assert not bigkecc.refine(graph, [{1, 2}], threshold=bigkecc.min_cut(graph).value)


@pytest.mark.parametrize("weight", [5 / 6, 1 / 3])
def test_so_does_the_command_line(cli, tmp_path, weight):
    store, clusters = tmp_path / "store", tmp_path / "clusters.csv"
    bigkecc.from_edges([(1, 2, weight)], store, weight=3, weight_scale=60)
    clusters.write_text("1,0\n2,0\n")
    for value in (
        json.loads(cli("hierarchy", store, "--json")[1])["max_k"],
        next(csv.DictReader(cli("hierarchy", store, "-o", "-")[1].split()))["connectivity"],
        cli("hierarchy", store)[1].splitlines()[1].split()[-1],
    ):
        assert "1 component" in cli("kecc", store, "-k", value)[1]
        assert "1 weak" in cli("refine", store, "--clusters", clusters, "--threshold", value)[1]


def test_the_report_shows_every_digit(tmp_path):
    graph = bigkecc.from_edges([(1, 2, 2 / 3)], weight=3, weight_scale=60)
    bigkecc.report(graph, tmp_path / "report.html")
    assert f"k = {2 / 3}" in (tmp_path / "report.html").read_text(encoding="utf-8")
