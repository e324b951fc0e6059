import io
import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from bigkecc.formats.graphs import metis, webgraph
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_edges
from bigkecc.formats.writing.graph_files import write_matrix_market, write_metis
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job
from tests.formats.reading import read, rows_of

pytestmark = pytest.mark.kernels

BANNER = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("name", "vertices", "edges", "symmetric"),
    [
        ("chesapeake.mtx", 39, 170, True),
        ("Ragusa16.mtx", 24, 58, False),
        ("GD01_b.mtx", 18, 26, False),
        ("karate.graph", 34, 78, True),
        ("lesmis.graph", 77, 254, True),
        ("polblogs.graph", 1490, 16715, True),
        ("power.graph", 4941, 6594, True),
        ("foodweb-baydry.konect", 128, 2106, False),
    ],
)
def test_public_files_by_content_alone(real_graphs, parse, name, vertices, edges, symmetric):
    content = parse((real_graphs / "formats" / name).read_bytes(), "unnamed")
    assert (*content.counts, content.source.symmetric) == (vertices, edges, symmetric)


def test_public_weights_and_cut_off_download(real_graphs):
    assert (
        sum(row[2] for row in read(real_graphs / "formats/lesmis.graph", weight="native").rows)
        == 820
    )
    with pytest.raises(InputError, match=r"ca-GrQc.truncated.txt.gz: the gzip data is cut off"):
        read(real_graphs / "formats/ca-GrQc.truncated.txt.gz")


def test_public_webgraph_equals_its_edge_list(real_graphs):
    def arcs(path):
        batches = [
            b for b in read_edges([path], ReadOptions()).batches(Job()) if hasattr(b, "source")
        ]
        return np.sort(np.concatenate([batch.source << 32 | batch.target for batch in batches]))

    assert np.array_equal(
        arcs(real_graphs / "formats/cnr-2000"), arcs(real_graphs / "cnr-2000.parquet")
    )


@pytest.mark.parametrize(
    ("content", "symmetric"),
    [
        (BANNER + "real symmetric\n% c\n\n4 4 2\n1 2 5.0\n2 3 7e0\n", True),
        (BANNER + "integer general\r\n4 4 2\r\n1 2 5\r\n2 3 7", False),
        ("c x\np sp 4 2\nc y\na 1 2 5\na 2 3 7\n", False),
        ("p max 4 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 7\n", False),
        ("p edge 4 2\ne 1 2 5\ne 2 3 7\n", True),
        ("% c\n4 2 1\n2 5\n1 5 3 7\n% c\n2 7\n\n", True),
        ("4 2 011 2\r\n9 9 2 5\r\n9 9 1 5 3 7\r\n9 9 2 7\r\n9 9", True),
    ],
)
def test_declared_vertices_and_native_weights(parse, content, symmetric):
    found = parse(content, weight="native")
    assert found.rows == [("1", "2", 5), ("2", "3", 7)]
    assert (found.declared, found.source.symmetric) == (list("1234"), symmetric)
    assert "ignored its weights" in parse(content).notes


def test_the_two_sides_of_a_bipartite_graph_stay_apart(parse):
    assert parse("% bip unweighted\n1 1\n2 1\n").rows == [("1", "-1"), ("2", "-1")]
    matrix = parse(BANNER + "pattern general\n1 2 1\n1 1\n")
    assert (matrix.rows, matrix.declared) == ([("1", "-1")], ["1", "-1", "-2"])
    assert parse("% sym unweighted\n1 2\n").source.symmetric


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (BANNER + f"pattern general\n{10**12} {10**12} 1\n1 2\n", "in", "line 2.*limit"),
        (f"p edge {10**12} 1\ne 1 2\n", "in", "limit"),
        (f"{10**12} 1\n2\n1\n", "in.graph", "limit"),
        (f"{10**9} 1\n2\n1\n", "in.graph", "cut off"),
        (BANNER + "pattern general\n3 3 2\n1 2\n", "in", "1 entries.*declares 2"),
        (BANNER + "pattern general\n3 3 2\n1 2\n0 4\n", "in", "line 4.*declares"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "in", "dense"),
        ("3 2\n2\n1 3\n1\n", "in.graph", "missing from one"),
        ("3 2\n2\n1 4\n2\n", "in.graph", "line 3"),
        ("3 5\n2\n1 3\n2\n", "in.graph", "declares 5"),
        ("3 3\n2 3\n1 3\n1 2\n", "in", "--format metis"),
    ],
)
def test_headers_are_held_to(parse, content, name, message):
    with pytest.raises(InputError, match=message):
        parse(content, name)


def test_an_edge_list_named_graph_is_an_edge_list(parse):
    assert parse("1 2\n2 3\n3 1\n", "in.graph").rows == rows_of("1-2 2-3 3-1")


@pytest.mark.parametrize("seed", range(8))
def test_written_graph_files_read_back(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(metis, "_BLOCK", 7 + seed)
    graph = nx.gnm_random_graph(30, 10 * seed, seed)
    rows = [(*sorted(edge), sum(edge) % 5 + 1) for edge in graph.edges]
    count = 2 + seed % 2
    options = {"weight": "native"} if count == 3 else {}
    expected = sorted((str(u + 1), str(v + 1), w)[:count] for u, v, w in rows)

    def lists(vertices):
        arcs = np.array(
            [(v, (u + v) % 5 + 1) for u in vertices for v in graph[u]], np.int32
        ).reshape(-1, 2)
        return (np.array([graph.degree[u] for u in vertices]), *arcs.T)[:count]

    write_metis(tmp_path / "g.graph.gz", 30, len(rows), map(lists, (range(9), range(9, 30))), Job())
    content = read(tmp_path / "g.graph.gz", **options)
    assert (sorted(content.rows), len(content.declared)) == (expected, 30)

    columns = np.array(rows, np.int64).reshape(-1, 3).T[:count]
    write_matrix_market(tmp_path / "g.mtx", 30, len(rows), [columns], True, Job())
    assert sorted((v, u, *w) for u, v, *w in read(tmp_path / "g.mtx", **options).rows) == expected
    upper = scipy.sparse.triu(scipy.io.mmread(tmp_path / "g.mtx", spmatrix=False))
    assert sorted(zip(upper.row, upper.col, strict=True)) == sorted(row[:2] for row in rows)


def test_a_wrong_count_leaves_no_file(tmp_path):
    with pytest.raises(UsageError):
        write_matrix_market(tmp_path / "g.mtx", 3, 2, [np.array([[0], [1]])], False, Job())
    assert not list(tmp_path.iterdir())


def saved(save, *arguments):
    file = io.BytesIO()
    save(file, *arguments)
    return file.getvalue()


def ipc(new, table):
    def save(file):
        with new(file, table.schema) as writer:
            writer.write_table(table, 2)

    return saved(save)


PAIRS = np.array([[1, 2], [2, 3], [3, 4], [4, 1], [559903, 1]])
TABLE = pa.table({"x": list("abcde"), "dst": PAIRS[:, 1], "src": PAIRS[:, 0].astype(str)})
BINARY = {
    "rows.npy": saved(np.save, PAIRS.astype(">i4")),
    "fortran.npy": saved(np.save, np.asfortranarray(PAIRS.astype(float))),
    "wide.npy": saved(np.save, np.ascontiguousarray(PAIRS.T)),
    "strings.npy": saved(np.save, PAIRS.astype("U7")),
    "records.npy": saved(np.save, np.rec.fromarrays(PAIRS.T[::-1], names="to,from")),
    "wide.npz": saved(np.savez_compressed, np.ascontiguousarray(PAIRS.T)),
    "pairs.bin32": PAIRS.astype("<u4").tobytes(),
    "pairs.bin64": PAIRS.astype("<u8").tobytes(),
    "parquet": saved(lambda file: pq.write_table(TABLE, file, row_group_size=2)),
    "ipc-file": ipc(pa.ipc.new_file, TABLE),
    "ipc-stream": ipc(pa.ipc.new_stream, TABLE),
}


@pytest.mark.parametrize("name", BINARY)
def test_binary_formats(parse, name):
    assert parse(BINARY[name], name).rows == rows_of("1-2 2-3 3-4 4-1 559903-1")
    with pytest.raises(InputError, match=name):
        parse(BINARY[name][:-13], name)


def test_raw_pairs_that_start_like_gzip(parse):
    assert parse(PAIRS[4].astype("<u4").tobytes(), format="bin32").rows == rows_of("559903-1")


def test_pickles_are_not_loaded(parse):
    with pytest.raises(InputError, match="objects"):
        parse(saved(np.save, PAIRS.astype(object)))


def gamma(number):
    return f"{number + 1:b}".zfill(2 * (number + 1).bit_length() - 1)


def zeta3(number):
    level = ((number + 1).bit_length() - 1) // 3
    least = 1 << 3 * level
    short = number + 1 < 2 * least
    return "0" * level + "1" + f"{number + 1 - least * short:b}".zfill(3 * level + 3 - short)


def encode_webgraph(lists):
    """BV with a window of 1 and intervals of exactly 2, from the published description."""

    def gaps(vertex, starts, length):
        for at, start in enumerate(starts):
            first = 2 * (start - vertex) if start >= vertex else 2 * (vertex - start) - 1
            yield start - starts[at - 1] - length - 1 if at else first

    bits = ""
    for vertex, successors in enumerate(lists):
        bits += gamma(len(successors))
        if not successors:
            continue
        model = lists[vertex - 1] if vertex % 3 else []
        bits += "01" if model else "1"
        if model:
            blocks = [0]
            for other in model:
                if (other in successors) != len(blocks) % 2:
                    blocks.append(0)
                blocks[-1] += 1
            bits += gamma(len(blocks) - 1)
            bits += "".join(gamma(size - (at > 0)) for at, size in enumerate(blocks[:-1]))
        if extra := [other for other in successors if other not in model]:
            starts = [other for other in extra if other % 3 == 0 and other + 1 in extra]
            bits += gamma(len(starts)) + "".join(
                gamma(gap) + "1" for gap in gaps(vertex, starts, 2)
            )
            single = [other for other in extra if other not in starts and other - 1 not in starts]
            bits += "".join(map(zeta3, gaps(vertex, single, 0)))
    bits += "0" * (-len(bits) % 8)
    properties = (
        f"nodes={len(lists)}\narcs={sum(map(len, lists))}\nwindowsize=1\nminintervallength=2\n"
    )
    return int(bits, 2).to_bytes(len(bits) // 8), properties


def random_lists(seed):
    chance = random.Random(seed)
    return [sorted(chance.sample(range(40), chance.choice([0, 1, 5, 30, 40]))) for _ in range(40)]


@pytest.mark.parametrize("seed", range(10))
def test_webgraph_across_blocks_and_buffers(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(webgraph, "_BLOCK", 1 + 3 * seed)
    monkeypatch.setattr(webgraph, "BATCH_ROWS", 4 + 4 * seed)
    lists = random_lists(seed)
    data, properties = encode_webgraph(lists)
    (tmp_path / "g.graph").write_bytes(data)
    with pytest.raises(InputError, match=r"g\.properties"):
        read(tmp_path / "g.graph")
    (tmp_path / "g.properties").write_text(properties)
    content = read(tmp_path / "g.*")
    assert content.rows == [(str(u), str(v)) for u, row in enumerate(lists) for v in row]
    assert content.declared == list(map(str, range(40)))
    (tmp_path / "g.graph").write_bytes(data[:-2])
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path)
