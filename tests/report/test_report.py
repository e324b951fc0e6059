"""`report` and `plots`: odd graphs, saved results and mistakes."""

import html.parser
import itertools
import json
import random
import re
import sys

import networkx as nx
import pytest

import bigkecc
from tests.support import clustered_graph, limits, to_graph

NAMES = ["<script>", "</title><b>", "$x_{$", 'a"b&amp;', "bell\x07\u202e", "long" * 9999]

ODD_GRAPHS = {
    "empty": lambda: bigkecc.from_edges([]),
    "one vertex": lambda: bigkecc.from_edges([(1, 1)]),
    "no edge": lambda: bigkecc.from_edges([(v, v) for v in range(100)]),
    "no capacity": lambda: bigkecc.from_edges([(1, 2, 0)], weight=3),
    "forest": lambda: bigkecc.from_edges([(v, v // 3) for v in range(9, 300)]),
    "clique": lambda: to_graph(nx.complete_graph(12)),
    "names": lambda: bigkecc.from_edges(list(itertools.combinations(NAMES, 2))),
    "huge": lambda: bigkecc.from_edges([(v, v + 1, 3**v) for v in range(37)], weight=3),
    "scaled": lambda: bigkecc.from_edges(
        [(1, 2, 0.25), (2, 3, 0.5), (3, 1, 0.125), (3, 4, 0.001)], weight=3, weight_scale=1000
    ),
}


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.percentages = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.percentages += [float(v[:-1]) for _, v in attributes if v and v.endswith("%")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_every_mark_of_an_odd_graph_lies_inside_its_chart(name, tmp_path):
    graph = ODD_GRAPHS[name]()
    bigkecc.report(graph, tmp_path / "r.html", threshold=1)
    page = Page(tmp_path / "r.html")
    assert page.texts[page.texts.index("Vertices") + 1] == f"{graph.num_vertices:,}"
    assert all(0 <= each <= 100 for each in page.percentages)
    assert not re.search(r"\b(nan|inf)\b", " ".join(page.texts))


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", ["empty", "names", "huge"])
def test_odd_graphs_can_be_plotted(name, tmp_path):
    figures = bigkecc.plots(ODD_GRAPHS[name](), threshold=1)
    for key, figure in figures.items():
        figure.savefig(tmp_path / f"{key}.png", dpi=30)
    if name == "names":
        labels = {each.get_text() for each in figures["dendrogram"].axes[0].get_yticklabels()}
        assert {"<script>", "$x_{$"} <= labels


def test_a_plot_has_the_figures_of_the_hierarchy():
    ours, cores = bigkecc.plots(bigkecc.demo(), tree=False)["components"].axes[0].lines
    assert ours.get_xydata().tolist() == [[1, 1], [2, 1], [3, 3]]
    assert cores.get_xydata().tolist() == [[1, 1], [2, 1], [3, 1]]


def test_only_plots_needs_matplotlib(monkeypatch, tmp_path):
    for module in ("matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, module, None)
    bigkecc.report(bigkecc.demo(), tmp_path / "r.html")
    with pytest.raises(bigkecc.BigkeccError, match=r"pip install matplotlib.*\[plot\]"):
        bigkecc.plots(bigkecc.demo())


def test_ids_and_titles_are_text(tmp_path):
    options = {"title": "<img src=x>\udcff", "clusters": dict.fromkeys(NAMES, "<img>")}
    bigkecc.report(ODD_GRAPHS["names"](), tmp_path / "r.html", **options)
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "img"}
    assert {*NAMES[:4], r"bell\x07\u202e", r"<img src=x>\udcff"} <= set(page.texts)
    assert not any("long" * 11 in text for text in page.texts)


def test_a_page_with_too_much_of_everything_is_small_and_says_what_it_left_out(tmp_path):
    rng, name = random.Random(0), lambda v: '"' * 50 + f"{v:05}"
    rows = [(name(v), name(v + 1), rng.randrange(1, 10**9)) for v in range(6000)]
    bigkecc.report(bigkecc.from_edges(rows, weight=3), tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    assert len(text.encode()) < 5_000_000
    for note in ("values of k are drawn", "Grey boxes", "range of values", "30 of 6,001 vertices"):
        assert note in text


def test_k_is_in_the_units_of_the_input(tmp_path):
    graph = ODD_GRAPHS["scaled"]()
    for k, line in ((0.375, "1 kECC, with 3 of"), (0.376, "with 2 of"), (7, "no kECC at this k")):
        bigkecc.report(graph, tmp_path / "r.html", k=k, tree=False)
        text = (tmp_path / "r.html").read_text("utf-8")
        assert line in text and f"look at k = {k}<" in text


@pytest.mark.parametrize("seed", range(4))
def test_saved_results_give_the_same_page_even_from_another_conversion(seed, tmp_path, monkeypatch):
    network = clustered_graph(random.Random(seed), 80, [0, 1, 1, 3] if seed % 2 else None)
    graph = to_graph(network)
    # Self-loops change the vertex numbers, and nothing else.
    loops = [(v, v, 1) for v in network for _ in range(1 + v % 7)]
    twin = bigkecc.from_edges([*network.edges(data="weight", default=1), *loops], weight=3)
    bigkecc.kecc_hierarchy(twin).save(tmp_path / "levels")
    bigkecc.report(graph, tmp_path / "fresh.html")
    tree = bigkecc.cut_tree(twin)
    for name in ("kecc_hierarchy", "cut_tree"):
        monkeypatch.delattr(sys.modules["bigkecc.report.api"], name)
    with limits(batch_rows=7):
        bigkecc.report(graph, tmp_path / "reused.html", hierarchy=tmp_path / "levels", tree=tree)
    assert (tmp_path / "fresh.html").read_bytes() == (tmp_path / "reused.html").read_bytes()


KITE = [(1, 2, 1), (2, 3, 1), (3, 1, 1), (3, 4, 1)]
OTHERS = {
    "has 3 vertices and 3 edges": (KITE[:3], None),
    "ids differ": ([(u + 1, v + 1, 1) for u, v, _ in KITE], None),
    "edges or their": ([(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1)], None),
    "capacities differ": ([*KITE[:3], (3, 4, 0)], None),
    "scaled differently": (KITE, 10),
}


@pytest.mark.parametrize("reason", OTHERS)
def test_the_result_of_another_graph_is_refused(reason, tmp_path):
    rows, scale = OTHERS[reason]
    graph = bigkecc.from_edges(KITE, weight=3)
    other = bigkecc.from_edges(rows, weight=3, weight_scale=scale)
    for given in ({"hierarchy": bigkecc.kecc_hierarchy(other)}, {"tree": bigkecc.cut_tree(other)}):
        with pytest.raises(bigkecc.InputError, match=f"another graph: .*{reason}"):
            bigkecc.report(graph, tmp_path / "r.html", **given)
    assert not list(tmp_path.iterdir())


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a&b.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
    assert cli("cuttree", "a&b.txt", "--save", "tree")[0] == 0
    status, out, _ = cli("report", "a&b.txt", "-o", "r.html", "--tree", "tree", "--json")
    figures, page = json.loads(out), (tmp_path / "r.html").read_bytes()
    assert (status, figures["k"], figures["components"], figures["bytes"]) == (0, 2, 1, len(page))
    assert b"<h1>a&amp;b.txt</h1>" in page and b'id="dendrogram"' in page
    assert cli("report", "a&b.txt", "-o", "r.html", "--no-tree", "--quiet")[:2] == (0, "")
    page = (tmp_path / "r.html").read_bytes()
    assert b"without the cut tree" in page and b'id="dendrogram"' not in page
    for arguments, expected, message in [
        (["--directed"], 1, "undirected graphs only"),
        (["--hierarchy", "tree"], 1, "tree is no hierarchy"),
        (["--tree", "nowhere"], 1, "nowhere: no such"),
        (["--tree", "tree", "--no-tree"], 2, "not both"),
        (["-k", 1.5], 2, "whole number"),
        (["-o", "a&b.txt"], 2, "ends in .html"),
        (["-o", "nowhere/r.html"], 1, "does not exist"),
        (["--threshold", "often"], 2, "the threshold must be"),
        (["--cluster-columns", "1,2"], 2, "give --clusters too"),
        (["--clusters", "nowhere.csv"], 1, "nowhere.csv"),
        (["--memory", "20MiB"], 1, "too small"),
    ]:
        status, _, err = cli("report", "a&b.txt", "-o", "r.html", *arguments)
        assert status == expected and message in err, arguments
    assert (tmp_path / "r.html").read_bytes() == page
