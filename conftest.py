"""Gives each doctest an empty directory named `scratch`."""

import pytest


@pytest.fixture(autouse=True)
def _scratch_for_doctests(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("doctest_namespace")["scratch"] = request.getfixturevalue(
            "tmp_path"
        )


@pytest.fixture(autouse=True, scope="session")
def poisoned_arrays():
    """An array that is asked for unfilled holds negative numbers, so that reading it shows."""
    from bigkecc.runtime.budget import Budget

    array = Budget.array

    def poisoned(self, length, dtype, fill=0, *arguments, **keywords):
        made = array(self, length, dtype, fill, *arguments, **keywords)
        if fill is None:
            made.view("u1")[: 1 << 20] = 0xA5
        return made

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Budget, "array", poisoned)
        yield
