"""Beyond the budget these jobs read the store in passes, and any number of threads agree."""

import sys

import networkx as nx
import psutil
import pytest

import bigkecc
from bigkecc.runtime.job import start_job
from tests.support import limits, to_graph

JOBS = {
    "bridges": lambda graph: bigkecc.bridges(graph, ranked=True).to_arrow(),
    "articulation": lambda graph: bigkecc.articulation_points(graph).to_arrow(),
    "blocks": lambda graph: bigkecc.blocks(graph).to_arrow(),
    "reduce": lambda graph: bigkecc.reduce_graph(graph, bridges=True, degree2=True).num_edges,
    "kvcc": lambda graph: bigkecc.kvcc(graph, 2).to_arrow(),
    "cohesion": lambda graph: bigkecc.kvcc_hierarchy(graph).levels().to_arrow(),
    "check": lambda graph: bigkecc.check(graph, bigkecc.kecc(graph, 2), 2).message,
}


@pytest.fixture(scope="module")
def graph():
    network = nx.disjoint_union_all(nx.gnp_random_graph(30, 0.15, seed) for seed in range(400))
    network.add_edges_from((v, v + 30) for v in range(0, len(network) - 30, 30))
    with limits(part_arcs=4000):
        return to_graph(nx.relabel_nodes(network, lambda v: v * 7919 % len(network)))


@pytest.mark.skipif(sys.platform != "linux", reason="counts read calls")
@pytest.mark.parametrize("name", JOBS)
def test_no_list_is_read_by_itself(graph, name):
    with start_job(threads=1):
        expected = JOBS[name](graph)
    before = psutil.Process().io_counters().read_count
    with limits(resident_bytes=0, bucket_arcs=4000), start_job(threads=3):
        assert JOBS[name](graph) == expected
    assert psutil.Process().io_counters().read_count - before < graph.num_vertices // 10


@pytest.mark.parametrize("name", ["reduce", "kvcc", "cohesion"])
def test_a_refusal_names_a_budget_that_does(graph, name):
    """With the budget's rounding taken out, so that each byte of the figure counts."""
    expected, needs = JOBS[name](graph), []

    def run(free):
        with limits(batch_rows=999), start_job() as job:
            memory, limit_for = job.memory, job.memory.limit_for
            memory.measure = lambda: None
            memory.limit += free - memory.free

            def noting(size):
                needs.append(free - memory.free + size)
                return limit_for(size)

            memory.limit_for = noting
            return JOBS[name](graph)

    with pytest.raises(bigkecc.ResourceError, match="would do"):
        run(0)
    assert run(needs[-1]) == expected
