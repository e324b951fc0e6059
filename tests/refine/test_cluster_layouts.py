"""Files of clusters as other tools write them."""

import io
import json

import pandas as pd
import polars
import pyarrow as pa
import pytest

import bigkecc
from tests.batch.jobs import outcomes
from tests.support import as_lists

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)]
BOTH = [[1, 2, 3], [4, 5, 6]]


def table(header, row):
    """`{v}` is a vertex, `{c}` its cluster, 0 or 1, `{d}` that plus 1, and `{n}` counts from 0."""
    rows = [row.format(v=v, c=v // 4, d=v // 4 + 1, n=v - 1) for v in range(1, 7)]
    return "\n".join([header] * bool(header) + rows) + "\n"


@pytest.fixture(scope="module")
def graph():
    return bigkecc.from_edges(EDGES)


@pytest.fixture
def write(tmp_path):
    def write(content, name="clusters.csv"):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write


NAMED = [
    table("Id,Label,modularity_class", "{v},n{v},{c}"),
    table("Id,Label,timeset,Degree,clustering,Modularity Class", "{v},{v},,2,0.5,{d}"),
    table("cluster_id,unique_id", "{d},{v}"),
    table("cluster_id,unique_id,first_name,cluster_size", "{d},{v},Ann,3"),
    table("PARTITION,VERTEX", "{d},{v}"),
    table("nodeId,communityId,score", "{v},{d},0.{v}"),
    table("entity_id,record_id", "{d},{v}"),
    table(",gene,leiden_0.5", "{n},{v},{d}"),
    table("module,layer", "{v},{d}"),
]


@pytest.mark.parametrize(
    "content",
    [
        *NAMED,
        *(content.replace(",", mark) for content in NAMED[:3] for mark in ";\t|"),
        "Communities of the karate club\n\n" + NAMED[0],
        "Details,,Values\n" + NAMED[0],
        table("", "{v},{c},"),
        table("", "{v}\x01{c}"),
        table('"","x"', '"{v}",{d}'),
        table('"cluster" "node"', '"{n}" {d} {v}'),
        table("# community node", "{d} {v}"),
        table("# a comment\n# node module flow", "{v} {d} 0.1{v}"),
        table("", "{v},name{v},{c}"),
        table("", "group{c},{v}"),
        "1 2 3\n4 5 6\n",
        "3\t1\t2\r\n\r\n6\t5\t4",
        '# cliques\n"1","2","3"\n4,5,6,\n',
    ],
)
def test_the_columns_are_chosen_on_evidence(graph, write, content):
    assert as_lists(bigkecc.refine(graph, write(content))) == BOTH
    assert bigkecc.check(graph, write(content), 2).ok


@pytest.mark.parametrize("content", NAMED[:7])
def test_tables_are_read_as_text_is(graph, tmp_path, content):
    frame = pd.read_csv(io.StringIO(content))
    frame.to_parquet(tmp_path / "parquet")
    frame.to_feather(tmp_path / "feather")
    once = pa.table(frame).to_reader()
    for clusters in (
        frame,
        frame.set_index(frame.columns[0]),
        polars.from_pandas(frame),
        once,
        *tmp_path.iterdir(),
    ):
        assert as_lists(bigkecc.refine(graph, clusters)) == BOTH


def test_the_graph_shows_whether_its_ids_are_gephis_labels(write):
    graph = bigkecc.from_edges([(f"n{u}", f"n{v}") for u, v in EDGES])
    assert bigkecc.refine(graph, write(NAMED[0])).to_sets()[0] == {"n1", "n2", "n3"}


@pytest.mark.parametrize("content", ["a b c\nd e\nf\n", "a,b,c\nd,e,\nf,,\n", "d\te\na\tb\tc\n"])
def test_lines_of_names_and_of_any_length(write, content):
    graph = bigkecc.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "f")])
    assert as_lists(bigkecc.refine(graph, write(content))) == [["a", "b", "c"], ["d", "e"]]


def test_the_parts_of_a_directory_are_read_alike(graph, write, tmp_path):
    write("cluster,node\n7,1\n7,2\n7,3\n8,4\n", "part-0.csv")
    write("node,cluster\n5,8\n", "part-1.csv")
    write("6,8\n", "part-2.csv")
    assert as_lists(bigkecc.refine(graph, tmp_path)) == BOTH


@pytest.mark.parametrize(
    ("content", "right", "other"),
    [
        (
            table("Id,componentnumber,modularity_class", "{v},0,{c}"),
            "Id,modularity_class",
            "Id,componentnumber",
        ),
        (table("node,coarse,fine", "{v},{c},x{d}"), "node,fine", "node,coarse"),
        (table("", "{d},{v}"), "2,1", "1,2"),
        ("1 2 3\n4 5 6\n3 2 1\n", None, "lines"),
        ("1 2\n3 4\n5 6\n", None, "lines"),
        ("0 1 2 3\n1 4 5\n2 6\n", None, "lines"),
    ],
)
def test_two_readings_stop_with_the_flag_for_each(graph, write, content, right, other):
    with pytest.raises(bigkecc.InputError, match=r"clusters\.csv") as refusal:
        bigkecc.refine(graph, write(content))
    assert all(
        f"--cluster-columns {flag}" in str(refusal.value) for flag in (right or "1,2", other)
    )
    if right:
        assert as_lists(bigkecc.refine(graph, write(content), cluster_columns=right)) == BOTH


def test_lines_by_request(graph, write):
    found = bigkecc.refine(graph, write("1 2\n3 4\n5 6\n"), cluster_columns="lines")
    assert as_lists(found) == [[1, 2], [3, 4], [5, 6]]


def test_a_line_of_thousands_of_vertices(write):
    star = bigkecc.from_edges([(0, v) for v in range(1, 6000)])
    assert bigkecc.check(star, write(" ".join(map(str, range(6000)))), 1).ok


def test_a_row_with_a_field_too_many_is_refused(graph, write):
    with pytest.raises(bigkecc.InputError, match=r"line 8.*--cluster-columns"):
        bigkecc.refine(graph, write(table("node,cluster", "{v},{c}") + "7,8,9\n"))


def test_a_vertex_without_edges_counts_as_if_the_graph_had_it(graph, write):
    labels = {98: 0, 1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 2, 96: 2, 97: 3}
    path = write("".join(f"{v},{c}\n" for v, c in labels.items()))
    full = bigkecc.refine(bigkecc.from_edges(EDGES + [(v, v) for v in labels]), labels)
    for clusters in (path, labels):
        found = bigkecc.refine(graph, clusters)
        assert as_lists(found) == as_lists(full) == [[1, 2, 3], [4, 5]]
        for counts in (found, full):
            assert (counts.disconnected, counts.weak, counts.fine, counts.singletons) == (
                2,
                0,
                1,
                1,
            )
        assert (found.unknown_vertices, full.unknown_vertices) == (3, 0)


@pytest.mark.parametrize("id_", ['"1,007"', "1.007", "007", "1e3"])
def test_a_number_spelt_otherwise_is_no_new_vertex(graph, write, id_):
    with pytest.raises(bigkecc.UnknownVertexError, match="its ids are plain integers"):
        bigkecc.refine(graph, write(table("", "{v},{c}") + f"{id_},1\n"))


def test_an_id_of_several_columns(write):
    rows = [("a", u, "a", v) for u, v in EDGES]
    graph = bigkecc.from_edges(rows, columns="1+2,3+4")
    for header, columns in (("site,id,entity", "site+id,entity"), ("", "1+2,3")):
        found = bigkecc.refine(graph, write(table(header, "a,{v},{c}")), cluster_columns=columns)
        assert found.fine == 2


def test_options_of_a_graph_are_refused(graph, write):
    with pytest.raises(bigkecc.UsageError, match="describes a graph"):
        bigkecc.refine(graph, write(NAMED[0]), where="Id>1")


def test_in_a_batch(cli, write, tmp_path):
    write("".join(f"{u},{v}\n" for u, v in EDGES), "edges.csv")
    write(table("old,new,who", "0,{c},{v}"))
    write("7\n", "vertices.txt")
    job = write(
        'output = "out"\ngraphs.g = {input = "edges.csv", vertices = "vertices.txt"}\n'
        'steps = [{run = "refine", clusters = "clusters.csv", cluster_columns = ["who", "new"]}]',
        "job.toml",
    )
    assert outcomes(cli, job) == {"g/convert": "done", "g/refine": "done"}
    assert (tmp_path / "out/g/refine.csv").read_text().split()[3:5] == ["3,0", "4,1"]
    write("7\n8\n", "vertices.txt")
    assert outcomes(cli, job)["g/convert"] == "done"


def test_a_check_takes_such_a_vertex_only_alone(graph, write):
    rows = table("vertex,component", "{v},{c}")
    for check in (bigkecc.check, bigkecc.check_kvcc):
        assert check(graph, write(rows + "99,2\n"), 2).ok
    verdict = bigkecc.check(graph, write(rows + "98,2\n99,1\n"), 2)
    assert not verdict.ok and "no vertex 99" in verdict.message


def test_the_graph_and_the_clusters_are_each_described_on_their_own(cli, write):
    edges = write("x,a,b\n" + "".join(f"0,{u},{v}\n" for u, v in EDGES), "edges.csv")
    clusters = write(table("old,new,who", "0,{c},{v}") + "0,5,99\n")
    job = "refine", edges, "--columns", "a,b", "--clusters", clusters, "--cluster-columns"
    _, out, err = cli(*job, "who,new")
    assert "2 fine" in out and "vertices in column 'who', clusters in column 'new'" in out
    assert "1 vertex is not in the graph" in out and "the first is 99" in err
    figures = json.loads(cli(*job, "3,2", "--json")[1])
    assert (figures["fine"], figures["unknown_vertices"]) == (2, 1)
    status, _, err = cli(*job, "who")
    assert status == 2 and "--cluster-columns takes" in err


def test_what_was_chosen_is_told(cli, graph, write):
    job = "check", graph.path, write(NAMED[0]), "-k", 2
    assert "in column 'Id', clusters in column 'modularity_class', with a header" in cli(*job)[1]
    (chosen,) = json.loads(cli(*job, "--json")[1])["cluster_files"]
    assert chosen["columns"] == ["Id", "modularity_class"]


@pytest.mark.parametrize("content", [*NAMED, "1 2 3\n4 5 6\n", "3,2,1\n4,5,6\n"])
def test_compare_reads_them_without_a_graph(write, content):
    assert bigkecc.compare(write(content), BOTH) == (1, 1)


def test_check_and_compare_take_the_columns(cli, graph, write, tmp_path):
    edges = write("".join(f"{u},{v}\n" for u, v in EDGES), "edges.csv")
    clusters, flag = write(table("old,new,who", "0,{c},{v}")), ("--cluster-columns", "who,new")
    for kind in ((), ("--vertex",)):
        assert cli("check", edges, clusters, "-k", 2, *kind, *flag)[0] == 0
    for name in ("ours.csv", "ours.parquet"):
        bigkecc.kecc(graph, 2).write(tmp_path / name)
        figures = json.loads(cli("compare", tmp_path / name, clusters, *flag, "--json")[1])
        assert figures["jaccard_index"] == figures["cross_common_fraction"] == 1
        chosen = [file["columns"] for file in figures["cluster_files"]]
        assert chosen == [["vertex", "component"], ["who", "new"]]
