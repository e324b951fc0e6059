"""A reader written from docs/store.md, with nothing but zarr and NumPy."""

import zarr


def read_block(data, at, count):
    width = data[at]
    size = (count * width + 7) // 8
    bits = int.from_bytes(data[at + 1 : at + 1 + size], "little")
    return [(bits >> (i * width)) % (1 << width) for i in range(count)], at + 1 + size


def read_arcs(path):
    """{(source id, target id): capacity}"""
    group = zarr.open(path, mode="r")
    data, offsets, ids = group["adjacency"][:].tobytes(), group["offsets"][:], group["ids"][:]
    if "id_offsets" in group:
        ends = group["id_offsets"][:]
        ids = [ids[ends[v] : ends[v + 1]].tobytes().decode() for v in range(len(ends) - 1)]
    else:
        ids = ids.tolist()
    arcs = {}
    for v, at in enumerate(offsets[:-1].tolist()):
        length, at, target = data[at], at + 1, -1
        if length == 255:
            length, at = int.from_bytes(data[at : at + 4], "little"), at + 4
        for done in range(0, length, 8):
            gaps, at = read_block(data, at, min(8, length - done))
            capacities = [1] * len(gaps)
            if group.attrs["bigkecc"]["weighted"]:
                capacities, at = read_block(data, at, len(gaps))
            for gap, capacity in zip(gaps, capacities, strict=True):
                target += gap + 1
                arcs[ids[v], ids[target]] = capacity
    return arcs
