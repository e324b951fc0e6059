"""What the name of a column says of its content."""

import re

_CLUSTER = re.compile(
    r"(sub)?(cluster|community|comm|component|partition|part|module|modularity|class|group"
    r"|membership|block|leiden|louvain|infomap|walktrap|[ws]?cc|cid|core|connectivity)"
    r"(s|id|number|num|no|index|label|name|class)?"
)
_LABEL = re.compile(r"(label|entity|set|assignment|category|colou?r)(id)?")
_ID = re.compile(r"(node|vertex|unique|record|member)?(id)?|vertices|nodes|[uv]id|uuid")
_NAME = re.compile(r"(node|vertex)?(name|label)")
_MEASURE = re.compile(
    r"size|count|score|prob(ability)?|confidence|weight(ed)?|(in|out)?degree|centrality"
    r"|coefficient|density|flow|rank|pagerank|resolution"
)
_INDEX = re.compile(r"(unnamed0|index|indexlevel\d|row(number)?)?")


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _has(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, [*_words(name), _plain(name) or "?"]))


def is_measure(name: str) -> bool:
    """Such as `cluster_size` or `Degree`."""
    return _has(_MEASURE, name)


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(_plain(name)))


def is_cluster(name: str) -> bool:
    """Such as `modularity_class`, `communityId` or `leiden_0.5`."""
    return _has(_CLUSTER, name) and not is_measure(name)


def is_label(name: str) -> bool:
    """A name that stands for the cluster only if no better one does."""
    return _has(_LABEL, name)


def is_id(name: str) -> bool:
    """Such as `node` or `unique_id`."""
    return _has(_ID, name) and not (is_cluster(name) or is_label(name) or is_measure(name))


def is_name(name: str) -> bool:
    """What a vertex is called; the graph may use that as its id."""
    return bool(_NAME.fullmatch(_plain(name)))


def heads_vertices(name: str) -> bool:
    """A whole name that only a header would have, unlike `node_7`."""
    return bool(_ID.fullmatch(_plain(name) or "?"))
