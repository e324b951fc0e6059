"""What NetworkX reads about the backend each time it is imported, so it loads nothing else."""

from typing import Any

FUNCTIONS = (
    "bridges",
    "core_number",
    "gomory_hu_tree",
    "has_bridges",
    "k_edge_components",
    "k_edge_subgraphs",
)


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "bigkecc",
        "project": "bigkecc",
        "package": "bigkecc",
        "short_summary": "Exact edge connectivity in compiled kernels.",
        "functions": {name: {} for name in FUNCTIONS},
    }
