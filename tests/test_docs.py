"""The examples and the links of the docs. Examples with a `>>>` prompt are doctests."""

import doctest
import gzip
import itertools
import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import networkx as nx
import pandas as pd
import pytest
import typer
from typer.main import get_command

import bigkecc
from bigkecc.cli.command import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SHELLS = ("", "sh", "bash", "shell", "console")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def program(cli):
    cli("--version")  # which registers the commands
    return get_command(app)


def blocks(text, languages):
    return [body for language, body in FENCE.findall(text) if language in languages]


def calls(text):
    """The arguments of each call of bigkecc in a page's shell blocks."""
    for block in blocks(text, SHELLS):
        for line in block.replace("\\\n", " ").splitlines():
            if block.startswith("$ ") and not line.startswith("$ "):
                continue  # output
            for command in re.split(r"\s(?:[|&;]|\d?[<>])", re.sub(r"(^|\s)#.*", "", line)):
                if call := re.search(r"(?:^|\s)(?:bigkecc|tools/run) (.*\S)", command):
                    yield shlex.split(call[1])


def parse(program, arguments):
    """Raise what the command line would for wrong usage, and run nothing."""
    command = program if arguments[0].startswith("-") else program.commands[arguments[0]]
    try:
        context = program.make_context("bigkecc", list(arguments))
        if command is not program:
            command.make_context(arguments[0], arguments[1:], parent=context)
    except typer.Exit as ending:
        assert ending.exit_code == 0


def anchors(page):
    """As GitHub names them."""
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    return {
        slug + (f"-{earlier}" if (earlier := slugs[:at].count(slug)) else "")
        for at, slug in enumerate(slugs)
    }


def broken_links(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text("utf-8")))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def replay(cli, page):
    """Run a page's transcripts, in which `...` stands for anything."""
    session = "".join(blocks((ROOT / page).read_text("utf-8"), SHELLS))
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        match shlex.split(line):
            case ["bigkecc", *arguments]:
                status, printed, errors = cli(*arguments)
                assert status == 0, errors
            case ["head", "-n", count, name]:
                with open(name) as file:
                    printed = "".join(itertools.islice(file, int(count)))
            case ["printf", text, ">", name]:
                Path(name).write_text(text.replace("\\n", "\n"))
                printed = ""
            case _:
                pytest.fail(f"this test cannot run `{line}`")
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
            line + printed
        )


def run_calls(cli, text):
    for arguments in calls(text):
        status, _, errors = cli(*arguments)
        assert status == 0, errors


@pytest.fixture
def downloads(real_graphs, tmp_path, monkeypatch):
    """Work in a directory with the real graphs that the pages name."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(real_graphs / "ca-GrQc.txt", tmp_path)
    Path("power.txt").write_bytes(gzip.decompress((real_graphs / "power.txt.gz").read_bytes()))


def test_the_readme_answers_its_questions(cli, downloads):
    rows = [f"{u},{v},0.95\n" for u, v in nx.barbell_graph(3, 0).edges]
    Path("matches.csv").write_text("".join(["left,right,score\n", *rows, "0,5,0.2\n"]))
    run_calls(cli, (ROOT / "README.md").read_text("utf-8"))
    assert pd.read_csv("groups.csv").component.nunique() == 10
    assert pd.read_csv("lines.csv").cut_off[0] == 19
    assert pd.read_csv("clusters.csv")[["min_cut", "smaller_side"]].values.tolist() == [[1, 3]]


def test_the_tutorial_prints_what_it_shows(cli, downloads):
    replay(cli, "docs/tutorial.md")
    assert Path("report.html").exists()


def test_the_recipe_for_infrastructure(cli, downloads):
    replay(cli, "docs/recipes/infrastructure.md")
    grid = nx.read_edgelist("power.txt", nodetype=int)
    grid.remove_edges_from(pd.read_csv("cut.csv").values)
    plants, towns = (Path(name).read_text().split() for name in ("plants.txt", "towns.txt"))
    assert not any(nx.has_path(grid, int(u), int(v)) for u in plants for v in towns)


def test_the_recipe_for_a_billion_edges_on_fewer(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("today.csv").write_text("source,target\n5000,5001\n")
    text = (ROOT / "docs/recipes/billion.md").read_text("utf-8")
    run_calls(cli, text.replace("--scale 26", "--scale 9").replace("-k 100", "-k 10"))
    network = nx.Graph(pd.read_parquet("edges.parquet").query("source != target").values.tolist())
    dense = nx.k_core(network, 10)  # which the hubs hold together
    assert set(bigkecc.open("dense.zarr").vertices) == set(dense)
    assert len(bigkecc.open("tree.zarr")) == len(dense) - 1
    assert bigkecc.open("edges.zarr").num_edges == len(network.edges) + 1


def scripts(page):
    """The Python examples that are not doctests, but for the one that needs a SLURM cluster."""
    examples = blocks(page.read_text("utf-8"), ["python"])
    return [each for each in examples if ">>>" not in each and "SLURMCluster" not in each]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if scripts(page) and page.parent.name != "recipes"],
    ids=lambda page: page.name,
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    """They are fragments: `graph` and `edges.txt.gz` are given."""
    monkeypatch.chdir(tmp_path)
    edges = list(nx.ring_of_cliques(4, 12).edges)
    with gzip.open("edges.txt.gz", "wt") as file:
        file.writelines(f"{u} {v}\n" for u, v in edges)
    names = {"bigkecc": bigkecc, "graph": bigkecc.from_edges(edges)}
    for script in scripts(page):
        exec(script, names)
    if "parts" in names:
        assert names["parts"].sizes.tolist() == [12] * 4
    else:
        assert names["cut"].value == 2


@each_page
def test_shell_examples_parse(page, program):
    for arguments in calls(page.read_text("utf-8")):
        print("bigkecc", *arguments)
        parse(program, arguments)


@each_page
def test_commands_named_in_prose_exist_with_their_flags(page, program):
    """These may be fragments, with placeholders in capitals, so they cannot be parsed whole."""
    prose = FENCE.sub("", page.read_text("utf-8"))
    for name, rest in re.findall(r"`bigkecc\s+([a-z]\w*)([^`]*)`", prose):
        options = program.commands[name].params
        known = {"--help", *(flag for each in options for flag in each.opts + each.secondary_opts)}
        assert set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", rest)) <= known, name + rest


def test_every_command_has_an_example_that_parses(cli, program):
    for words in [[], *([name] for name in program.commands)]:
        status, text, _ = cli(*words, "--help")
        assert status == 0 and "Example: bigkecc " in text, words
        # The help may wrap a line at a hyphen.
        example = re.sub(r"(?<=\w-)\n +", "", text.partition("Example: bigkecc ")[2])
        assert shlex.split(example)[: len(words)] == words
        parse(program, shlex.split(example))


def test_the_manual_lists_every_name_command_and_page(program):
    api, commands, readme = (
        (ROOT / name).read_text("utf-8") for name in ("docs/api.md", "docs/cli.md", "README.md")
    )
    names = {f"bigkecc.{home}.{name}" for name, home in bigkecc._HOMES.items()}
    assert names <= set(re.findall(r"^::: (.*)", api, re.MULTILINE))
    assert set(program.commands) <= set(re.findall(r"`(\w+)", commands))
    pages = {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}
    assert pages <= set(re.findall(r"\]\(([^)#]+)", readme))


@each_page
def test_links_resolve(page):
    assert not list(broken_links(page))


@pytest.mark.parametrize(
    "line",
    [
        "bigkecc kec g -k 3",
        "bigkecc kecc g",
        "bigkecc kecc g \\\n  -k 3 --fast  # isn't there",
        "$ bigkecc generate rmat --scale 4 -o - | bigkecc convert - --out g > log",
    ],
)
def test_a_wrong_example_is_noticed(line, program):
    with pytest.raises(Exception, match=r"kec'|No such option|Missing"):
        for arguments in calls(f"```sh\n{line}\n```\n"):
            parse(program, arguments)


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("## `One` k-VCC\n[a](#one-k-vcc) [`b`](a.md#two) [c](c.md) [d](https://d.org)")
    assert list(broken_links(page)) == ["a.md#two", "c.md"]
