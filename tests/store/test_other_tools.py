"""Stores as zarr and xarray see and copy them, and ids as NumPy and Arrow hand them over."""

import itertools
import sys

import numpy as np
import pyarrow as pa
import pytest
import zarr

import bigkecc


@pytest.mark.parametrize(
    ("zarr_format", "layout", "named"),
    [
        (3, {"chunks": 3, "compressors": None}, "other chunks"),
        (3, {}, "other codecs"),
        (3, {"compressors": None, "chunk_key_encoding": {"name": "v2"}}, "other names"),
        (2, {}, "format 2"),
    ],
)
def test_a_copy_by_zarr_is_not_called_damaged(tmp_path, zarr_format, layout, named):
    graph = bigkecc.demo()
    original = zarr.open_group(graph.path, mode="r")
    copy = zarr.create_group(tmp_path, zarr_format=zarr_format, attributes=dict(original.attrs))
    for name, array in original.arrays():
        chunks = (layout["chunks"],) * array.ndim if "chunks" in layout else array.shape
        copy.create_array(name, data=array[:], **layout | {"chunks": chunks})
    with pytest.raises(bigkecc.StoreError, match=f"was rewritten .*{named}.*cp -r"):
        bigkecc.open(tmp_path)


@pytest.mark.parametrize("ids", [(1, 2, 3, 4), ("a", "bb", "c", "d")])
def test_each_dimension_has_a_name_and_one_length(tmp_path, ids):
    graph = bigkecc.from_edges(itertools.pairwise(ids), tmp_path / "graph")
    bigkecc.reduce_graph(graph, tmp_path / "reduced", degree2=True)
    bigkecc.cut_tree(graph).save(tmp_path / "tree")
    bigkecc.kecc_hierarchy(graph).save(tmp_path / "levels")
    for path in tmp_path.iterdir():
        lengths = {}
        for _, array in zarr.open_group(path, mode="r").arrays():
            for name, length in zip(array.metadata.dimension_names, array.shape, strict=True):
                assert lengths.setdefault(name, length) == length


@pytest.mark.parametrize("ids", [(), (1, 2), (1, 2**40), (1, 2**63), ("a", "b")])
def test_the_metadata_is_what_zarr_would_write(ids):
    graph = bigkecc.from_edges(itertools.pairwise(ids))
    arrays = dict(zarr.open_group(graph.path, mode="r").arrays())
    assert arrays.keys() == graph._store.group.arrays.keys()
    for name, ours in arrays.items():
        mapped = graph._store.group[name].unchecked
        theirs = zarr.create_array(
            {},
            shape=mapped.shape,
            chunks=tuple(max(extent, 1) for extent in mapped.shape),
            dtype=mapped.dtype,
            compressors=None,
            dimension_names=ours.metadata.dimension_names,
        )
        assert ours.metadata.to_dict() == theirs.metadata.to_dict()


def test_converting_does_not_import_zarr(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    assert bigkecc.from_edges([(1, 2)], tmp_path / "graph").num_edges == 1


@pytest.mark.parametrize("wrap", [np.array, pa.scalar, lambda id_: np.array([id_])[0]])
@pytest.mark.parametrize("ids", [(1, 2, 3, 9), ("a", "b", "c", "z")])
def test_a_scalar_of_any_library_is_one_id(wrap, ids):
    graph = bigkecc.from_edges([ids[:2], ids[1:3]])
    u, v, _, unknown = map(wrap, ids)
    tree, levels = bigkecc.cut_tree(graph), bigkecc.kecc_hierarchy(graph)
    assert (graph.degree(v), u in graph, unknown in graph) == (2, True, False)
    assert tree.connectivity(u, v) == levels.connectivity(u) == tree.min_cut(u, v).value == 1
    assert tree.connectivity([u], [v]).tolist() == [1]
    assert bigkecc.kecc(graph, np.array(1)).component_of(u) == 0
    with pytest.raises(bigkecc.UnknownVertexError, match=f"no vertex {ids[3]!r}"):
        graph.degree(unknown)
