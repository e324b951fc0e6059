import csv
import io
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bigkecc.formats.options import ReadOptions
from bigkecc.formats.text import rows as text_module
from bigkecc.runtime.errors import InputError, UsageError
from tests.formats.reading import rows_of

pytestmark = pytest.mark.kernels
seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)

SAVED = [
    "1 2\n2 3\n30 1",
    "1\t2\r\n2\t3\r\n30\t1\r\n",
    "1,2\r2,3\r30,1\r",
    "\ufeffSource;Target\n1;2\n2;3\n30;1\n",
    "  1   2 \n\n2\t 3\n \n30 1\n\x1a",
    "# a comment\n% another\n#third one\n1 2\n# more\n2 3 # why\n30 1\n",
    '"from","to"\n"1","2"\n"2","3"\n"30","1"\n',
    "My graph\n\nid_1,id_2\n1,2\n,\n2,3\n30,1\n",
    "My graph\nsource target\n1 2\n2 3\n30 1\n",
    "Edges,,\nu,v,kind\n1,2,x\n2,3,\n30,1,y z\n",
    "sep=;\na;b\n1;2\n2;3\n30;1\n",
    ",0,1\n0,1,2\n1,2,3\n2,30,1\n",
    "Unnamed: 0,u,v\n0,1,2\n1,2,3\n2,30,1\n",
    '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 30 1\n',
    "year,Target,Source\n1999,2,1\n2000,3,2\n2001,1,30\n",
    "0,1\n1.0,2.0\n2.0,3.0\n30.0,1.0\n",
    "1.000000000000000000e+00 2.000000000000000000e+00\n2 3\n3e+01 1\n",
    "1E+00,2E+00\n2,3\n3.0E+01,1\n",
    "1, 2\n2 , 3\n30,\t1\n",
    "1 2 {}\n2 3 {'a': 1, 'b': 2}\n30 1 {}\n",
    "from,to\n1,2\nfrom,to\n2,3\n\ufefffrom,to\n30,1\n",
    "1|2|\n2|3|\n30|1|\n",
    *(
        "from\tto\r\n1\t2\r\n2\t3\r\n30\t1".encode(code)
        for code in ("utf-16", "utf-16-be", "utf-32")
    ),
    "# café\n1 2\n2 3\n30 1\n".encode("cp1252"),
]


@pytest.mark.parametrize("content", SAVED)
def test_text_as_it_is_saved(parse, content):
    assert parse(content).rows == rows_of("1-2 2-3 30-1")


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("007 7\n7 +7\n", "007-7 7-+7"),
        ("NA,null\nNaN,None\n", "NA-null NaN-None"),
        ("C# http://x/a#b%20\nF# 5%\n", "C#-http://x/a#b%20 F#-5%"),
        ("source,target\n#a,b\n# a comment\nc,d\n", "#a-b c-d"),
        ("#a #b\n#b #c\n", "#a-#b #b-#c"),
        ("1.0 1.5\n1.10 1.1\n", "1.0-1.5 1.10-1.1"),
        ("node1 node2\nnode2 node3\n", "node1-node2 node2-node3"),
        ("protein1 protein2\nP5 Q7\n", "P5-Q7"),
        ("a,b\nb,c\n", "a-b b-c"),
        ("0,1\na,b\nb,c\n", "a-b b-c"),
        ("0,1\n1,2\n2,0\n", "0-1 1-2 2-0"),
        ("from,to\na,b\nfrom,to\nb,c\n", "a-b b-c"),
        ("1 2\n1.23457E+11 2\n", "1-2 1.23457E+11-2"),
        ("x 1\n1 2\n", "x-1 1-2"),
        ("", ""),
        ("# nothing\n\n", ""),
        ("source,target\n", ""),
    ],
)
def test_ids_stay_what_they_were(parse, content, rows):
    assert parse(content).rows == rows_of(rows)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2\n3\n4 5\n", {}, "line 2: '3'.*too few"),
        ("3\n1 2\n4 5\n", {}, "line 1"),
        ("# c\r\n\r\n1,2\r\n3,\r\n", {}, "line 4.*empty"),
        ("1 2\n3 4\n5 6 7\n", {}, "line 3.*--columns"),
        ("New York Boston\nA B\nB C\n", {}, "line 1.*--columns"),
        ('from,to\n"a\nb",c\n"d,e\n', {}, "line 4.*never closed"),
        ('from,to\n"a"b,c\n', {}, "line 2.*closing quote"),
        ("from,to\nJosé,b\n".encode("cp1252"), {"on_bad_row": "skip"}, "line 2.*--encoding"),
        ("from,to\n#DIV/0!,2\n3,4\n", {}, "line 2.*--comment"),
        ("#my friends\nann bob\nbob cy\n", {}, "line 1.*--comment"),
        ("0,1\n" + "5,6\n" * 9, {}, "--header or --no-header"),
        ("".join(f"{at},{at * 7 + 5},3\n" for at in range(6)), {}, "--columns 2,3"),
        ("1 2 0.5\n", {"weight": 3, "on_bad_row": "skip"}, "line 1.*--weight-scale"),
        ("1 2 1\n1 3 -1\n", {"weight": 3}, "line 2.*negative"),
        ("1 2 1\n1 3 nan\n", {"weight": 3}, "line 2.*not a number"),
        ("1 2 1\n1 3 9000\n", {"weight": 3, "weight_scale": 1e15}, r"line 2.*2\^61"),
        ("1 2\n", {"weight": "native"}, "no column of weights"),
        ("1 2\n", {"weight": 2}, "two columns"),
        ("from,to\n1,2\n", {"columns": "from,too"}, "'too'.*from, to"),
        ("<!DOCTYPE html>\n<html lang=en>", {}, "web page"),
        ("*Vertices 3\n1 a\n", {}, "Pajek"),
        (bytes(range(8)) * 9, {}, "--format bin32"),
    ],
)
def test_refusals_name_the_cause(parse, content, options, message):
    with pytest.raises(InputError, match=f"in.txt.*{message}"):
        parse(content, **options)


def test_options_settle_doubts(parse):
    assert parse("a,b\n1,2\n", header=False).rows == rows_of("a-b 1-2")
    assert parse("0,1\n1,2\n", header=True).rows == rows_of("1-2")
    assert parse("a:b,c\n", delimiter=":").rows == [("a", "b,c")]
    assert parse("é ü\n".encode("cp1252"), encoding="cp1252").rows == [("é", "ü")]
    assert parse("#my friends\nann bob\n", comment="#").rows == rows_of("ann-bob")
    assert parse("#1 2\n3 4\n", comment="none").rows == rows_of("#1-2 3-4")
    assert parse("x;y;w\nb;a;0,5\n", columns="y,1", weight="W", weight_scale=10).rows == [
        ("a", "b", 5)
    ]
    assert parse("# from to w\n1 2 3\n", weight="w").rows == [("1", "2", 3)]


def test_notes_say_what_was_assumed(parse):
    assert "ignored column 3" in parse("1 2 9\n").notes
    assert "--header" in parse("0,1\n1,2\n").notes
    assert "--no-header" in parse("a,b\n1,2\n").notes
    assert "--comment none" in parse("1 2\n#3 4\n").notes
    assert "--comment none" in parse("#3 4\n1 2\n").notes
    assert "'x9'" in parse("1 2\n" * 9 + "x9 3\n").notes
    assert "thousands" in parse("1;2;1.200\n", weight=3, weight_scale=10).notes
    assert "are 0 once rounded" in parse("1 2 0.01\n", weight=3, weight_scale=10).notes


def test_skipped_rows_are_counted(parse):
    content = parse('1,2\n3\n4,5\n"6,7\n8,\n9,10\n', on_bad_row="skip")
    assert content.rows == rows_of("1-2 4-5 9-10")
    assert content.source.skipped_rows == 3 and "line 2" in content.notes


def test_a_string_after_many_blocks_of_integers(parse):
    clean = "1000001 1000002\r\n" * 300_000
    assert parse(clean + "x 7\r\n8 9").rows[299_999:] == rows_of("1000001-1000002 x-7 8-9")
    with pytest.raises(InputError, match="line 300001:"):
        parse(clean + "x\n")


def test_an_endless_line_is_refused(parse):
    with pytest.raises(InputError, match=r"line 2.*4 MiB"):
        parse("1 2\n" + "7" * (5 << 20))


def test_clean_text_needs_neither_arrow_nor_the_general_scanner(tmp_path):
    (tmp_path / "in.csv").write_text("# note\nfrom,to,weight\r\n1,2,3\r\n\r\n-4,5,6")
    script = """if True:
        import sys
        from bigkecc.formats import read
        from bigkecc.formats.text import scan_fields
        from bigkecc.runtime.job import Job
        source = read.read_edges(["in.csv"], read.ReadOptions(weight=3))
        assert [batch.source.tolist() for batch in source.batches(Job())] == [[1, -4]]
        assert "pyarrow" not in sys.modules and not scan_fields.scan_fields.overloads
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "a"},
        {"columns": (0, 1)},
        {"columns": "1,1"},
        {"format": "gml"},
        {"delimiter": "ab"},
        {"encoding": "hex"},
        {"weight_scale": 2},
        {"weight": 3, "weight_scale": float("nan")},
        {"on_bad_row": "warn"},
    ],
)
def test_wrong_options(options):
    with pytest.raises(UsageError):
        ReadOptions(**options)


integers = st.one_of(
    st.integers(-(2**63) - 2, 2**64 + 2),
    st.builds(lambda power, step: 10**power + step, st.integers(0, 20), st.integers(-1, 1)),
    st.builds(
        lambda at, step: at + step, st.sampled_from([-(2**63), 2**63, 2**64]), st.integers(-9, 9)
    ),
)


@seeded
@given(
    st.lists(st.tuples(integers, integers), min_size=1),
    st.sampled_from([" ", "\t", ",", "  ", ", "]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.integers(64, 200),
)
def test_integers_of_any_size_across_blocks(parse, rows, delimiter, ending, window):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_module, "MAX_ROW_BYTES", window)
        content = ending.join(f"{u}{delimiter}{v}" for u, v in rows)
        assert parse(content, format="text", header=False).rows == [
            (str(u), str(v)) for u, v in rows
        ]
        with pytest.raises(InputError, match=f"line {len(rows) * len(ending.splitlines()) + 1}:"):
            parse(content + ending + "5", format="text", header=False)


names = st.text('ab7,;"\n\r\t é#', min_size=1, max_size=8)


@seeded
@given(st.lists(st.tuples(names, names)), st.sampled_from(",;\t "), st.integers(64, 200))
def test_agrees_with_the_csv_module(parse, rows, delimiter, window):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows([("from", "to"), *rows])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_module, "MAX_ROW_BYTES", window)
        assert parse(file.getvalue()).rows == rows


@seeded
@given(st.integers(0, 10**12), st.integers(0, 6), st.sampled_from(["{:f}", "{:.14e}", "{:.14E}"]))
def test_decimal_weights_scale_exactly(parse, mantissa, places, form):
    number = form.format(mantissa / 10**places)
    expected = round(Fraction(number) * 10**places)
    assert parse(f"1 2 {number}\n", weight=3, weight_scale=10**places).rows == [
        ("1", "2", expected)
    ]


@seeded
@given(
    st.text('120 \t,\n\r-#."{', max_size=40), st.sampled_from(" \t,"), st.sampled_from([None, 3])
)
def test_the_integer_scanner_agrees_with_the_general_one(parse, tail, delimiter, weight):
    def outcome():
        try:
            content = parse(
                f"5{delimiter}6{delimiter}7\n" * 3 + tail,
                delimiter=delimiter,
                columns="1,2",
                weight=weight,
                on_bad_row="skip",
            )
        except InputError as error:
            return str(error)
        return content.rows, content.source.skipped_rows

    both = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_module, "scan_integers", _NoScan())
        assert outcome() == both


class _NoScan:
    def load(self):
        pass

    def __call__(self, *arguments):
        return 0, 0, 0
