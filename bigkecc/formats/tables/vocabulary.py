"""What the words in a column's name say of its content."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(pair.partition("/")[0], pair.partition("/")[2]) for pair in text.split()]


KEYS = _set("id ids uid uuid guid key idx node nodes vertex vertices")
"""Words that name an id as such."""
THINGS = KEYS | _set(
    "account actor address airport article asin author character city col column company compound "
    "concept country customer disease doc document domain drug employee endpoint entity field "
    "friend gene interactor ip item manager member movie page paper partner person player product "
    "protein record sample species station symbol tag team term url user var word"
)
"""Words for what is often a vertex."""
LABELS = _set("name label")
MEASURES = _set(
    "age amount capacity confidence corr correlation cost count dataset date datetime dist "
    "distance duration freq frequency interaction kind lat latitude length lon longitude port "
    "predicate price prob proba probability pval pvalue rank rating relation relationship score "
    "scores sign sim similarity strength time timestamp type value weight weights year"
)
"""Words for what describes an edge."""

DIRECTIONS = _pairs(
    "source/target source/destination source/dest source/sink src/dst src/tgt src/dest src/trg "
    "from/to origin/destination origin/dest orig/dest"
)
ROLES = _pairs(
    "left/right ltable/rtable parent/child head/tail subject/object sender/receiver "
    "sender/recipient citing/cited follower/followee follower/followed caller/callee bait/prey "
    "buyer/seller ego/alter regulator/target tf/target u/v"
)
WEAK_ROLES = _pairs("start/end first/second home/away row/col row/column a/b i/j l/r")
"""Alone, these often name something else than the ends of an edge."""
COUNTERS = _pairs("1/2 0/1 x/y one/two")
"""These mark the ends only beside another word."""

_ROW_NUMBER = re.compile(
    "(row|edge|pair|link|interaction|line|serial|s)?(no|nr|num|number|index|idx)"
    "|(row|edge|pair|link|interaction)id|row"
)
_VOCABULARY = THINGS | LABELS | MEASURES | {word for pair in DIRECTIONS + ROLES for word in pair}


def plain(name: str) -> str:
    """A name without its case and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def words(name: str) -> tuple[str, ...]:
    """
    >>> words("Unique_ID_l"), words("nodeA"), words("GENEB")
    (('unique', 'id', 'l'), ('node', 'a'), ('gene', 'b'))
    """
    found: list[str] = []
    for word in map(str.lower, _WORD.findall(name[:200])):
        joined = word[-1] in "ablr" and word[:-1] in THINGS
        found += [word[:-1], word[-1]] if joined else [word]
    return tuple(found)


def describes_edge(name: str) -> bool:
    """Whether a column so named holds a measure or a row's number rather than ids."""
    named = [word for word in words(name) if len(word) > 1 and not word.isdigit()]
    return bool(named and named[-1] in MEASURES) or bool(_ROW_NUMBER.fullmatch(plain(name)))


def is_column_name(field: str) -> bool:
    """Whether a field is a usual name of a column, such as `author` or `paper_id`."""
    found = words(field)
    if not found or not re.fullmatch(r"[^\W\d]+([ .-][^\W\d]+)*", field):
        return False
    return found[-1] in KEYS or all(len(word) > 1 and word in _VOCABULARY for word in found)
