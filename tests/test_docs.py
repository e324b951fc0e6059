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
import pytest
import typer
from typer.main import get_command

import bigkecc
from bigkecc.cli.command import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def test_the_tutorial_prints_what_it_shows(cli, real_graphs, tmp_path, monkeypatch):
    """`...` in the tutorial stands for anything."""
    shutil.copy(real_graphs / "ca-GrQc.txt", tmp_path)
    monkeypatch.chdir(tmp_path)
    session = "".join(blocks((ROOT / "docs/tutorial.md").read_text("utf-8"), SHELLS))
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        match shlex.split(line):
            case ["bigkecc", *arguments]:
                status, printed, errors = cli(*arguments)
                assert status == 0, errors
            case ["head", "-n", count, name]:
                with open(name) as file:
                    printed = "".join(itertools.islice(file, int(count)))
            case _:
                pytest.fail(f"this test cannot run `{line}`")
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
            line + printed
        )
    assert (tmp_path / "report.html").exists()


def scripts(page):
    """The Python examples that are not doctests, but for the one that needs a SLURM cluster."""
    examples = blocks(page.read_text("utf-8"), ["python"])
    return [each for each in examples if ">>>" not in each and "SLURMCluster" not in each]


@pytest.mark.parametrize("page", list(filter(scripts, PAGES)), ids=lambda page: page.name)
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
