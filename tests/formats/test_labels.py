import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bigkecc.formats.clusters.labels import Labels
from bigkecc.formats.id_columns import text_from

BATCHES = st.lists(st.lists(st.integers(-9, 30), min_size=1, max_size=20), min_size=1, max_size=4)


@given(BATCHES, st.sampled_from([(1, 0), (1, 2**63 - 31), (1, 9 - 2**63), (2**58, 0)]))
def test_labels_are_numbered_in_the_order_in_which_they_appear(batches, spread):
    batches, labels = [[spread[0] * v + spread[1] for v in each] for each in batches], Labels(12)
    for each in batches:
        labels.add(np.array(each, np.int64))
    numbers, names = labels.numbered()
    assert names.tolist() == list(dict.fromkeys(v for each in batches for v in each))
    assert [names[each].tolist() for each in numbers] == batches


def test_integers_and_their_texts_are_one_label():
    labels = Labels(10)
    for each in (np.array([7, -1, 7]), text_from(["a", "7", "-1"]), np.array([2, 7])):
        labels.add(each)
    numbers, names = labels.numbered()
    assert names.to_pylist() == ["7", "-1", "a", "2"]
    assert [each.tolist() for each in numbers] == [[0, 1, 0], [2, 0, 1], [3, 0]]
