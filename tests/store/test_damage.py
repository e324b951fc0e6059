import json
import os
import random
import shutil

import networkx as nx
import numpy as np
import pytest

import bigkecc
from bigkecc.store import store as layout
from bigkecc.store.group import ATTRIBUTE, checksum, header_checksum
from tests.support import TINY, as_lists, clustered_graph, files_of, limits, to_graph

pytestmark = pytest.mark.kernels

NETWORK = nx.disjoint_union(nx.ring_of_cliques(4, 5), clustered_graph(random.Random(5)))


@pytest.fixture(params=["integers", "strings with capacities"])
def path(request, tmp_path):
    network = NETWORK
    if request.param != "integers":
        network = nx.relabel_nodes(NETWORK, "v{}".format)
        nx.set_edge_attributes(network, 2, "weight")
    with limits(**TINY):
        to_graph(network, output=tmp_path / "g")
    return tmp_path / "g"


JOBS = [
    lambda graph: as_lists(bigkecc.kecc(graph, 4)),
    lambda graph: as_lists(bigkecc.kecc(graph, 2)),
    lambda graph: dict(bigkecc.core_numbers(graph).items()),
    lambda graph: list(bigkecc.bridges(graph)),
    lambda graph: [graph.neighbors(v).tolist() for v in graph.vertices[::7]],
]


def test_a_flipped_bit_is_named_and_never_gives_a_wrong_answer(path):
    right, rng = [job(bigkecc.open(path)) for job in JOBS], random.Random(1)
    for name, content in files_of(path, metadata=False).items():
        for at in rng.sample(range(len(content)), 8):
            flipped = bytearray(content)
            flipped[at] ^= 1 << rng.randrange(8)
            (path / name).write_bytes(flipped)
            with pytest.raises(bigkecc.StoreError, match=f"damaged: .*{name.split('/')[0]}"):
                bigkecc.verify(path)
            for job, answer in zip(JOBS, right, strict=True):
                try:
                    assert job(bigkecc.open(path)) == answer
                except bigkecc.StoreError as error:
                    assert "damaged" in str(error)
        (path / name).write_bytes(content)


def test_a_flipped_bit_in_the_attributes_changes_nothing_or_is_refused(path):
    content, right, rng = (path / "zarr.json").read_bytes(), bigkecc.info(path), random.Random(2)
    refused = 0
    for at in rng.sample(range(len(content)), 300):
        flipped = bytearray(content)
        flipped[at] ^= 1 << rng.randrange(8)
        (path / "zarr.json").write_bytes(flipped)
        try:
            assert bigkecc.info(path) == right
        except bigkecc.StoreError:
            refused += 1
    assert refused > 200


def test_missing_and_shortened_files_are_named_on_opening(path):
    for name, content in files_of(path, metadata=False).items():
        (path / name).write_bytes(content[: len(content) // 2])
        with pytest.raises(bigkecc.StoreError, match=f"{name} has .* bytes, not"):
            bigkecc.open(path)
        (path / name).unlink()
        with pytest.raises(bigkecc.StoreError, match=f"{name} is missing"):
            bigkecc.open(path)
        (path / name).write_bytes(content)
    os.truncate(path / "adjacency/c/0", 100)
    with pytest.raises(bigkecc.StoreError, match=r"loses part \d+"):
        bigkecc.open(path)


def test_verify_checks_the_metadata_that_zarr_reads(path):
    metadata = path / "offsets/zarr.json"
    metadata.write_text(metadata.read_text().replace("int64", "int32"))
    with pytest.raises(bigkecc.StoreError, match=r"offsets/zarr\.json"):
        bigkecc.verify(path)


def edit_header(path, change):
    document = json.loads((path / "zarr.json").read_text())
    header = document["attributes"][ATTRIBUTE]
    change(header)
    header["checksum"] = header_checksum(header)
    (path / "zarr.json").write_text(json.dumps(document))


def rewrite(path, name, array):
    """Replace an array's content, with checksums to match."""
    next(file for file in (path / name / "c").rglob("*") if file.is_file()).write_bytes(
        array.tobytes()
    )
    data, step = array.reshape(-1).view(np.uint8), TINY["checksum_bytes"]
    sums = [checksum(data[at : at + step]) for at in range(0, len(data), step)]
    edit_header(path, lambda header: header["arrays"][name].update(checksums=sums))


def test_verify_finds_any_change_to_the_lists_even_under_right_checksums(path):
    store, rng = bigkecc.open(path)._store, random.Random(3)
    parts, data = store.parts.copy(), store.adjacency.unchecked.copy()
    right, refused = JOBS[0](bigkecc.open(path)), 0
    del store
    for _ in range(40):
        changed = data.copy()
        changed[rng.randrange(parts[-1, layout.FIRST_BYTE])] ^= rng.randrange(1, 256)
        (path / "adjacency/c/0").write_bytes(changed.tobytes())
        pieces = np.split(changed, parts[1:, layout.FIRST_BYTE])
        parts[:-1, layout.CHECKSUM] = [checksum(piece) for piece in pieces[:-1]]
        rewrite(path, "parts", parts)
        try:
            bigkecc.verify(path)
        except bigkecc.StoreError:
            refused += 1
        else:  # only unused bits at the end of a block were hit
            assert JOBS[0](bigkecc.open(path)) == right
    assert refused > 30


def test_verify_finds_ids_out_of_order(path):
    order = bigkecc.open(path)._store.ids.order.unchecked.copy()
    for wrong in (order[0], 10**6, -1):
        rewrite(path, "id_order", np.r_[order[:-1], wrong].astype(np.int32))
        with pytest.raises(bigkecc.StoreError, match="id_order"):
            bigkecc.verify(path)


def test_a_later_format_is_refused(path):
    edit_header(path, lambda header: header.update(format_version=99))
    with pytest.raises(bigkecc.StoreError, match="upgrade bigkecc"):
        bigkecc.open(path)


@pytest.mark.parametrize("resident", [0, 2**40])
def test_offsets_beyond_32_bits(path, resident):
    """The same lists, behind a hole of 8 GiB in a sparse file."""
    right, hole = [job(bigkecc.open(path)) for job in JOBS], 2**33 + 3
    store = bigkecc.open(path)._store
    parts, offsets, data = (
        store.parts.copy(),
        store.offsets.unchecked + hole,
        store.adjacency.unchecked.tobytes(),
    )
    del store
    with (path / "adjacency/c/0").open("wb") as file:
        file.seek(hole)
        file.write(data)
    parts[:, layout.FIRST_BYTE] += hole
    parts[1:, layout.FIRST_ARC] += hole
    rewrite(path, "parts", parts)
    rewrite(path, "offsets", offsets)
    edit_header(path, lambda header: header["arrays"]["adjacency"].update(shape=[hole + len(data)]))
    with limits(resident_bytes=resident):
        assert [job(bigkecc.open(path)) for job in JOBS] == right
    shutil.rmtree(path)
