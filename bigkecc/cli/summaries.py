"""Figures and lines of text for results that several commands give."""

from typing import TYPE_CHECKING, Any

from bigkecc.cli.command import counted

if TYPE_CHECKING:
    from bigkecc.store.components import Components

_SIZES_SHOWN = 10


def summarise_components(
    parts: "Components", noun: str = "component"
) -> tuple[dict[str, Any], list[str]]:
    """The `--json` figures and the summary."""
    sizes = parts.sizes
    figures = {
        "components": len(parts),
        "largest": int(sizes.max(initial=0)),
        "members": int(sizes.sum()),
    }
    if not len(parts):
        return figures, [f"0 {noun}s"]
    lines = [f"{counted(len(parts), noun)}, the largest of {figures['largest']:,} vertices"]
    if len(parts) > 1:
        shown = " ".join(map(str, sizes[:_SIZES_SHOWN].tolist()))
        lines.append(
            f"sizes: {shown}{' ...' * (len(parts) > _SIZES_SHOWN)} ({figures['members']:,} in all)"
        )
    return figures, lines
