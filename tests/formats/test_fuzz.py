"""Damaged input of every format gives valid batches or one of our errors, and nothing else."""

import bz2
import gzip
import lzma
import os
import random

import pyarrow as pa
import pytest

from bigkecc.runtime.errors import BigkeccError
from tests.formats.reading import read
from tests.formats.test_graph_formats import BANNER, BINARY, encode_webgraph, random_lists
from tests.formats.test_inputs import tarred, zipped

pytestmark = pytest.mark.kernels

ROUNDS = int(os.environ.get("BIGKECC_FUZZ_ROUNDS", 60))
TEXT = b"# c\n1 2 3\n2 3 4\n30 1 5\n"
WEBGRAPH, PROPERTIES = encode_webgraph(random_lists(0))
SEEDS = BINARY | {
    "snap": TEXT,
    "csv": 'Title\nfrom,to,weight\n"a,""b",é,1\n12.0,1e+05,2e0\n#x,y,3\n'.encode(),
    "utf16": TEXT.decode().encode("utf-16"),
    "mtx": (BANNER + "real symmetric\n4 4 2\n1 2 5.0\n2 3 7\n").encode(),
    "dimacs": b"c x\np sp 4 2\na 1 2 5\na 2 3 7\n",
    "konect": b"% bip posweighted\n1 2 5\n2 3 7 9\n",
    "metis.graph": b"4 2 11\n9 2 5\n9 1 5 3 7\n9 2 7\n9\n",
    "bv.graph": WEBGRAPH,
    "gz": gzip.compress(TEXT, mtime=0),
    "bz2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zst": pa.compress(TEXT, "zstd", asbytes=True),
    "zip": zipped({"e.txt": TEXT}),
    "tar": tarred({"e.txt": TEXT})[:2048],
}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        piece = chance.choice(
            [b"", chance.randbytes(1), bytes([chance.choice(b'0 9\n\r",#%-.\0\xff')])]
        )
        data[at : at + chance.choice([0, 1, 1, 1, 1, 5, len(data)])] = piece
    return data


@pytest.mark.parametrize("name", SEEDS)
def test_damage_is_refused_or_read(tmp_path, name):
    chance, refused = random.Random(name), 0
    (tmp_path / "bv.properties").write_text(PROPERTIES)
    (tmp_path / name).write_bytes(SEEDS[name])
    assert read(tmp_path / name).rows
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(damaged(SEEDS[name], chance))
        options = chance.choice([{}, {}, {"weight": "native"}, {"on_bad_row": "skip"}])
        try:
            read(tmp_path / name, **options)
        except BigkeccError as error:
            assert name.removesuffix(".graph") in str(error)
            refused += 1
    assert refused
