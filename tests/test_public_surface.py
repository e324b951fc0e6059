"""A program written for any release must still run: names may be added, but none may go."""

from pathlib import Path

import pytest

from tests.public_surface import surface

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("surface-*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_is_removed_or_newly_required(release):
    then, now = set(release.read_text(encoding="utf-8").splitlines()), surface()
    assert not sorted(line for line in then - now if " requires " not in line)
    required = (line.partition(" requires ") for line in now - then)
    assert not sorted(f"{name}: {what}" for name, _, what in required if what and name in then)
