"""Unions that many threads may make at once, in the array of `disjoint_sets`.

A leader's entry stays -1 until one thread attaches it to another element, and it never leads again.
The caller must attach along one fixed order, so that no cycle forms. `disjoint_sets.find` is then
safe too: it only replaces one ancestor by another (Anderson and Woll, 1991).
"""

from typing import Any

from numba import types

from bigkecc.runtime.intrinsics import element, operation


@operation(lambda sets, leader, under: types.boolean(sets, types.int64, types.int64))
def attach(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """attach(sets, leader, under): False if another thread has attached `leader` first."""
    entry = context.get_value_type(signature.args[0].dtype)
    address, under = element(context, builder, signature, args), builder.trunc(args[2], entry)
    outcome = builder.cmpxchg(address, entry(-1), under, "acq_rel", "acquire")
    return builder.extract_value(outcome, 1)
