"""What NetworkX reads about the backend each time it is imported, so it loads nothing else."""

from typing import Any

FUNCTIONS = (
    "articulation_points",
    "biconnected_components",
    "bridges",
    "core_number",
    "edge_connectivity",
    "gomory_hu_tree",
    "has_bridges",
    "k_components",
    "k_edge_components",
    "k_edge_subgraphs",
    "minimum_cut",
    "stoer_wagner",
)


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "bigkecc",
        "project": "bigkecc",
        "package": "bigkecc",
        "short_summary": "Exact edge and vertex connectivity in compiled kernels.",
        "functions": {name: {} for name in FUNCTIONS},
    }
