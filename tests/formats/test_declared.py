"""Headers that declare what follows: held to where they can be, and understood where they stray."""

import re

import numpy as np
import pytest

import bigkecc
from bigkecc.runtime.errors import InputError, ResourceError, UsageError
from tests.formats.reading import rows_of
from tests.formats.test_graph_formats import BANNER

TRIANGLE = rows_of("2-1 3-1 3-2")


@pytest.mark.parametrize("comment", ["%3 3 3", "% 3 3 3 ", "% a\n%3\t3\t3\n% b"])
@pytest.mark.parametrize(
    "content",
    [
        "pattern symmetric\n{}\n2 1\n3 1\n3 2\n",
        "integer general\n{}\n2 1 2\n3 1 1\n3 2 1\n",
        "real general\r\n{}\r\n2 1 0.5\r\n3 1 1\r\n3 2 1\r\n",
    ],
)
def test_sizes_in_a_comment(parse, comment, content):
    found = parse(BANNER + content.format(comment))
    assert (found.rows, found.declared) == (TRIANGLE, list("123"))
    assert "for the line of sizes" in found.notes


def test_a_line_of_sizes_outranks_a_comment(parse):
    found = parse(BANNER + "integer general\n% 9 9 4\n3 3 3\n2 1 1\n3 1 1\n3 2 1\n")
    assert (found.rows, found.declared) == (TRIANGLE, list("123"))
    with pytest.raises(InputError, match="declares 3"):
        parse(BANNER + "pattern general\n%3 3 3\n2 1\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("p edge 9 8\n", "e {} {}\n"),
        ("p sp 9 8\n", "a {} {} 1\n"),
        ("p tw 9 8\n", "{} {}\n"),
        (BANNER + "pattern general\n9 9 8\n", "{} {}\n"),
        ("% sym unweighted\n% 8 9 9\n", "{} {}\n"),
    ],
)
def test_a_file_cut_at_any_line_is_refused(parse, header, row):
    rows = [row.format(at, at + 1) for at in range(1, 9)]
    assert parse(header + "".join(rows)).counts == (9, 8)
    for kept in range(8):
        with pytest.raises(InputError, match=f"has {kept} .* declares 8; it is cut off"):
            parse(header + "".join(rows[:kept]))


def test_dimacs_edges_counted_or_listed_twice(parse):
    assert "both ends" in parse("p edge 2 1\ne 1 2\ne 2 1\n").notes
    assert "both ends" in parse("p edge 2 2\ne 1 2\n", on_bad_row="skip").notes


@pytest.mark.parametrize("banner", ["% asym dynamic", "% sym positive", "%bip unweighted"])
@pytest.mark.parametrize("mark", [" ", "\t", ","])
@pytest.mark.parametrize("end", [" 9\n", ""])
def test_konect_removals_are_refused(parse, banner, mark, end):
    rows = "1 2 +1 7\n" * 30_000 + "1 2 -1" + end
    with pytest.raises(InputError, match=r"dynamic network.*removes an edge"):
        parse(f"{banner}\n{rows.replace(' ', mark)}", on_bad_row="skip")


@pytest.mark.parametrize(
    "content",
    [
        "% sym signed\n1 2 -1\n2 3 1\n",
        "% sym dynamic\n1 2 1 -1\n2 3 1 -1\n",
        "% sym unweighted\n1,2\n2,3\n",
        "% sym unweighted\n1; 2\n2; 3\n",
        "% sym unweighted\nsource,target\n1,2\n2,3\n",
        "% sym posweighted\n1 2\t0,5\n2\t3 1\n",
    ],
)
def test_konect_rows_that_are_all_edges(parse, content):
    assert parse(content).rows == rows_of("1-2 2-3")


@pytest.mark.parametrize("memory", ["64MiB", "2GiB"])
@pytest.mark.parametrize(
    "content", [BANNER + "pattern general\n{0} {0} 1\n1 2\n", "p edge {0} 1\ne 1 2\n"]
)
def test_more_vertices_than_the_budget_holds(tmp_path, content, memory):
    (tmp_path / "g").write_text(content.format(2**31 - 2))
    with pytest.raises(ResourceError, match=r"2,147,483,646 vertices that .*g declares") as caught:
        bigkecc.convert(tmp_path / "g", tmp_path / "g.zarr", memory=memory)
    assert int(re.findall(r"--memory (\d+)MiB", str(caught.value))[0]) > 48 << 10
    assert [file.name for file in tmp_path.iterdir()] == ["g"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(1, 2, 0), (2, 3, 1)], "not 0"),
        ([(1, 2, 2**31)], "not 2147483648"),
    ],
)
def test_what_metis_rejects_is_not_exported(tmp_path, rows, cause):
    with pytest.raises(UsageError, match=cause):
        bigkecc.export(bigkecc.from_edges(np.array(rows), weight=3), tmp_path / "g.graph")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "content",
    [
        "%%MatrixMarket\xa0matrix\xa0coordinate\xa0pattern\xa0symmetric\n4 4 2\n1 2\n2 3\n",
        f"% a licence\n%\n{BANNER}pattern symmetric\n4 4 2\n1 2\n2 3\n",
        "P EDGE 4 2\nE 1 2\nE 2 3\n",
        "p edge 4 2 0\nd 2 L2\nv 1 3 4\nx SEED 1\ne 1 2\n% a remark\ne 2 3\n",
    ],
)
def test_headers_in_other_spellings(parse, content):
    found = parse(content)
    assert (found.rows, found.declared) == (rows_of("1-2 2-3"), list("1234"))
    assert found.source.symmetric


def test_a_spoilt_banner_is_no_edge(parse):
    with pytest.raises(InputError, match="line 1: expected Matrix Market"):
        parse(f"\x1b[31m{BANNER}pattern general\x1b[0m\n4 4 2\n1 2\n2 3\n")
