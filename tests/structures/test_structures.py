import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import kernel
from bigkecc.structures import bit_queue, max_queue, sparse_index
from bigkecc.structures.bit_queue import BitQueue
from bigkecc.structures.max_queue import MaxQueue
from bigkecc.structures.sorting import sort_keys
from bigkecc.structures.sparse_index import SparseIndex

pytestmark = pytest.mark.kernels


@kernel
def add_or_take(queue: BitQueue, member: int) -> int:
    if member >= 0:
        bit_queue.add(queue, member)
        return member
    member = bit_queue.highest(queue)
    if member >= 0:
        bit_queue.discard(queue, member)
    return member


@kernel
def raise_or_pop(queue: MaxQueue, v: int, key: int) -> int:
    if v < 0:
        return max_queue.pop(queue)
    max_queue.raise_key(queue, v, key)
    return v


@kernel
def number_all(index: SparseIndex, keys: Int64Array, numbers: Int64Array) -> int:
    sparse_index.clear(index)
    for row in range(len(keys)):
        numbers[row] = sparse_index.enter(index, keys[row])
    return sparse_index.look_up(index, -1)


@given(st.sampled_from([1, 64, 65, 4096, 300_000]), st.integers(0, 2**32))
def test_bit_queue_gives_the_highest_member(size, seed):
    rng, queue, model = (
        np.random.default_rng(seed),
        bit_queue.new_bit_queue(size, Budget(None)),
        set(),
    )
    for member in rng.integers(-size, size, 300).tolist():
        expected = member if member >= 0 else max(model, default=-1)
        assert add_or_take(queue, member) == expected
        (model.add if member >= 0 else model.discard)(expected)


@given(st.sampled_from([20, None]), st.integers(0, 2**32))
def test_max_queue_gives_a_highest_key(bound, seed):
    rng, queue, model = (
        np.random.default_rng(seed),
        max_queue.new_max_queue(30, bound, Budget(None)),
        {},
    )
    for v in rng.integers(-15, 30, 300).tolist():
        if v >= 0:
            model[v] = min(20, model.get(v, 0) + int(rng.integers(0, 6)))
            raise_or_pop(queue, v, model[v])
        elif model:
            highest = max(model.values())
            assert model.pop(raise_or_pop(queue, -1, 0)) == highest


@given(st.sampled_from([1, 128, 129, 5000]), st.integers(0, 2**32))
def test_sparse_index_numbers_keys_in_order_of_entry(room, seed):
    rng, index, model = np.random.default_rng(seed), sparse_index.new_sparse_index(room), {}
    keys = rng.choice(rng.integers(0, 2**62, room), 4 * room)
    numbers = np.empty(len(keys), np.int64)
    assert number_all(index, keys, numbers) == -1
    assert numbers.tolist() == [model.setdefault(key, len(model)) for key in keys.tolist()]


@given(
    st.sampled_from([0, 1, 50, 200_000]), st.integers(1, 62), st.booleans(), st.integers(0, 2**32)
)
def test_sort_keys_is_a_stable_sort(count, bits, with_values, seed):
    rng = np.random.default_rng(seed)
    keys = (rng.integers(0, 1 << bits, count) & rng.integers(0, 2**62)) + rng.integers(0, 2**61)
    order, values = np.argsort(keys >> 1, kind="stable"), np.arange(count * with_values)
    expected = keys[order]
    sort_keys(keys, values, ignored=1)
    assert np.array_equal(keys, expected)
    assert np.array_equal(values, order[: len(values)])
