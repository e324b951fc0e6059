"""Gives each doctest an empty directory named `scratch`."""

import pytest


@pytest.fixture(autouse=True)
def _scratch_for_doctests(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("doctest_namespace")["scratch"] = request.getfixturevalue(
            "tmp_path"
        )
