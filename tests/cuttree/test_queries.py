import collections
import itertools
import random
import re

import networkx as nx
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import bigkecc
from bigkecc.cuttree.shape import Rooted
from tests.cuttree.oracles import check_cut, check_tree, flows, networks
from tests.support import as_lists, canonical, clustered_graph, to_graph

pytestmark = pytest.mark.kernels


def newick_pairs(text):
    """Each pair's lowest common label, and each leaf's depth."""
    waiting, pairs, depth, last = [[]], {}, collections.Counter(), []
    for token in re.findall(r"\(|\)\d+|:\d+|\d+", text):
        if token == "(":
            waiting.append([])
        elif token[0] == ":":
            depth.update(dict.fromkeys(last, int(token[1:])))
        elif token[0] == ")":
            children = waiting.pop()
            assert len(children) > 1
            for first, second in itertools.combinations(children, 2):
                pairs |= {
                    frozenset(pair): int(token[1:]) for pair in itertools.product(first, second)
                }
            waiting[-1].append(last := list(itertools.chain(*children)))
        else:
            waiting[-1].append(last := [int(token)])
    return pairs, depth


@given(networks(25), st.randoms())
def test_every_query_agrees_with_the_flows(network, rng):
    tree, expected = bigkecc.cut_tree(to_graph(network)), flows(network)
    for u, v in rng.sample(list(expected), min(len(expected), 3)):
        cut = tree.min_cut(u, v)
        check_cut(network, cut, expected[u, v])
        assert u in cut.sides[0] and v in cut.sides[1]
    assert list(tree.distribution().items()) == sorted(
        collections.Counter(expected.values()).items()
    )
    top = max(expected.values())
    for k in {1, 2, 3, top + 1, max(top, 1)}:
        joined = nx.Graph([pair for pair, value in expected.items() if value >= k])
        assert as_lists(tree.classes(k)) == canonical(nx.connected_components(joined))
    unordered = {frozenset(pair): value for pair, value in expected.items()}
    matrix = tree.linkage()
    assert hierarchy.is_valid_linkage(matrix) and matrix[-1, 3] == len(network)
    in_order = itertools.combinations(sorted(network), 2)
    assert hierarchy.cophenet(matrix).tolist() == [top - unordered[frozenset(p)] for p in in_order]
    pairs, depth = newick_pairs(tree.newick())
    assert pairs == unordered
    assert set(depth.values()) == {top - min(expected.values())}


@pytest.fixture
def network():
    return clustered_graph(random.Random(5), weights=[1, 2, 3])


def test_a_saved_tree_answers_alike_and_takes_another_conversion_of_its_graph(network, tmp_path):
    bigkecc.cut_tree(to_graph(network)).save(tmp_path / "tree")
    tree = bigkecc.open(tmp_path / "tree")
    bigkecc.verify(tmp_path / "tree")
    check_tree(network, tree)
    facts = bigkecc.info(tmp_path / "tree")
    assert (facts["kind"], facts["vertices"]) == ("cut tree", len(network))
    assert facts["edges"] == network.number_of_edges()
    assert zarr.open(tmp_path / "tree")["weight"][:].sum() == facts["weight_sum"]
    (u, v), value = max(flows(network).items(), key=lambda item: item[1])
    with pytest.raises(bigkecc.UsageError, match="give min_cut the graph"):
        _ = tree.min_cut(u, v).edges
    extra = [(w, w, 0) for w in network] + [(a, b, 0) for a, b in list(network.edges)[-3:]] * 30
    again = bigkecc.from_edges([*extra, *network.edges(data="weight")], weight=3)
    check_cut(network, tree.min_cut(u, v, again), value)
    doubled = [(a, b, 2 * w) for a, b, w in network.edges(data="weight")]
    for other in (bigkecc.from_edges(extra + doubled, weight=3), bigkecc.demo()):
        with pytest.raises(bigkecc.InputError, match="not the graph"):
            _ = tree.min_cut(u, v, other).edges


@pytest.mark.parametrize("fault", ["cycle", "weight", "bytes"])
def test_verify_finds_faults(network, tmp_path, fault):
    tree = bigkecc.cut_tree(to_graph(network))
    parent, weight = tree._tree
    if fault == "cycle":
        tree._tree = Rooted(np.where(parent < 0, 0, parent), weight)
    elif fault == "weight":
        tree._tree = Rooted(parent, weight + 1)
    tree.save(tmp_path / "tree")
    if fault == "bytes":
        (tmp_path / "tree/parent/c/0").write_bytes(bytes(parent.nbytes))
    with pytest.raises(bigkecc.StoreError, match="damaged"):
        bigkecc.verify(tmp_path / "tree")


def test_text_ids_and_fractions():
    edges = [("it's", "b c", 1.5), ("b c", "d", 0.5)]
    tree = bigkecc.cut_tree(bigkecc.from_edges(edges, weight=3, weight_scale=2))
    assert tree.distribution() == {0.5: 2, 1.5: 1}
    assert tree.newick() == "(('b c':0.0,'it''s':0.0)1.5:1.0,d:1.0)0.5;"
    cut = tree.min_cut("d", "it's")
    assert (cut.value, cut.edges.to_arrow()["weight"].to_pylist()) == (0.5, [0.5])


@pytest.mark.parametrize("edges", [[], [(4, 4)]])
def test_trees_without_edges(edges, tmp_path):
    bigkecc.cut_tree(bigkecc.from_edges(edges)).save(tmp_path / "tree")
    bigkecc.verify(tmp_path / "tree")
    tree = bigkecc.open(tmp_path / "tree")
    assert (tree.to_arrow().num_rows, tree.distribution(), tree.linkage().shape) == (0, {}, (0, 4))
    assert tree.newick() == ("4;" if edges else ";")


def test_a_tree_that_is_one_long_path():
    size, rng = 100_000, np.random.default_rng(0)
    weights = rng.integers(1, 10**6, size)
    rows = np.column_stack([np.arange(size), np.arange(1, size + 1), weights])
    tree = bigkecc.cut_tree(bigkecc.from_edges(rows, weight=3))
    first, last = np.sort(rng.choice(size, (2, 200), replace=False), axis=0)
    expected = [weights[a:b].min() for a, b in zip(first, last, strict=True)]
    assert tree.connectivity(first, last).tolist() == expected
    assert tree.min_cut(0, size).sizes[0] == weights.argmin() + 1
