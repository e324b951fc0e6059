"""Each step writes what the command of its name does."""

import pytest

from tests.batch.jobs import outcomes, write_job
from tests.support import files_of

CLUSTERS = 'clusters = "{graph}-clusters.csv"', "--clusters first-clusters.csv"


@pytest.mark.parametrize(
    ("keys", "command"),
    [
        ("singletons = true", "components --singletons -o components.csv"),
        ("ranked = true", "bridges --ranked -o bridges.csv"),
        ("", "articulation -o articulation.csv"),
        ("", "blocks -o blocks.csv"),
        ("k = 3", "classes -k 3 -o classes-k3.csv"),
        ("vertex = true", "hierarchy --vertex -o hierarchy.csv"),
        ("balanced = true", "mincut --balanced -o mincut.csv"),
        (
            'sources = "a.txt"\nsinks = "b.txt"\nsides = true',
            "mincut --sources a.txt --sinks b.txt -o mincut.csv --sides mincut-sides.csv",
        ),
        ("all = true", "mincut --all -o mincut.csv"),
        (CLUSTERS[0], f"stats {CLUSTERS[1]} -o stats.csv"),
        (
            'min_size = 3\nmax_size = 9\nsplit = "balanced"\nhistory = true\nremoved = true',
            "refine --min-size 3 --max-size 9 --split balanced -o refine.csv "
            "--history refine-history.csv --removed refine-removed.csv",
        ),
        (
            'keep = "first-clusters.csv"\ncomponent = 1',
            "subgraph --keep first-clusters.csv --component 1 -o subgraph.zarr",
        ),
    ],
)
def test_a_step_writes_the_files_of_its_command(cli, tmp_path, monkeypatch, keys, command):
    monkeypatch.chdir(tmp_path)
    kind, *flags = command.split()
    head = 'output = "out"\ngraphs.first.input = "first.txt"\n[[steps]]\n'
    job = write_job(tmp_path, f'{head}run = "{kind}"\n{keys}')
    for name, end in zip("ab", (tmp_path / "first.txt").read_text().split(), strict=False):
        (tmp_path / f"{name}.txt").write_text(f"{end}\n")
    assert set(outcomes(cli, job).values()) == {"done"}
    assert set(outcomes(cli, job).values()) == {"skipped"}
    before = files_of(tmp_path, metadata=False)
    assert cli(kind, "out/first/graph.zarr", *flags)[0] == 0
    expected = {
        name: data for name, data in files_of(tmp_path, False).items() if name not in before
    }
    written = files_of(tmp_path / "out/first", metadata=False).items()
    assert {name: data for name, data in written if not name.startswith("graph.")} == expected
