import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bigkecc
from bigkecc.store.group import ATTRIBUTE, header_checksum
from tests.support import graphs

PATH = [(1, 2), (2, 3), (3, 4)]


def saved(result, path, digest=True):
    """Without `digest`, as the first release saved it."""
    result.save(path)
    if not digest:
        document = json.loads((path / "zarr.json").read_text())
        header = document["attributes"][ATTRIBUTE]
        del header["graph"]
        header["checksum"] = header_checksum(header)
        (path / "zarr.json").write_text(json.dumps(document))
    return bigkecc.open(path)


@pytest.mark.parametrize("digest", [True, False])
@pytest.mark.parametrize(
    "other",
    [[(1, 3), (2, 4)], [(1, 3), (3, 2), (2, 4)], [(1, 2), (2, 4), (4, 3)], [*PATH[:2], (3, 5)]],
)
def test_a_tree_refuses_another_graph(tmp_path, digest, other):
    built = bigkecc.cut_tree(bigkecc.from_edges(PATH))
    for tree in (built, saved(built, tmp_path / "tree", digest)):
        with pytest.raises(bigkecc.InputError, match="another graph"):
            tree.min_cut(1, 2, bigkecc.from_edges(other))


def test_the_digest_tells_apart_graphs_with_one_hierarchy(tmp_path):
    first, second = (bigkecc.from_edges(rows) for rows in (PATH, [(1, 3), (3, 2), (2, 4)]))
    saved(saved(bigkecc.kecc_hierarchy(first), tmp_path / "once"), tmp_path / "twice")
    with pytest.raises(bigkecc.InputError, match="twice is the hierarchy of another graph"):
        bigkecc.report(second, tmp_path / "report.html", hierarchy=tmp_path / "twice")


def test_the_digest_never_changes(tmp_path):
    tree = saved(bigkecc.cut_tree(bigkecc.from_edges(PATH)), tmp_path / "tree")

    def scramble(value):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            value = (value ^ value >> shift) * factor % 2**64
        return value

    total = sum(scramble(scramble((u - 1) << 32 | v - 1) + 1) for u, v in PATH)
    assert tree._ids.group.header["graph"]["edges"] == f"{total % 2**64:016x}"


@pytest.mark.kernels
@given(graphs(10, weights=[0, 1, 2, 5]), st.booleans())
def test_the_same_graph_in_another_order_is_taken(tmp_path_factory, network, digest):
    nx.add_path(network, [100, 101], weight=1)
    rows = [*network.edges(data="weight"), *((v, v, 0) for v in network)]
    built = bigkecc.cut_tree(bigkecc.from_edges(rows, weight=3))
    tree = saved(built, tmp_path_factory.mktemp("order") / "tree", digest)
    reordered = bigkecc.from_edges(rows + [(100, 101, 0)] * 50, weight=3)
    u, v = next(iter(network.edges))
    cut = tree.min_cut(u, v, reordered)
    crossing = sum(network.edges[edge]["weight"] for edge in cut.edges)
    assert crossing == cut.value == nx.minimum_cut_value(network, u, v, "weight")
