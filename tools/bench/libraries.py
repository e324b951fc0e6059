"""Beside NetworkX and igraph, which is what Python users run today."""

import argparse
import functools
import time
from collections.abc import Iterator

from bench import measure
from bench.graphs import Workshop, write_pairs
from bench.measure import bigkecc, in_child, seconds, times

CASES = [
    ("NetworkX k_edge_subgraphs", "ca-GrQc", "kecc -k 10", "largest"),
    ("NetworkX core_number", "com-dblp", "core", "core_number_sum"),
    ("NetworkX bridges", "com-dblp", "bridges", "bridges"),
    ("igraph coreness", "com-dblp", "core", "core_number_sum"),
    ("igraph coreness", "rmat-20", "core", "core_number_sum"),
    ("igraph bridges", "com-dblp", "bridges", "bridges"),
    ("igraph biconnected_components", "com-dblp", "kvcc -k 2", "largest"),
    ("igraph gomory_hu_tree", "email-Eu-core", "cuttree", "weight_sum"),
    ("igraph gomory_hu_tree", "ca-GrQc", "cuttree", "weight_sum"),
]
HEADER = (
    "Library call | Graph | Library s | bigkecc s | Times faster"
    " | Library from text s | bigkecc from text s | Times faster"
)


def run_library(text: str, job: str) -> list[float]:
    """The seconds of a job on a loaded graph, and a figure to compare."""
    if job.startswith("NetworkX"):
        import networkx as nx

        network = nx.read_edgelist(text, nodetype=int)
    else:
        import igraph

        network = igraph.Graph.Read_Edgelist(text, False)
    started = time.perf_counter()
    figure = {
        "NetworkX k_edge_subgraphs": lambda: max(map(len, nx.k_edge_subgraphs(network, 10))),
        "NetworkX core_number": lambda: sum(nx.core_number(network).values()),
        "NetworkX bridges": lambda: len(list(nx.bridges(network))),
        "igraph coreness": lambda: sum(network.coreness()),
        "igraph bridges": lambda: len(network.bridges()),
        "igraph biconnected_components": lambda: max(network.biconnected_components().sizes()),
        "igraph gomory_hu_tree": lambda: sum(network.gomory_hu_tree().es["flow"]),
    }[job]()
    return [time.perf_counter() - started, figure]


def libraries(options: argparse.Namespace, shop: Workshop) -> None:
    """Jobs alone and whole processes, beside NetworkX and igraph; theirs from one run."""

    def rows() -> Iterator[list[object]]:
        for job, name, command, figure in CASES:
            text = shop.made(name, "tsv", write_pairs)
            started = time.perf_counter()
            theirs, answer = in_child(run_library, text, job)
            process = time.perf_counter() - started
            stored, read = measure.take_turns(
                options.runs,
                *(
                    functools.partial(bigkecc, *command.split(), g)
                    for g in (shop.store(name), text)
                ),
            )
            measure.require_same(job, stored[figure], answer)
            pairs = ((theirs, stored["seconds"]), (process, read["wall"]))
            cells = (cell for a, b in pairs for cell in (seconds(a), seconds(b), times(a / b)))
            yield [job, name, *cells]

    measure.print_table(HEADER, rows())
