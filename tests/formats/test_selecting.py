"""`--where`, ids of several columns, and `--vertices`."""

import io
import json
import operator

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import bigkecc
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.memory import edges_from
from bigkecc.runtime.errors import InputError, UsageError
from tests.formats.reading import drain, rows_of

pytestmark = pytest.mark.kernels

TESTS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}


@pytest.fixture(params=["csv", "decimal commas", "parquet", "feather", "frame", "arrow"])
def read(request, parse):
    def read(frame, **options):
        if request.param == "csv":
            return parse(frame.to_csv(index=False), **options)
        if request.param == "decimal commas":
            marked = frame.astype({name: "Int64" for name in frame if name.startswith("id")})
            return parse(marked.to_csv(index=False, sep=";", decimal=","), **options)
        if request.param in ("parquet", "feather"):
            getattr(frame, f"to_{request.param}")(file := io.BytesIO())
            return parse(file.getvalue(), **options)
        data = frame if request.param == "frame" else pa.table(frame)
        return drain(edges_from(data, ReadOptions(**options)))

    return read


def pairs(frame):
    return [(str(u), str(v)) for u, v in zip(frame.source, frame.target, strict=True)]


@pytest.mark.parametrize("sign", TESTS)
def test_where_agrees_with_pandas(read, sign):
    draw = np.random.default_rng(0).integers
    frame = pd.DataFrame({name: draw(0, 9, 300) for name in ("source", "target", "n")})
    frame["p"] = (draw(0, 10, 300) / 10).astype(np.float32)
    frame["big"] = 2**60 + draw(0, 3, 300)
    frame.loc[::7, "p"] = np.nan
    test = TESTS[sign]
    expected = frame[test(frame.p, np.float32(0.7)) & frame.p.notna() & (frame.n > 2)]
    content = read(frame, where=[f"p {sign} 0.7", "3>2"])
    assert content.rows == pairs(expected)
    assert (
        f"kept {len(expected)} of 300 rows; {(frame.p.isna() & (frame.n > 2)).sum()}"
        in content.notes
    )
    assert read(frame, where=f"big{sign}{2**60 + 1}").rows == pairs(
        frame[test(frame.big, 2**60 + 1)]
    )


def test_where_on_words_truths_and_dates(read):
    frame = pd.DataFrame(
        {
            "source": [1, 2, 3],
            "target": [2, 3, 4],
            "kind": ["a b", "c", None],
            "sure": [True, False, True],
            "day": pd.to_datetime(["2020-01-01", "2021-06-01", "2022-01-01"]),
        }
    )
    assert read(frame, where="kind==a b").rows == rows_of("1-2")
    assert read(frame, where="KIND != 'a b'").rows == rows_of("2-3")
    assert read(frame, where="sure==true").rows == rows_of("1-2 3-4")
    assert read(frame, where="day>=2021-06-01").rows == rows_of("2-3 3-4")
    assert read(frame, where="day<=2021-06-01").rows == rows_of("1-2 2-3")
    assert read(frame, where="source>9").rows == []
    with pytest.raises(InputError, match=r"(line 2|row 1).*not a number"):
        read(frame, where="kind>1")
    with pytest.raises(InputError, match="no one column named 'score'"):
        read(frame, where="score>1")


def test_rows_that_fail_are_not_checked_and_the_others_keep_their_place(read):
    frame = pd.DataFrame({"id1": [1, 2, 3, 4], "id2": [2, None, 4, None], "w": [-1, 0, 2.5, 1]})
    options = {"weight": "w", "weight_scale": 2}
    assert read(frame, where="w>1", **options).rows == [("3", "4", 5)]
    with pytest.raises(InputError, match=r"(line 5|row 4).*missing"):
        read(frame, where="w>0", **options)
    content = read(frame, where="w>0", on_bad_row="skip", **options)
    assert (content.rows, content.source.skipped_rows) == ([("3", "4", 5)], 1)


def test_where_over_many_blocks(parse):
    text = "".join(f"{at} {at + 1} {at % 10}\n" for at in range(100_000))
    content = parse(text, where="3==9", columns="1,2")
    assert content.rows == [(str(at), str(at + 1)) for at in range(9, 100_000, 10)]
    with pytest.raises(InputError, match="line 100001"):
        parse(text + "1 2 x\n", where="3>5", columns="1,2")


@pytest.mark.parametrize("where", ["p", "p=1", "p=>1", ">1", "p>", "p>0,9", "p>1 and q<2", 3])
def test_wrong_conditions(where):
    with pytest.raises(UsageError, match="--where"):
        ReadOptions(where=where)


def test_where_needs_columns(parse):
    with pytest.raises(InputError, match="no columns for --where"):
        parse("p edge 2 1\ne 1 2\n", where="3>1")


def test_ids_of_several_columns(read):
    frame = pd.DataFrame(
        {"a": ["x", "y", "x+1"], "id_l": [1, 1, 2], "c": ["y", "x", "x"], "id_r": [1.0, 2.0, None]}
    )
    for columns in ("a+id_l,c+id_r", "1+2,3+4", (["a", "id_l"], ("c", 4))):
        assert read(frame[:2], columns=columns).rows == [("x+1", "y+1"), ("y+1", "x+2")]
    with pytest.raises(InputError, match=r"(line 4|row 3).*missing"):
        read(frame, columns="a+id_l,c+id_r")


def test_joined_ids_never_collide_and_a_name_may_hold_a_plus(read):
    frame = pd.DataFrame(
        {"a": ["x+y", "x\\"], "b": ["z", "y"], "c": ["x", "x+"], "d": ["y+z", "y"]}
    )
    assert read(frame, columns="a+b,c+d").counts == (4, 2)
    assert read(frame.rename(columns={"d": "a+b"}), columns="a+b,c").rows[0] == ("y+z", "x")


@pytest.mark.parametrize(
    "content",
    [
        "1\n7\n8\n",
        "\ufeffid\r\n7\r\n8.0\r\n\r\n",
        "# all of them\n7 Ann Lee\n8 Bob Ray\n",
        'label,Id\n"Lee, Ann",7\nBob,8\n',
        ",who\n0,7\n1,8\n",
        "sep=;\nPeople;\nid;name\n7;Ann\n8;Bob\n",
        pd.DataFrame({"age": [30, 40], "node_id": [7, 8]}).to_parquet(),
    ],
    ids=range(7),
)
def test_a_file_of_vertices(tmp_path, content):
    path = tmp_path / "nodes"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    (tmp_path / "edges").write_text("1;2;5\n2;3;1\n")
    graph = bigkecc.convert(tmp_path / "edges", vertices=path, where="3>1", weight=3)
    assert (graph.vertices.tolist(), graph.num_edges) == ([1, 2, 7, 8], 1)


def test_vertices_by_name_and_in_several_columns(tmp_path):
    def ids(content, edges, **options):
        (path := tmp_path / "nodes.csv").write_text(content)
        return bigkecc.from_edges(edges, vertices=path, **options).vertices.tolist()

    assert ids("New York\nSan Jose\n", [("a", "b")]) == ["New York", "San Jose", "a", "b"]
    assert ids("name\nc\n", [("a", "b")]) == ["a", "b", "c"]
    assert ids("Node Id\nNew York\n", [("a", "b")]) == ["New York", "a", "b"]
    assert ids("", [(1, 2)]) == [1, 2]
    links = pd.DataFrame({"set_l": ["x"], "id_l": [1], "set_r": ["y"], "id_r": [1]})
    for content in ("age,id,set\n30,2,x\n", "x,2\n", "x+2\n"):
        assert ids(content, links, columns="set_l+id_l,set_r+id_r") == ["x+1", "x+2", "y+1"]
    with pytest.raises(InputError, match=r"nodes.csv, line 3"):
        ids("id\n1\nNA\n", [(1, 2)])
    with pytest.raises(InputError, match="one on each line"):
        ids("1,2,3,4\n", [(1, 2)])


@pytest.mark.parametrize(
    "vertices",
    [
        [3],
        range(1, 4),
        {3},
        np.array([3]),
        pd.Series([3]),
        pd.DataFrame({"id": [3]}),
        pa.array([3]),
    ],
)
def test_vertices_in_memory(vertices):
    assert bigkecc.from_edges([(1, 2)], vertices=vertices).vertices.tolist() == [1, 2, 3]


def test_commands_select_and_say_what_they_read(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("p,id_l,id_r\n0.9,1,2\n0.95,2,3\n0.2,3,4\n")
    (tmp_path / "all.txt").write_text("9\n")
    flags = "--where", "p>0.5", "--where", "p<=0.9", "--vertices", "all.txt"
    for command in (("convert", "links.csv", "-o", "g", "--force"), ("core", "links.csv")):
        summary, facts = cli(*command, *flags)[1], json.loads(cli(*command, *flags, "--json")[1])
        assert (facts["vertices"], facts["edges"], facts["ids"]) == (3, 1, "int64")
        assert "ids are integers" in summary
        for said in ("with a header", "'id_l' and 'id_r'", "kept 1 of 3 rows"):
            assert said in summary and said in " ".join(facts["notes"])
    status, _, err = cli("core", "g", *flags)
    assert status == 2 and "--where is for edge lists" in err
    (tmp_path / "job.toml").write_text(
        'output = "out"\nsteps = [{run = "convert"}]\n'
        '[graphs.g]\ninput = "links.csv"\nwhere = ["p>0.5"]\nvertices = "all.txt"\n'
    )
    assert cli("batch", "job.toml")[0] == 0
    assert bigkecc.open("out/g/graph.zarr").vertices.tolist() == [1, 2, 3, 9]
