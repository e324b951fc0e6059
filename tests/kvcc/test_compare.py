import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc

pytestmark = pytest.mark.kernels

results = st.lists(st.sets(st.integers(0, 14), min_size=2), min_size=1, max_size=6)


@given(results, results)
def test_equals_the_definitions(first, second):
    common = sum(max(len(a & b) for b in second) for a in first)
    common += sum(max(len(a & b) for a in first) for b in second)
    in_both = set().union(*first) & set().union(*second)
    ours, theirs = (
        {(u, v) for each in sets for u, v in itertools.permutations(each, 2) if u in in_both}
        for sets in (first, second)
    )
    jaccard = len(ours & theirs) / max(len(ours | theirs), 1)
    assert bigkecc.compare(first, second) == (common / sum(map(len, first + second)), jaccard)


def test_empty_results():
    assert bigkecc.compare([], []) == (1, 1)
    assert bigkecc.compare([{1, 2}], []) == bigkecc.compare([], [{1, 2}]) == (0, 0)


def test_components_tables_and_collections_mix(tmp_path):
    graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)])
    found = bigkecc.kvcc(graph, 2)
    for name in ("found.csv", "found.parquet"):
        found.write(tmp_path / name)
        assert bigkecc.compare(found, tmp_path / name) == (1, 1)
    assert bigkecc.compare([["3", "4", "5"], [1, 2, 3]], found) == (1, 1)


@pytest.mark.parametrize("wrong", [None, [1, 2], {1: 2}, ["ab"]])
def test_other_things_are_refused(wrong):
    with pytest.raises(bigkecc.UsageError):
        bigkecc.compare(wrong, [])


def test_sets_of_one_vertex_make_the_jaccard_index_count_all_pairs():
    exact, found, alone = [{1, 2, 3}, {4, 5, 6}], [{1, 2, 3}], [{v} for v in range(1, 7)]
    assert bigkecc.compare(exact, found).jaccard_index == 1
    assert bigkecc.compare(exact + alone, found + alone).jaccard_index == 0.5
