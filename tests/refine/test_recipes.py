"""Each recipe runs as it is printed."""

import math
import random

import networkx as nx
import pandas as pd
import pytest

from tests.refine.test_refine import minimum_cut
from tests.test_docs import ROOT, blocks, broken_links, calls


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        page, names = ROOT / "docs/recipes" / name, {}
        assert not list(broken_links(page))
        for script in blocks(page.read_text("utf-8"), ["python"]):
            exec(script, names)
        for arguments in calls(page.read_text("utf-8")):
            status, _, errors = cli(*arguments)
            assert status == 0, errors
        return names

    return run


def pieces(path):
    return [sorted(rows.vertex) for _, rows in pd.read_csv(path).groupby("component")]


def test_from_leiden(follow):
    network = nx.ring_of_cliques(4, 12)
    network.add_edges_from((v, 100 + v) for v in range(0, 48, 5))
    nx.write_edgelist(network, "citations.tsv", delimiter="\t", data=False)
    random.seed(1)
    assert follow("leiden.md")["parts"].sizes.tolist() == [12] * 4
    assert not pd.read_csv("stats.csv").passes.any()
    assert pd.read_csv("history.csv").cut.tolist().count(1) == 10
    assert pieces("wcc.csv") == pieces("cm.csv") and len(pieces("cm.csv")) == 4
    assert all(minimum_cut(network.subgraph(each)) > math.log10(12) for each in pieces("wcc.csv"))


def test_from_splink(follow):
    sure = [*nx.barbell_graph(3, 0).edges, (6, 7), (8, 9), (9, 10)]
    rows = [(4.2, 0.95, u, v, "Ann", "Anne", 1, "0") for u, v in sure]
    names = (
        "match_weight match_probability unique_id_l unique_id_r name_l name_r gamma_name match_key"
    )
    table = pd.DataFrame([*rows, (-2, 0.2, 7, 11, "Bo", "Al", 0, "1")], columns=names.split())
    table.to_parquet("predictions.parquet")
    pd.Series(range(13)).to_csv("records.txt", index=False, header=False)
    follow("splink.md")
    assert pd.read_csv("entities.csv").smaller_side.tolist() == [3, 1, 1]
    assert pieces("people.csv") == [[0, 1, 2], [3, 4, 5], [8, 9, 10], [6, 7], [11], [12]]
    assert pd.read_csv("review.csv").to_numpy().tolist() == [[2, 3]]
    assert pieces("capped.csv") == pieces("people.csv")[:4]
