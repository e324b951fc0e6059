import functools
import gc
import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import bigkecc
from bigkecc.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("BIGKECC_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

IN_CI = os.environ.get("CI", "").lower() not in ("", "0", "false")


def refuse_a_skip(report):
    """In CI, a test that lacks its data, package or program fails."""
    if IN_CI and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if "for the run with bounds checks" not in reason:
            report.outcome, report.longrepr = "failed", f"{reason} (CI skips no test)"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_a_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_a_skip((yield))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_graphs" in getattr(item, "fixturenames", ()):
            item.add_marker("real_graphs")


def pytest_collection_finish():
    """What is imported by now stays, and every `gc.collect()` in a test would scan it again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def real_graphs():
    if not os.environ.get("BIGKECC_GRAPHS"):
        pytest.skip("set BIGKECC_GRAPHS to the directory of real graphs and their expected.json")
    return Path(os.environ["BIGKECC_GRAPHS"]).absolute()


@pytest.fixture(scope="session")
def real(real_graphs, tmp_path_factory):
    """`graph, expected = real(name)`; each graph is converted once."""
    answers = json.loads((real_graphs / "expected.json").read_text())
    directory = tmp_path_factory.mktemp("real")

    @functools.cache
    def load(name):
        return bigkecc.convert(real_graphs / answers[name]["file"], directory / name), answers[name]

    return load


@pytest.fixture
def cli(capfd, monkeypatch):
    """`status, out, err = cli("kecc", path, "-k", 3)`, in this process."""
    monkeypatch.setenv("BIGKECC_DEBUG", "1")

    def call(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return call
