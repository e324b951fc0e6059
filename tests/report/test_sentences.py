"""What the page says, read back from its words and checked against NetworkX and igraph."""

import html
import re

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import bigkecc
from bigkecc.report.api import gather
from bigkecc.report.sentences import sentences
from bigkecc.report.text import share
from tests.support import drawn_graphs, graphs, kecc_by_minimum_cuts, to_graph


def said(graph, **options):
    found = sentences(gather(graph, None, None, False, **options))
    texts = {topic: html.unescape(re.sub("<.*?>", "", " ".join(f))) for topic, f in found.items()}
    return {topic: text.replace("\xa0", " ") for topic, text in texts.items()}


def figures(text, pattern):
    """The numbers at each # of a pattern, or None if the text lacks it."""
    match = re.search(pattern.replace("#", r"(-?\d+(?:,\d{3})*)"), text)
    return match and [int(each.replace(",", "")) for each in match.groups()]


def live(network):
    return nx.subgraph_view(network, filter_edge=lambda u, v: network[u][v].get("weight", 1) > 0)


def sizes_by_k(network):
    sizes = {}
    while found := kecc_by_minimum_cuts(network, len(sizes) + 1):
        sizes[len(sizes) + 1] = [len(each) for each in found]
    return sizes


def check_keccs(text, sizes):
    if len(sizes) == 1:
        assert figures(text, "one kECC of #") == sizes
    else:
        assert figures(text, "# kECCs with # vertices, # of") == [len(sizes), sum(sizes), sizes[0]]


def check_connection(text, network):
    parts = sorted(map(len, nx.connected_components(live(network))))
    if len(parts) == 1:
        assert figures(text, "is connected. .*? #") == [nx.stoer_wagner(network)[0]]
    else:
        expected = [len(parts), parts[-1], len(network)]
        assert figures(text, "has # connected .* has # of the #") == expected
        assert (figures(text.replace("one is", "1 are"), "and # are") or [0]) == [parts.count(1)]


def check_breaking(text, sizes, count):
    if at_once := figures(text, "all at once just above k = #"):
        assert at_once == [max(sizes)] and sizes[max(sizes)] == sizes[1]
        return
    largest = {k: each[0] for k, each in sizes.items()} | {max(sizes) + 1: 0}
    k, before, after = figures(text.replace("none", "0"), "above k = #. .* from # vertices to #")
    assert (before, after) == (largest[k], largest[k + 1])
    assert before - after == max(largest[k] - largest[k + 1] for k in sizes)
    if half := figures(text, "over half of the graph up to k = #"):
        assert half == [max(k for k in sizes if 2 * largest[k] > count)]
    assert figures(text, "Last to go, above k = #") == [max(sizes)]
    check_keccs(text, sizes[max(sizes)])


def check_advice(text, sizes, count):
    (k,), (above,) = figures(text, "Try k = #"), figures(text, "above k = #")
    assert sizes[above] == sizes[1] != sizes[above + 1] and k > above
    others = max(sum(each[1:]) for level, each in sizes.items() if level > above)
    if "to find groups" in text:
        check_keccs(text, sizes[k])
        assert sum(sizes[k][1:]) == others > 0
        if tighter := figures(text, "groups try k = #, the highest that has # or more"):
            assert tighter[0] == max(k for k in sizes if len(sizes[k]) >= tighter[1]) > k
        return
    assert (figures(text, "never hold more than #") or [0]) == [others]
    if "fringe" in text:
        check_keccs(text, sizes[k])
        assert k == max(k for k in sizes if 2 * sizes[k][0] > count)
    else:
        assert k == max(sizes)


def cut_off(network, component, **lost):
    rest = nx.restricted_view(network.subgraph(component), **({"nodes": [], "edges": []} | lost))
    return len(rest) - max(map(len, nx.connected_components(rest)))


def check_ranking(text, losses, pattern):
    if not losses:
        assert text.startswith("There is no")
        return
    assert figures(text.replace("One", "1"), "^#") == [len(losses)]
    *named, loss = figures(text, pattern)
    assert loss == losses[frozenset(named)] == max(losses.values())


def shedding():
    network = nx.disjoint_union(nx.circulant_graph(400, [1, 2]), nx.cycle_graph(3))
    network.add_edge(0, 400)
    return network


@settings(max_examples=25)
@example(shedding())
@example(nx.lollipop_graph(5, 9))
@example(nx.lollipop_graph(9, 5))
@example(nx.balanced_tree(2, 3))
@example(nx.path_graph(2))
@given(st.one_of(graphs(), drawn_graphs(), drawn_graphs(st.sampled_from([0, 1, 2, 2, 5]))))
def test_every_finding_is_true(network):
    text, joined = said(to_graph(network)), live(network)
    if not joined.number_of_edges():
        assert text["connection"].startswith("The graph has no edge")
        return
    if len(network) > 300:
        sizes = {1: [403], 2: [400, 3], 3: [400], 4: [400]}
        assert text["connection"] == "The graph is connected. Its minimum cut has 1 edge."
    else:
        sizes = sizes_by_k(network)
        check_connection(text["connection"], network)
    check_breaking(text["breaking"], sizes, len(network))
    if sizes[max(sizes)] != sizes[1]:
        check_advice(text["advice"], sizes, len(network))
    around = nx.node_connected_component
    bridges = {
        frozenset(ends): cut_off(joined, around(joined, ends[0]), edges=[ends])
        for ends in nx.bridges(joined)
    }
    check_ranking(text["bridges"], bridges, "between # and # cuts off #")
    points = {
        frozenset([v]): cut_off(network, around(network, v), nodes=[v])
        for v in nx.articulation_points(network)
    }
    check_ranking(text["points"], points, "Losing vertex # cuts off #")


def test_every_k_is_in_the_units_of_the_input():
    rows = [("a", "b", 0.25), ("b", "c", 0.5), ("c", "a", 0.125), ("c", "d", 0.001)]
    text = said(bigkecc.from_edges(rows, weight=3, weight_scale=1000))
    assert text["connection"].endswith("a capacity of 0.001.")
    assert "up to k = 0.375. Last to go, above k = 0.5: one kECC of 2" in text["breaking"]
    assert text["advice"].startswith("Try k = 0.375 ")
    assert "between c and d cuts off 1 vertex." in text["bridges"]


@pytest.mark.parametrize(
    ("rows", "lack"),
    [([], "vertices"), ([(1, 1, 1)], "edges"), ([(1, 2, 0)], "edge of positive capacity")],
)
def test_a_graph_with_nothing_to_cut(rows, lack):
    text = said(bigkecc.from_edges(rows, **({"weight": 3} if rows else {})))
    assert text["connection"] == f"The graph has no {lack}. It has no kECC."


def test_a_share_is_not_rounded_to_none_or_all():
    found = [share(part, 1000) for part in (1, 500, 999, 1000)]
    assert found == ["under 1%", "50%", "over 99%", "100%"]
