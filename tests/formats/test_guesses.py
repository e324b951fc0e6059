"""Headers, columns and kinds of ids are chosen on evidence, and doubt is a refusal."""

import csv
import gzip
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bigkecc
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.memory import edges_from
from bigkecc.runtime.errors import InputError
from tests.formats.reading import drain, rows_of

pytestmark = pytest.mark.kernels


def table(text):
    return [row.split(",") for row in text.split(" / ")]


def saved(rows, delimiter, quoting=csv.QUOTE_MINIMAL):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(rows)
    return file.getvalue()


@pytest.fixture(params=["comma", "tab", "semicolon, quoted", "space", "bar, gzip", "hive"])
def as_text(request, parse):
    def read(text, **options):
        name, _, trait = request.param.partition(", ")
        mark = {"comma": ",", "tab": "\t", "semicolon": ";", "space": " ", "bar": "|"}
        rows = [[cell or "NA" for cell in row] if name == "space" else row for row in table(text)]
        quoting = csv.QUOTE_ALL if trait == "quoted" else csv.QUOTE_MINIMAL
        content = saved(rows, mark.get(name, "\x01"), quoting).encode()
        return parse(gzip.compress(content) if trait == "gzip" else content, **options)

    return read


@pytest.fixture(params=["frame", "strings", "parquet", "feather", "arrow"])
def as_table(request, parse):
    def read(text, **options):
        import pyarrow as pa

        typed = {} if request.param != "strings" else {"dtype": str, "keep_default_na": False}
        frame = pd.read_csv(io.StringIO(text.replace(" / ", "\n")), **typed)
        if request.param in ("parquet", "feather"):
            file = io.BytesIO()
            getattr(frame, f"to_{request.param}")(file)
            return parse(file.getvalue(), **options)
        data = pa.table(frame) if request.param == "arrow" else frame
        return drain(edges_from(data, ReadOptions(**options)))

    return read


@pytest.mark.parametrize(
    "form", ["web-server-{}", "user_id_{}", "us-east-{}", "http://x.org/{}", "Power Plant {}"]
)
def test_a_first_edge_between_siblings_is_no_header(as_text, form):
    for marks in ("123", "ABC"):
        a, b, c = map(form.format, marks)
        assert as_text(f"{a},{b} / {b},{c} / {c},{a}").rows == [(a, b), (b, c), (c, a)]
    a, b, c, d = map(form.format, "1278")
    assert as_text(f"{a},{b} / {c},{d}").rows == [(a, b), (c, d)]


@pytest.mark.parametrize(
    "header",
    ["id_1,id_2", "Interactor A,Interactor B", "GENEA,GENEB", "V1,V2", "u,v", "author,paper"],
)
def test_headers_above_names(as_text, header):
    assert as_text(f"{header} / ann,bob / bob,idaho").rows == rows_of("ann-bob bob-idaho")


@pytest.mark.parametrize(
    "text",
    [
        "web-server-1,web-server-2 / db,cache",
        "user_a,user_b / user_17,user_42",
        "Boss,Worker / E01,E02 / E02,E03",
        "start,end / start,x / x,end",
    ],
)
def test_a_header_in_doubt(as_text, text):
    with pytest.raises(InputError, match=r"line 1.*--header or --no-header"):
        as_text(text)
    assert len(as_text(text, header=False).rows) == len(as_text(text, header=True).rows) + 1


@pytest.mark.parametrize("mark", ["#", "# ", "%"])
@pytest.mark.parametrize("delimiter", ["\t", " ", ","])
@pytest.mark.parametrize("rows", ["1-2 2-3", "a-b b-c", "p-q r-s"])
def test_a_header_written_as_a_comment(parse, mark, delimiter, rows):
    content = mark + saved([("node1", "node2"), *rows_of(rows)], delimiter)
    for options in ({}, {"header": True}, {"header": True, "columns": "node1,node2"}):
        assert parse(content, **options).rows == rows_of(rows)


def test_a_comment_above_a_header(parse):
    for text in (
        "#my graph\nx y\n1 2\n",
        "# my graph\nfrom to\n1 2\n",
        "#x\ty\n# of today\n1\t2\n",
    ):
        assert parse(text, header=True).rows == rows_of("1-2")
    with pytest.raises(InputError, match="comment or the next row"):
        parse("# my graph\ncat dog\nann bob\n", header=True)


GAPS = [
    ("source,target / 1,2.0 / 2,3.0 / 3,1.0 / 4,nan", 5, "1-2 2-3 3-1"),
    ("source,target / 1,2.0 / 4, / 2,3.0", 3, "1-2 2-3"),
    ("from,to / 1,NA / 2,NA / 1,2", 2, "1-2"),
    ("from,to / NULL,1 / 1,2 / 2,None", 2, "1-2"),
    ("from,to / ann,1.0 / bob,N/A / cy,1", 3, "ann-1 cy-1"),
]


@pytest.mark.parametrize(("text", "line", "rest"), GAPS)
def test_gaps_among_integers_in_text(as_text, text, line, rest):
    with pytest.raises(InputError, match=f"line {line}:.*--on-bad-row skip"):
        as_text(text)
    content = as_text(text, on_bad_row="skip")
    assert content.rows == rows_of(rest)
    assert content.source.skipped_rows == text.count(" / ") - len(content.rows)


@pytest.mark.parametrize(("text", "line", "rest"), GAPS)
def test_gaps_among_integers_in_tables(as_table, text, line, rest):
    with pytest.raises(InputError, match=f"row {line - 1}:.*missing"):
        as_table(text)
    assert as_table(text, on_bad_row="skip").rows == rows_of(rest)


def test_a_gap_beyond_the_sample(parse):
    with pytest.raises(InputError, match=r"line 301.*missing"):
        parse("1 2\n" * 300 + "3 NaN\n")
    with pytest.raises(InputError, match=r"line 2.*missing"):
        parse("a\x01b\nb\x01\\N\n")
    with pytest.raises(InputError, match=r"line 3.*empty"):
        parse('"from","to"\n1,2.0\n2,""\n')
    assert parse('from,to\n1,2\n2,"NA"\n').rows == rows_of("1-2 2-NA")


def test_a_word_for_a_gap_among_names_is_an_id_and_is_named():
    def notes(edges):
        return " ".join(bigkecc.from_edges(edges)._describe()["notes"])

    assert "'nan' may mark a missing value" in notes([("ann", "bob")] * 300 + [("bob", "nan")])
    assert "both numbers" in notes([(1, 2), (2, "x")])
    assert notes([("NA", "ZA"), ("ZA", "BW")]) == ""


CHOSEN = [
    "match_weight,match_probability,unique_id_l,unique_id_r / 5.1,0.97,1,2 / 3.3,0.91,2,3",
    "SCORE,NAME_L,NAME_R,ID_L,AGE,ID_R / 5,a,b,1,7,2 / 3,b,c,2,8,3",
    "no,Interactor A,Interactor B / 1,1,2 / 2,2,3",
    "similarity,left_id,right_id / 9,1,2 / 8,2,3",
    "timestamp,x,y / 1700,1,2 / 1800,2,3",
    "u,v,start,end / 1,2,1990,1995 / 2,3,1991,1999",
    "source,from,to / web,1,2 / web,2,3",
    "id,source,target,label / 0,1,2,x / 1,2,3,y",
    "subject,predicate,object / 1,likes,2 / 2,likes,3",
    "source_dataset_l,id_l,source_dataset_r,id_r / a,1,a,2 / a,2,a,3",
    "a,b,c / 1,2,5 / 2,3,6",
]


@pytest.mark.parametrize("text", CHOSEN)
def test_names_choose_the_columns_of_text(as_text, text):
    assert as_text(text).rows == rows_of("1-2 2-3")


@pytest.mark.parametrize("text", CHOSEN)
def test_names_choose_the_columns_of_tables(as_table, text):
    assert as_table(text).rows == rows_of("1-2 2-3")


DOUBTS = [
    ("k,p,q / 1,ann,bob / 2,bob,cy", "--columns 2,3.*--columns 1,2"),
    ("k,p,q / 101,7,8 / 102,8,9 / 104,9,7", "--columns 2,3.*--columns 1,2"),
    ("k,p,q / 0.5,1,2 / 0.25,2,3", "--columns p,q.*--columns k,p"),
    ("p,k,q / ann,likes,bob / bob,likes,cy", "--columns (p,q|1,3).*--columns (p,k|1,2)"),
    ("src,dst,id_l,id_r / 1,2,3,4", "--columns src,dst.*--columns id_l,id_r"),
    ("p,q,size_1,size_2 / 1,2,3,4", "--columns size_1,size_2.*--columns p,q"),
    ("id,p,q,group / 5,1,2,3", "--columns p,q.*--columns id,group"),
    ("p,score,q / 1,9,2", "--columns p,q.*--columns p,score"),
    (
        "source_dataset_l,id_l,source_dataset_r,id_r / a,1,b,1",
        r"--columns source_dataset_l\+id_l,source_dataset_r\+id_r.*--columns id_l,id_r",
    ),
    (",A,B,C / A,0,1,1 / B,1,0,1 / C,1,1,0", "adjacency matrix"),
    ("name,n1,n2 / n1,0,2.5 / n2,2.5,0", "adjacency matrix"),
    (",0,1,2 / 0,0,4,1 / 1,4,0,1 / 2,1,1,0", "adjacency matrix"),
    ("A,B,C / 0,1,1 / 1,0,1 / 1,1,0", "adjacency matrix"),
    (",x,y,z / A,0,1,1 / B,1,0,0", "adjacency matrix"),
]


@pytest.mark.parametrize(("text", "message"), DOUBTS)
def test_two_readings_of_text(as_text, text, message):
    with pytest.raises(InputError, match=f"in.txt.*{message}"):
        as_text(text)


@pytest.mark.parametrize(("text", "message"), DOUBTS)
def test_two_readings_of_tables(as_table, text, message):
    with pytest.raises(InputError, match=message):
        as_table(text)


def test_matrices_without_labels(as_text):
    with pytest.raises(InputError, match="adjacency matrix"):
        as_text("0,3,0,1 / 3,0,2,0 / 0,2,0,5 / 1,0,5,0")
    with pytest.raises(InputError, match="adjacency matrix"):
        bigkecc.from_edges(1 - np.eye(3, dtype=int))
    assert as_text("1,2,3 / 2,3,1 / 3,1,2").rows == rows_of("1-2 2-3 3-1")


def test_ids_that_look_wrong_are_named(as_text):
    assert "look alike" in as_text("from,to / Jos\u00e9,a / a,Jose\u0301").notes
    assert "look like scores" in as_text("from,to / a,0.5 / b,0.25").notes
    assert "both numbers, like 1, and names, like 'x'" in as_text("from,to / 1,2 / x,3").notes


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("relation", ["pp", "PD", "interacts-with"])
def test_sif(parse, delimiter, relation):
    text = f"A {relation} B\r\nB {relation} C D\r\nE\r\n".replace(" ", delimiter)
    content = parse(text)
    assert (content.rows, content.declared) == (rows_of("A-B B-C B-D"), ["E"])


def test_sif_by_name_and_its_faults(parse):
    assert parse("Gene A\tmet\tB\tC\n", "in.sif").rows == [("Gene A", "B"), ("Gene A", "C")]
    assert parse("1 -> 2\n2 -> 3\n").rows == rows_of("1-2 2-3")
    with pytest.raises(InputError, match="--format sif"):
        parse("A met B\nB met C D\n")
    with pytest.raises(InputError, match=r"line 2.*no target"):
        parse("A pp B\nB pp\n", format="sif")


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
@pytest.mark.parametrize(
    "network", [nx.grid_2d_graph(2, 3), nx.path_graph("abcd"), nx.path_graph(4)]
)
def test_what_networkx_writes(parse, delimiter, network):
    network = network.copy()
    for at, (_, _, data) in enumerate(network.edges(data=True)):
        data.update({"note": "'weight': 9, x", "weight": np.float64(at + 1)} if at else {})
    text = "\n".join(nx.generate_edgelist(network, delimiter))
    edges = [(str(u), str(v), int(w)) for u, v, w in network.edges(data="weight", default=1)]
    assert parse(text).rows == [edge[:2] for edge in edges]
    assert parse(text, weight="native").rows == parse(text, weight="weight").rows == edges
    assert parse(text, where="weight>2").rows == [edge[:2] for edge in edges[2:]]
    with pytest.raises(InputError, match="attribute 'cost'"):
        parse(text, weight="cost")


def test_torn_brackets_are_refused(parse):
    with pytest.raises(InputError, match=r"line 1.*brackets"):
        parse("(1, 2)\n(2, 3)\n")


def test_the_index_of_a_frame(parse):
    def rows(data, **options):
        return drain(edges_from(data, ReadOptions(**options))).rows

    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "p": [7, 8], "q": [9, 9]})
    indexed = frame.set_index(["source", "target"])
    assert rows(indexed) == parse(indexed.to_parquet()).rows == rows_of("1-2 2-3")
    assert rows(frame.set_index("source")) == rows_of("1-2 2-3")
    labelled = frame.set_axis(["p", "q", "r", "label"], axis=1).rename_axis("id")
    assert rows(labelled) == rows_of("1-2 2-3")
    assert rows(indexed, columns=(1, 2)) == rows_of("7-9 8-9")
    assert rows(indexed["p"], weight="native") == [("1", "2", 7), ("2", "3", 8)]
    unnamed = indexed.rename_axis([None, None])
    assert rows(unnamed[["p"]]) == parse(unnamed[["p"]].to_parquet()).rows == rows_of("1-2 2-3")
    with pytest.raises(InputError, match=r"--columns level_0,level_1.*--columns p,q"):
        rows(unnamed)
