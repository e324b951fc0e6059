"""The findings in plain sentences, as markup. Each has a lead, and the figures behind it."""

from html import escape

from bigkecc.report.clusters import Clustering
from bigkecc.report.findings import Findings, Ranking
from bigkecc.report.landmarks import ENOUGH_COMPONENTS, Landmarks, Level
from bigkecc.report.text import counted, number, share, vertices
from bigkecc.store.store import Units

Finding = tuple[str, str]

_SIZEABLE = 0.01
"""Of the vertices in kECCs, the share outside the largest that makes a k worth trying."""


def code(name: str) -> str:
    return f"<code>{escape(name)}</code>"


def _k(level: Level, units: Units) -> str:
    return f"k&nbsp;=&nbsp;{number(units.report(level.k))}"


def _keccs(level: Level) -> str:
    if level.components == 1:
        return f"one kECC of {vertices(level.vertices)}"
    return (
        f"{level.components:,} kECCs with {vertices(level.vertices)}, "
        f"{level.largest:,} of them in the largest"
    )


def _connection(intact: Level, size: int, found: Findings) -> Finding:
    if intact.largest < size:
        alone = size - intact.vertices
        rest = f"The largest has {intact.largest:,} of the {vertices(size)}"
        rest += f" ({share(intact.largest, size)})"
        if alone:
            rest += (
                ", and one is a single vertex"
                if alone == 1
                else f", and {alone:,} are single vertices"
            )
        return f"The graph has {intact.components + alone:,} connected components.", f"{rest}."
    cut = counted(intact.k, "edge")
    if found.facts["weighted"]:
        cut = f"a capacity of {number(found.units.report(intact.k))}"
    return "The graph is connected.", f"Its minimum cut has {cut}."


def _breaking(marks: Landmarks, units: Units) -> Finding:
    steepest, last = marks.steepest, marks.last
    if marks.intact == last:
        return (
            f"It falls apart all at once just above {_k(last, units)}.",
            "Up to there each connected component stays whole, and beyond it no kECC is left.",
        )
    after = f"{marks.after_steepest:,}" if marks.after_steepest else "none"
    rest = f"There the largest kECC drops from {vertices(steepest.largest)} to {after}."
    if marks.majority is not None and marks.majority != last:
        rest += f" One kECC holds over half of the graph up to {_k(marks.majority, units)}."
    rest += f" Last to go, above {_k(last, units)}: {_keccs(last)}."
    return f"It breaks most sharply just above {_k(steepest, units)}.", rest


def _advice(marks: Landmarks, divided: Level, units: Units) -> Finding:
    others, above = divided.vertices - divided.largest, f"above {_k(marks.intact, units)}"
    if others < _SIZEABLE * divided.vertices:
        why = f"kECCs other than the largest never hold more than {vertices(others)} in all"
        rest = (
            f"The graph {'mostly ' * bool(others)}sheds vertices rather than splitting: {above}, "
        )
        rest += f"{why}." if others else "there is never more than one kECC."
        if marks.majority is None or marks.majority.k <= marks.intact.k:
            return f"Try {_k(marks.last, units)} for the most tightly knit part.", rest
        return (
            f"Try {_k(marks.majority, units)} to strip the fringe.",
            f"It leaves {_keccs(marks.majority)}. {rest}",
        )
    rest = (
        f"It gives {_keccs(divided)}. No value {above} puts more vertices in kECCs other than "
        "the largest."
    )
    if (telling := marks.telling).k > divided.k and telling.components > 1:
        rest += (
            f" For tighter groups try {_k(telling, units)}, the highest that has "
            f"{min(telling.components, ENOUGH_COMPONENTS)} or more kECCs."
        )
    return f"Try {_k(divided, units)} to find groups.", rest


def _bridges(ranking: Ranking) -> Finding:
    if not ranking.total:
        return "There is no bridge.", "The loss of one edge cuts nothing off."
    u, v, _, cut_off = ranking.rows[0]
    loss = f"Losing the edge between {code(u)} and {code(v)} cuts off {vertices(cut_off)}"
    if ranking.total == 1:
        return "One edge is a bridge.", f"{loss}."
    return f"{ranking.total:,} edges are bridges.", f"{loss}; no other cuts off more."


def _points(ranking: Ranking) -> Finding:
    if not ranking.total:
        return "There is no articulation point.", "The loss of one vertex cuts no other off."
    v, _, cut_off = ranking.rows[0]
    loss = f"Losing vertex {code(v)} cuts off {counted(cut_off, 'other')}"
    if ranking.total == 1:
        return "One vertex is an articulation point.", f"{loss}."
    return f"{ranking.total:,} vertices are articulation points.", f"{loss}; none cuts off more."


def _clusters(clustering: Clustering) -> Finding:
    if not clustering.rows:
        return "No cluster has two or more vertices.", ""
    row, failing = clustering.rows[0], clustering.failing
    lead = (
        f"{failing:,} of {counted(clustering.total, 'cluster')} "
        f"{'fails' if failing == 1 else 'fail'} the threshold, {escape(clustering.threshold)}."
    )
    rest = f"The weakest{' of those' * (failing > 0)} is cluster {code(row.cluster)} "
    if row.min_cut:
        rest += f"with {vertices(row.vertices)}: a cut of {number(row.min_cut)} parts "
        rest += f"{row.smaller_side:,} of them from the rest."
    else:
        rest += f"with {vertices(row.vertices)}, which is not connected."
    if clustering.disconnected > 1:
        rest += f" In all, {clustering.disconnected:,} clusters are not connected."
    if clustering.singletons:
        rest += f" Not counted: {counted(clustering.singletons, 'cluster')} of one vertex."
    return lead, rest


def sentences(found: Findings) -> dict[str, Finding]:
    """By topic, in the order of the page."""
    said, size = {}, found.facts["vertices"]
    if found.clustering is not None:
        said["clusters"] = _clusters(found.clustering)
    marks = found.levels.landmarks if found.levels is not None else None
    if marks is not None:
        said["connection"] = _connection(marks.intact, size, found)
        said["breaking"] = _breaking(marks, found.units)
        if marks.divided is not None:
            said["advice"] = _advice(marks, marks.divided, found.units)
    elif found.levels is not None:
        lack = "edge of positive capacity" if found.facts["edges"] else "edges"
        said["connection"] = f"The graph has no {lack if size else 'vertices'}.", "It has no kECC."
    if found.bridges is not None and found.facts["edges"]:
        said["bridges"] = _bridges(found.bridges)
    if found.points is not None and found.facts["edges"]:
        said["points"] = _points(found.points)
    for name, sentence in found.left_out.items():
        lead, _, rest = sentence.partition(": ")
        said[f"missing-{name}"] = f"{lead}:", escape(rest)
    return said
