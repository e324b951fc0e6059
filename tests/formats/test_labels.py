import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bigkecc.formats.clusters.labels import Labels

BATCHES = st.lists(st.lists(st.integers(-9, 30), min_size=1, max_size=20), min_size=1, max_size=4)


@given(BATCHES, st.sampled_from([(1, 0), (1, 2**63 - 31), (1, 9 - 2**63), (2**58, 0)]))
def test_labels_are_numbered_in_the_order_in_which_they_appear(batches, spread):
    batches, labels = [[spread[0] * v + spread[1] for v in each] for each in batches], Labels()
    for each in batches:
        labels.add(np.array(each, np.int64))
    numbers, names = labels.numbered()
    assert names.tolist() == list(dict.fromkeys(v for each in batches for v in each))
    assert [names[each].tolist() for each in numbers] == batches
