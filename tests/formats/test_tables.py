import csv

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bigkecc.formats.writing.tables import check_table_path, write_table
from bigkecc.runtime.errors import ResourceError, UsageError
from bigkecc.runtime.job import Job
from tests.formats.reading import read

pytestmark = pytest.mark.kernels

NAMES = ["source", "target"]
awkward = st.sampled_from(
    ["12.0", "1e+05", "1E+05", "007", "12", "source", "target", "\ufeffa", "\x1a", "NA", "=1"]
)
ids = st.one_of(awkward, st.text(max_size=5), st.text(' ,;\t"\r\n#%a1.0{', max_size=5))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(ids, ids)), st.sampled_from([(".csv", ","), (".tsv", "\t")]))
@example([("source", "target")], (".csv", ","))
def test_any_strings_come_back(tmp_path_factory, rows, kind):
    path = tmp_path_factory.getbasetemp() / f"strings{kind[0]}"
    columns = [pa.array(["unused"] + [row[at] for row in rows], pa.string())[1:] for at in (0, 1)]
    assert write_table(path, NAMES, [columns], Job()) == len(rows)
    assert read(path).rows == rows
    with path.open(newline="", encoding="utf-8") as file:
        assert list(map(tuple, csv.reader(file, delimiter=kind[1])))[1:] == rows


def test_numbers_print_as_python_prints_them(tmp_path):
    sizes = [10**power + step for power in range(19) for step in (-1, 0, 1)]
    sizes += np.random.default_rng(0).integers(0, 10**8, 70_000).tolist()
    signed = [-(2**63), 2**63 - 1, *sizes, *(-size for size in sizes)]
    unsigned = [value % 2**64 for value in signed]
    write_table(
        tmp_path / "a.csv", NAMES, [[np.array(signed), np.array(unsigned, np.uint64)]], Job()
    )
    assert (tmp_path / "a.csv").read_text().split()[1:] == [
        f"{u},{v}" for u, v in zip(signed, unsigned, strict=True)
    ]


def test_standard_output_floats_and_sparing_quotes(capfd):
    batches = [
        [pa.array(["a b", "c,d"]), np.array([2.0, 0.1])],
        [pa.array(["1.5"]), np.array([1e17])],
    ]
    write_table("-", ["vertex", "weight"], batches, Job())
    assert capfd.readouterr().out == 'vertex,weight\na b,2\n"c,d",0.1\n1.5,100000000000000000\n'


@pytest.mark.parametrize("suffix", ["csv.gz", "TSV.bz2", "txt.xz", "edges.zst", "parquet"])
@pytest.mark.parametrize("count", [0, 3])
def test_every_suffix(tmp_path, suffix, count):
    batch = [np.arange(count, dtype=np.int32), pa.array(["x"] * count, pa.large_string())]
    assert write_table(tmp_path / f"a.{suffix}", NAMES, [batch, batch], Job()) == 2 * count
    assert read(tmp_path / f"a.{suffix}").rows == [(str(at), "x") for at in range(count)] * 2
    if suffix == "parquet":
        assert pq.read_schema(tmp_path / "a.parquet").types == [pa.int32(), pa.large_string()]


@pytest.mark.parametrize("name", ["a.csv.gz", "a.parquet"])
def test_a_failure_keeps_the_old_file(tmp_path, name):
    def batches():
        yield [np.arange(3)] * 2
        raise KeyError

    (tmp_path / name).write_text("old")
    with pytest.raises(KeyError):
        write_table(tmp_path / name, NAMES, batches(), Job())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_bad_paths_are_refused_early(tmp_path):
    for name in ("a.xlsx", "a", "a.gz", "a.parquet.gz"):
        with pytest.raises(UsageError, match="suffix"):
            check_table_path(tmp_path / name)
    with pytest.raises(ResourceError, match="directory"):
        check_table_path(tmp_path / "no" / "a.csv")
