"""Ctrl-C in the middle of each job ends its threads, and spoils nothing for the next run."""

import threading

import pytest

import bigkecc
from bigkecc.runtime.job import start_job

JOBS = {
    "kecc": lambda graph: bigkecc.kecc(graph, 16).to_sets(),
    "hierarchy": lambda graph: bigkecc.kecc_hierarchy(graph).to_arrow(),
    "cuttree": lambda graph: bigkecc.cut_tree(graph).distribution(),
    "paper's cuttree": lambda graph: bigkecc.cut_tree(graph, method="paper").distribution(),
    "kvcc": lambda graph: bigkecc.kvcc(graph, 12).to_sets(),
    "ripple": lambda graph: bigkecc.kvcc(graph, 12, method="ripple").to_sets(),
}


@pytest.fixture(scope="module")
def graph():
    return bigkecc.from_edges(bigkecc.generate("planted", 11))


def interrupt_at_work(job, phases):
    """Raise where a signal would land, once so many phases are over and the next has begun."""

    def update(done):
        if done and len(job.phases) >= phases:
            raise KeyboardInterrupt

    job._display.update = update


@pytest.mark.parametrize("name", JOBS)
def test_an_interrupt_ends_the_workers(graph, name, monkeypatch):
    monkeypatch.setattr("bigkecc.runtime.job._TICK_SECONDS", 0.0002)
    with start_job() as whole:
        expected = JOBS[name](graph)
    for phases in range(len(whole.phases)):
        before = set(threading.enumerate())
        with pytest.raises(KeyboardInterrupt), start_job() as job:
            interrupt_at_work(job, phases)
            while True:
                JOBS[name](graph)
        for worker in set(threading.enumerate()) - before:
            worker.join(60)
            assert not worker.is_alive()
    assert JOBS[name](graph) == expected
