"""`report` and `plots`, as users call them."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, Unpack

from bigkecc.cuttree.api import cut_tree
from bigkecc.cuttree.auto import auto_bytes
from bigkecc.cuttree.matching import batch_bytes
from bigkecc.cuttree.tree import CutTree
from bigkecc.kecc.hierarchy.api import Hierarchy, hierarchy_bytes, kecc_hierarchy
from bigkecc.report import curves, network, trees
from bigkecc.report.chart import Chart
from bigkecc.report.figures import as_figure
from bigkecc.report.findings import Findings, find_levels, find_pairs
from bigkecc.report.page import page
from bigkecc.report.reuse import nesting_in, open_result
from bigkecc.report.text import visible
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.files import PathLike, atomic_file, require_parent
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GivenHierarchy: TypeAlias = Hierarchy | PathLike | None
GivenTree: TypeAlias = CutTree | PathLike | Literal[False] | None

_LONGEST_TITLE = 120
_LEAST_BYTES, _MOST_BYTES = 28, 56
"""For each vertex, beside the ids. It depends on how many kECCs there are."""
_KERNEL_BYTES = 48 * MIB


def _require_memory(store: Store, hierarchy: bool, tree: bool, job: Job) -> None:
    """Refuse at the start, naming a budget that does for every stage and the kernels they load."""
    size = store.num_vertices
    computing = max(hierarchy * hierarchy_bytes(store)[0], tree * auto_bytes(store))
    beside = 2 * store.ids.nbytes + batch_bytes(store, job) + lists_bytes(store, streaming=True)
    least = max(computing, _LEAST_BYTES * size)
    most = max(computing, _MOST_BYTES * size + beside) + _KERNEL_BYTES
    job.memory.require(least, f"the report on {size:,} vertices", most)


def gather(graph: Graph, k: float | None, hierarchy: GivenHierarchy, tree: GivenTree) -> Findings:
    """Check all that was given before any long work; hold one computed result at a time."""
    store = store_of(graph, "report")
    threshold = None if k is None else store.units.threshold(k)
    levels = None if hierarchy is None else open_result(hierarchy, Hierarchy)
    cuts = None if tree is None or tree is False else open_result(tree, CutTree)
    with start_job() as job:
        _require_memory(store, levels is None, tree is None, job)
        nesting = None if levels is None else nesting_in(store, levels, job)
        pairs = None if cuts is None else find_pairs(store, cuts, nesting_in(store, cuts, job), job)
        del cuts
        if levels is None or nesting is None:
            levels = kecc_hierarchy(graph)
            nesting = levels._nesting
        found = find_levels(store, levels, nesting, threshold, job)
        del levels, nesting
        if tree is None:
            cuts = cut_tree(graph)
            pairs = find_pairs(store, cuts, cuts._nesting, job)
    k = store.units.report(found.k) if k is None else k
    return Findings(graph._describe(), store.units, k, found, pairs)


def charts_of(found: Findings) -> dict[str, Chart]:
    charts = {
        "components": curves.components_chart(found),
        "vertices": curves.vertices_chart(found),
        "icicle": trees.icicle_chart(found, found.levels.whole),
        "contracted": network.contracted_chart(found),
        "sizes": curves.sizes_chart(found),
    }
    if found.levels.summit is not None:
        charts["summit"] = trees.icicle_chart(found, found.levels.summit)
    if found.pairs is not None:
        size = found.facts["vertices"]
        charts["connectivity"] = curves.connectivity_chart(found.pairs, found.units)
        charts["dendrogram"] = trees.dendrogram_chart(found.pairs, found.units, size)
    return charts


def check_page_path(path: PathLike) -> None:
    require_parent(path)
    if Path(path).is_dir():
        raise ResourceError(f"{path}: is a directory; name a file")


def write_page(graph: Graph, found: Findings, path: PathLike, title: str | None) -> int:
    """Give the page's size in bytes."""
    store = store_of(graph)
    if title is None:
        unnamed = store.group.temporary and store.path == store.group.path
        title = "Graph" if unnamed else store.path.absolute().name
    text = page(visible(title, _LONGEST_TITLE), found, charts_of(found))
    with atomic_file(path) as draft:
        return draft.write_bytes(text.encode())


def report(
    graph: Graph,
    path: PathLike,
    *,
    k: float | None = None,
    hierarchy: GivenHierarchy = None,
    tree: GivenTree = None,
    title: str | None = None,
    **options: Unpack[JobOptions],
) -> None:
    """Write one HTML page on a graph's connectivity. It works offline, and stays under 5 MB.

    `k` is the level that is drawn and listed; by default, a high one that has several kECCs.
    `hierarchy` and `tree` are this graph's, as objects or saved directories; those not given are
    computed. `tree=False` leaves out the cut tree, which is the slow part.

    >>> import bigkecc
    >>> bigkecc.report(bigkecc.demo(), scratch / "demo.html", k=3, title="Four cliques")
    >>> "3 kECCs, with 15 of the 16 vertices" in (scratch / "demo.html").read_text("utf-8")
    True
    """
    check_page_path(path)
    with start_job(**options):
        write_page(graph, gather(graph, k, hierarchy, tree), path, title)


def plots(
    graph: Graph,
    *,
    k: float | None = None,
    hierarchy: GivenHierarchy = None,
    tree: GivenTree = None,
    **options: Unpack[JobOptions],
) -> dict[str, "Figure"]:
    """The charts of `report` as matplotlib figures, by name. Needs the extra `plot`.

    >>> import bigkecc
    >>> figures = bigkecc.plots(bigkecc.demo(), k=3)
    >>> list(figures)
    ['components', 'vertices', 'icicle', 'contracted', 'sizes', 'connectivity', 'dendrogram']
    >>> figures["icicle"].savefig(scratch / "icicle.svg")
    """
    require_extra("matplotlib.figure", "plot")
    with start_job(**options):
        found = gather(graph, k, hierarchy, tree)
    return {name: as_figure(chart) for name, chart in charts_of(found).items()}
