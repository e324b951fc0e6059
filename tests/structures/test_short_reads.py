import os

import numpy as np
import pytest

from bigkecc.runtime.arrays import Bytes
from bigkecc.runtime.intrinsics import CAN_READ_AT
from bigkecc.runtime.kernel import kernel
from bigkecc.structures.adjacency import _fetch


@kernel
def fetch(buffer: Bytes, file: int, at: int, size: int) -> bool:
    return _fetch(buffer, file, at, size)


@pytest.mark.skipif(not CAN_READ_AT or not os.path.exists("/proc/self/smaps"), reason="needs Linux")
def test_a_short_read_is_continued():
    # The system hands out this file about a page at a time, however much is asked for.
    with open("/proc/self/smaps", "rb", buffering=0) as file:
        buffer = np.zeros(20_000, np.uint8)
        assert len(os.pread(file.fileno(), len(buffer), 0)) < len(buffer)
        assert fetch(buffer, file.fileno(), 0, len(buffer))
    assert buffer.all()


@pytest.mark.skipif(not CAN_READ_AT, reason="no pread")
def test_the_end_of_the_file_is_a_failure(tmp_path):
    (tmp_path / "short").write_bytes(b"12345")
    with (tmp_path / "short").open("rb") as file:
        assert not fetch(np.zeros(9, np.uint8), file.fileno(), 0, 9)
