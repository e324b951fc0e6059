"""Time the first and later runs of an installed command: python tools/time_start.py BIGKECC

Each is a whole process, on a graph of about 16,000 edges. Each first run has an empty kernel cache.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

COMMANDS = [
    "--help",
    "demo",
    "generate planted --scale 10 -o edges.csv",
    "convert edges.csv -o graph --force",
    "kecc edges.csv -k 16",
    "kecc graph -k 16",
    "components graph",
    "core graph",
    "bridges graph",
    "articulation graph",
    "blocks graph",
    "classes graph -k 16",
    "hierarchy graph",
    "mincut graph",
    "cuttree graph",
    "kvcc graph -k 12",
    "stats graph",
    "refine graph",
    "report graph -o report.html",
]
LATER_RUNS = 3


def seconds(command: list[str], work: str, cache: str) -> float:
    environment = os.environ | {"BIGKECC_CACHE": cache}
    start = time.perf_counter()
    done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)}: {done.stderr}")
    return time.perf_counter() - start


def main() -> None:
    program = shutil.which(sys.argv[1]) if len(sys.argv) == 2 else None
    if program is None:
        sys.exit(__doc__)
    print("| Command | First run s | Later runs s |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as work:
        for line in COMMANDS:
            command = [os.path.abspath(program), *line.split()]
            with tempfile.TemporaryDirectory() as cache:
                first, *later = (seconds(command, work, cache) for _ in range(1 + LATER_RUNS))
            print(f"| `{line}` | {first:.2f} | {statistics.median(later):.2f} |", flush=True)


if __name__ == "__main__":
    main()
