"""`report` and `plots`, as users call them."""

import gc
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, Unpack

from bigkecc.cuttree.api import cut_tree
from bigkecc.cuttree.default.pipeline import tree_bytes
from bigkecc.cuttree.matching import batch_bytes
from bigkecc.cuttree.tree import CutTree
from bigkecc.formats.clusters.options import ClusterOptions
from bigkecc.kecc.hierarchy.api import Hierarchy, hierarchy_bytes, kecc_hierarchy
from bigkecc.refine.clusters import split_options
from bigkecc.report import curves, network, trees
from bigkecc.report.chart import Chart
from bigkecc.report.clusters import clustering_bytes, find_clustering
from bigkecc.report.figures import as_figure
from bigkecc.report.findings import (
    Findings,
    Levels,
    Pairs,
    find_bridges,
    find_levels,
    find_pairs,
    find_points,
)
from bigkecc.report.page import page
from bigkecc.report.reuse import nesting_in, open_result
from bigkecc.report.text import visible
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.files import PathLike, atomic_file, require_parent
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.progress import STOP
from bigkecc.runtime.sizes import MIB, format_size
from bigkecc.store.arcs import copy_arcs
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import writing_bytes
from bigkecc.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Section = TypeVar("Section")
GivenHierarchy: TypeAlias = Hierarchy | PathLike | None
GivenTree: TypeAlias = CutTree | PathLike | Literal[False] | None

_LONGEST_TITLE = 120
_LEAST_BYTES, _MOST_BYTES = 28, 56
"""For each vertex, beside the ids. It depends on how many kECCs there are."""
_KERNEL_BYTES, _SECTION_KERNEL_BYTES = 48 * MIB, 16 * MIB
_SECTIONS = {
    "clustering": "The clusters are",
    "levels": "The kECCs are",
    "bridges": "The bridges are",
    "points": "The articulation points are",
    "pairs": "The pairs of vertices are",
}


def _require_memory(
    store: Store, hierarchy: bool, tree: bool, clusters: bool, job: Job
) -> OverBudgetError:
    """Refuse now if not even the kECCs can fit. Give that error, which names an ample budget."""
    size = store.num_vertices
    starting, finishing = (hierarchy * each for each in hierarchy_bytes(store))
    streaming = batch_bytes(store, job) + lists_bytes(store, streaming=True)
    own = _MOST_BYTES * size + 2 * store.ids.nbytes + max(streaming, writing_bytes(store.ids))
    most = max(finishing, tree * tree_bytes(store), own) + clusters * clustering_bytes(store)
    job.prepare(copy_arcs)
    refusal = job.memory.refusal(most + _KERNEL_BYTES, f"the report on {size:,} vertices")
    if max(starting, _LEAST_BYTES * size) + _SECTION_KERNEL_BYTES > job.memory.free:
        raise refusal
    return refusal


def _left_out(name: str, refusals: Iterable[OverBudgetError], job: Job) -> str:
    named = re.findall(r"--memory (\d+)MiB", " ".join(map(str, refusals)))
    return (
        f"{_SECTIONS[name]} left out: they did not fit in the memory budget of "
        f"{format_size(job.memory.limit)}. Try --memory {max(map(int, named))}MiB or more."
    )


def _if_it_fits(find: Callable[[], Section], job: Job) -> Section | OverBudgetError:
    try:
        job.memory.expect(0)
        job.memory.measure()
        job.memory.require(_SECTION_KERNEL_BYTES, "the kernels")
        return find()
    except OverBudgetError as error:
        refusal = OverBudgetError(str(error))
    # The refusal stopped the job's workers, and its traceback holds their arrays.
    job.progress[STOP] = 0
    gc.collect()
    return refusal


def gather(
    graph: Graph,
    k: float | None,
    hierarchy: GivenHierarchy,
    tree: GivenTree,
    clusters: Any = None,
    threshold: float | str | None = None,
    **options: Any,
) -> Findings:
    """Check all that was given before any long work; hold one computed result at a time."""
    store, left_out = store_of(graph, "report"), dict[str, str]()
    running, _ = split_options(options, clusters)
    if k is not None:
        store.units.threshold(k)
    saved_levels = None if hierarchy is None else open_result(hierarchy, Hierarchy)
    saved_tree = None if tree is None or tree is False else open_result(tree, CutTree)

    def find_all_levels() -> Levels:
        levels = kecc_hierarchy(graph) if saved_levels is None else saved_levels
        return find_levels(store, levels, nesting_in(store, levels, job), k, job)

    def find_all_pairs() -> Pairs:
        cuts = cut_tree(graph) if saved_tree is None else saved_tree
        return find_pairs(store, cuts, nesting_in(store, cuts, job), job)

    steps: dict[str, Callable[[], Any]] = {
        "levels": find_all_levels,
        "bridges": lambda: find_bridges(graph, job),
        "points": lambda: find_points(graph, job),
    }
    if tree is not False:
        steps["pairs"] = find_all_pairs
    if clusters is not None or threshold is not None:
        rule = "log10" if threshold is None else threshold
        steps["clustering"] = lambda: find_clustering(graph, clusters, rule, options, job)
    is_given = {"clustering": True, "levels": hierarchy is not None, "pairs": tree is not None}
    found: dict[str, Any] = dict.fromkeys(_SECTIONS)
    with start_job(**running) as job:
        whole = _require_memory(store, hierarchy is None, tree is None, "clustering" in steps, job)
        for name in sorted(steps, key=lambda name: not is_given.get(name)):
            section = _if_it_fits(steps[name], job)
            store.ids.release()
            if isinstance(section, OverBudgetError):
                left_out[name] = _left_out(name, (section, whole), job)
            else:
                found[name] = section
        if len(left_out) == len(steps):
            raise whole
        for sentence in left_out.values():
            job.say(sentence)
    return Findings(graph._describe(), store.units, **found, left_out=left_out)


def charts_of(found: Findings) -> dict[str, Chart]:
    charts = {}
    if (levels := found.levels) is not None:
        charts = {
            "components": curves.components_chart(levels),
            "vertices": curves.vertices_chart(levels),
            "icicle": trees.icicle_chart(levels, levels.whole),
            "contracted": network.contracted_chart(levels),
            "sizes": curves.sizes_chart(levels),
        }
        if levels.summit is not None:
            charts["summit"] = trees.icicle_chart(levels, levels.summit)
    if found.pairs is not None:
        size = found.facts["vertices"]
        charts["connectivity"] = curves.connectivity_chart(found.pairs, found.units)
        charts["dendrogram"] = trees.dendrogram_chart(found.pairs, found.units, size)
    if found.clustering is not None:
        drawn = zip(found.clustering.rows, found.clustering.sketches, strict=False)
        for rank, (row, sketch) in enumerate(drawn):
            charts[f"cluster{rank}"] = network.cluster_chart(row, sketch, found)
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
    clusters: Any = None,
    threshold: float | str | None = None,
    **options: Unpack[ClusterOptions],
) -> None:
    """Write one HTML page on a graph's connectivity. It works offline, and stays under 5 MB.

    `k` is the level that is drawn and listed; by default, a high one that has several kECCs.
    `hierarchy` and `tree` are this graph's, as objects or saved directories; those not given are
    computed. `tree=False` leaves out the cut tree, which is the slow part.

    `clusters` and `threshold` are as for `cluster_stats`. With either, the weakest clusters are
    drawn with their minimum cuts. A section that does not fit in `memory` is left out, and the
    page says so.

    >>> import bigkecc
    >>> bigkecc.report(bigkecc.demo(), scratch / "demo.html", k=3, title="Four cliques")
    >>> "3 kECCs, with 15 of the 16 vertices" in (scratch / "demo.html").read_text("utf-8")
    True
    """
    check_page_path(path)
    with start_job(**split_options(options, clusters)[0]):
        found = gather(graph, k, hierarchy, tree, clusters, threshold, **options)
        write_page(graph, found, path, title)


def plots(
    graph: Graph,
    *,
    k: float | None = None,
    hierarchy: GivenHierarchy = None,
    tree: GivenTree = None,
    clusters: Any = None,
    threshold: float | str | None = None,
    **options: Unpack[ClusterOptions],
) -> dict[str, "Figure"]:
    """The charts of `report` as matplotlib figures, by name. Needs the extra `plot`.

    >>> import bigkecc
    >>> figures = bigkecc.plots(bigkecc.demo(), k=3)
    >>> list(figures)
    ['components', 'vertices', 'icicle', 'contracted', 'sizes', 'connectivity', 'dendrogram']
    >>> figures["icicle"].savefig(scratch / "icicle.svg")
    """
    require_extra("matplotlib.figure", "plot")
    found = gather(graph, k, hierarchy, tree, clusters, threshold, **options)
    return {name: as_figure(chart) for name, chart in charts_of(found).items()}
