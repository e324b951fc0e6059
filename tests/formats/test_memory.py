import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.memory import edges_from
from bigkecc.runtime.errors import InputError, UsageError
from tests.formats.reading import drain, rows_of

pytestmark = pytest.mark.kernels

ROWS = [(1, 2, 5), (2, 3, 7)]
COLUMNS = {"weight": [5, 7], "target": [2, 3], "source": [1, 2]}


def rows(data, **options):
    return drain(edges_from(data, ReadOptions(**options)))


class OnlyAStream:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(COLUMNS).__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        [["1", 2.0, 5.0], [np.int8(2), "3", "7"]],
        *(np.array(ROWS, dtype) for dtype in (np.uint8, np.uint64, np.float32, str, bytes, object)),
        *(pd.DataFrame(COLUMNS).astype(dtype) for dtype in (int, "Int32", str, "category", object)),
        pd.DataFrame(ROWS, index=["x", "y"]),
        pa.table(COLUMNS),
        pa.table(
            {
                name: pa.array(["0", *map(str, values)]).dictionary_encode()[1:]
                for name, values in COLUMNS.items()
            }
        ),
        pa.table(
            {name: pa.array(map(str, values), pa.string_view()) for name, values in COLUMNS.items()}
        ),
        OnlyAStream(),
    ],
)
def test_containers(data):
    assert rows(data).rows == rows_of("1-2 2-3")
    assert rows(data, weight="native", weight_scale=2).rows == [("1", "2", 10), ("2", "3", 14)]


@pytest.mark.parametrize("data", [[], iter(()), np.array([]), pd.DataFrame(), pa.table({})])
def test_empty(data):
    assert rows(data).rows == []


def test_categories_of_string_views_as_polars_gives_them():
    names = pa.DictionaryArray.from_arrays(
        pa.array([1, 0], pa.uint32()), pa.array(["a", "b"], pa.string_view())
    )
    assert rows(pa.table({"u": names, "v": [1, 2]})).rows == rows_of("b-1 a-2")


def test_iterators_and_extreme_ids():
    pairs = [(-(2**63), 2**64 - 1), (2**63, 0), (-1, 5)]
    assert rows(iter(pairs)).rows == [(str(u), str(v)) for u, v in pairs]
    assert rows(nx.path_graph(3).edges).rows == rows_of("0-1 1-2")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([(1, 2), (3,)], "row 2"),
        (["ab"], "row 1"),
        ([("a", "b"), ("\ud800", "b")], "row 2.*Unicode"),
        ([1, 2], "row 1"),
        ([(1, 2), (1, None)], "row 2.*missing"),
        ([(1, 2), ((0, 1), 2)], "row 2.*integer or a string"),
        ([(1, 2)] * 70_000 + [(1.5, 2)], "row 70001"),
        (np.array([[2.0**60, 1]]), "exact"),
        (np.ones((2, 9)), "shape"),
        (pa.table({"a": [1, None], "b": [1, 2]}), "row 2.*missing"),
        (pa.table({"a": [True], "b": [1]}), "bool"),
    ],
)
def test_bad_rows(data, message):
    with pytest.raises(InputError, match=message):
        rows(data)


def test_skipping_and_wrong_types():
    table = pa.table({"a": ["x", None, "y", "z"], "b": [1, 2, 3, 4], "w": [1, 1, -1, None]})
    content = rows(table, weight="w", on_bad_row="skip")
    assert (content.rows, content.source.skipped_rows) == ([("x", "1", 1)], 3)
    for data in ("edges.csv", {1: [2]}, 5):
        with pytest.raises(UsageError):
            rows(data)
