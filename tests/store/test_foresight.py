"""Long ids are counted ahead: refused before they fill the budget, or converted as ever."""

import os
import re

import pytest

import bigkecc
from bigkecc.runtime.job import start_job
from bigkecc.store.build import foresight, id_table
from tests.support import files_of, limits

ROWS = [(f"{v:0200}x", f"{v // 3:0200}x", v) for v in range(3000)]


@pytest.fixture
def looks(monkeypatch):
    """How many ids the table held at each look ahead."""
    counts, look_ahead = [], foresight.look_ahead

    def noted(table, *arguments):
        counts.append(table.count)
        return look_ahead(table, *arguments)

    monkeypatch.setattr(foresight, "look_ahead", noted)
    monkeypatch.setattr(foresight, "_TRIAL_BYTES", 20_000)
    with limits(batch_rows=50):
        yield counts


@pytest.mark.parametrize("disk", [2**40, 400_000])
def test_parked_rows_make_the_same_store(looks, monkeypatch, disk):
    usage = foresight.shutil.disk_usage(".")._replace(free=disk)
    monkeypatch.setattr(foresight, "shutil", type("Disk", (), {"disk_usage": lambda _: usage}))
    ahead = bigkecc.from_edges(ROWS, weight=3, memory="1GiB")
    plain = bigkecc.from_edges(ROWS, weight=3, memory="8GiB")
    assert len(looks) == 1 and files_of(ahead.path) == files_of(plain.path)


def test_a_refusal_comes_early_and_names_a_budget_that_works(looks, monkeypatch, tmp_path):
    # Each byte of an id counts as a thousand, so that a small table outgrows the budget.
    def inflated(vertices, text):
        return (text or 0) % (24 << 20) * 1000

    held, number = [], id_table.IdTable.number
    for owner in (id_table, foresight):
        monkeypatch.setattr(owner, "peak_bytes", inflated)
    monkeypatch.setattr(
        id_table.IdTable,
        "number",
        lambda table, ids: held.append(table.count) or number(table, ids),
    )
    with pytest.raises(bigkecc.ResourceError) as refusal, start_job(memory="640MiB"):
        bigkecc.from_edges(ROWS, tmp_path / "graph")
    assert max(held) < 300 and not os.listdir(tmp_path)
    budget = re.search(r"3,000 vertices; --memory (\d+MiB) would do", str(refusal.value))[1]
    assert bigkecc.from_edges(ROWS, memory=budget).num_vertices == 3000
