"""Time bigkecc beside its peers, compare the answers, and print Markdown tables."""

import argparse
import os
import tempfile
from pathlib import Path

from bench import (
    cuts,
    eco,
    everyday,
    libraries,
    machine,
    methods,
    ratios,
    refine,
    refusals,
    scale,
    wcc,
    weak_spots,
    workers,
)
from bench.graphs import NAMES, Workshop

# Each table, and the option that it needs.
TABLES = {
    eco.kecc: "eco",
    eco.hierarchy: "eco",
    eco.inputs: None,
    ratios.capacities: None,
    ratios.growth: None,
    ratios.baseline: "baseline",
    cuts.cuttree: "cut_tree",
    cuts.treeweights: None,
    cuts.treegrowth: None,
    cuts.ablation: None,
    cuts.queries: None,
    weak_spots.mincut: "viecut",
    weak_spots.articulation: None,
    methods.methods: None,
    methods.kvcc: None,
    everyday.startup: None,
    everyday.convert: None,
    everyday.conversion: "baseline",
    everyday.adding: None,
    everyday.strings: None,
    everyday.whole: None,
    libraries.libraries: None,
    refine.refine: None,
    wcc.wcc: "wcc",
    wcc.kept: "wcc",
    refine.extremes: None,
    refine.giant: None,
    workers.workers: None,
    machine.streaming: None,
    machine.interrupts: None,
    scale.budget: None,
    refusals.refusals: None,
    scale.billion: None,
    scale.rmat: "baseline",
}


def main() -> None:
    by_name = {table.__name__: table for table in TABLES}
    listing = "\n".join(f"  {name:10} {table.__doc__}" for name, table in by_name.items())
    parser = argparse.ArgumentParser(
        "tools/benchmark",
        description=__doc__,
        epilog=f"tables:\n{listing}\n\ngraphs:\n{NAMES}\n\n"
        "example: tools/benchmark kecc --eco ./eco_decompose",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("tables", nargs="+", choices=by_name, metavar="TABLE")
    parser.add_argument("--eco", type=_binary, help="the binary of ECo-Decompose")
    parser.add_argument("--cut-tree", type=_binary, help="`gomory_hu`, of the cut-tree paper")
    parser.add_argument("--wcc", type=_binary, help="the binary of constrained-clustering")
    parser.add_argument("--viecut", type=_binary, help="a Python that has `chszlablib`")
    parser.add_argument("--ripple", type=_binary, help="the binary of RIPPLE; optional")
    parser.add_argument("--baseline", type=_checkout, help="another checkout of bigkecc")
    parser.add_argument("--graphs", nargs="+", help="in place of the table's own; see below")
    parser.add_argument("--clusterings", nargs="+", choices=["cpm", "modularity"])
    parser.add_argument("--sample", type=int, default=100_000, help="vertices, for `kept`")
    parser.add_argument("--jobs", nargs="+", help="for giant, budget, billion and rmat: only these")
    parser.add_argument("-k", nargs="+", type=int, help="in place of the table's own")
    parser.add_argument("--runs", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--limit", type=float, default=30, help="seconds to wait for a slow rival")
    parser.add_argument("--memory", help="the budget to give bigkecc")
    parser.add_argument("--work", type=Path, help="keep inputs here for later runs")
    options = parser.parse_args()
    tables = [by_name[name] for name in options.tables]
    for table in tables:
        if (peer := TABLES[table]) and getattr(options, peer) is None:
            parser.error(f"{table.__name__} needs --{peer.replace('_', '-')}")
    real = os.environ.get("BIGKECC_GRAPHS")
    with tempfile.TemporaryDirectory(prefix="bigkecc-benchmark-") as scratch:
        shop = Workshop(options.work or Path(scratch), Path(real) if real else None)
        for table in tables:
            table(options, shop)


def _binary(text: str) -> Path:
    if not os.access(text, os.X_OK) or not os.path.isfile(text):
        raise argparse.ArgumentTypeError(f"{text} is not an executable file")
    return Path(text).absolute()


def _checkout(text: str) -> Path:
    if not Path(text, "bigkecc", "__main__.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of bigkecc")
    return Path(text).absolute()


if __name__ == "__main__":
    main()
