"""The benchmark's graphs, as stores and in the peers' forms, made once in a work directory."""

import functools
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench import levels
from bench.measure import bigkecc, bigkecc_command, in_child

KINDS = (
    *("geometric", "knn", "mesh", "lfr", "planted", "roads", "pixels", "matches", "web"),
    *("cliques", "chain", "band", "cycle", "ladder"),
)
"""Built by `bench.kinds`, which this process must not import if it is to stay small."""
REAL = (
    *("ca-GrQc", "ca-CondMat", "email-Eu-core", "as-caida", "musae-git", "soc-Slashdot"),
    *("ego-Twitter", "com-dblp", "cnr-2000", "power", "4elt", "mdual"),
)
_COPIED = ("ca-CondMat", "4elt")
SCALED = re.compile(r"([a-z]+)-(\d\d?)")
NAMES = f"""\
  KIND-EDGES         such as geometric-10M or cycle-50k, with ids and rows shuffled. KIND is
                     {", ".join(KINDS[:9])},
                     {", ".join(KINDS[9:])}, or REAL-copies
  REAL               a file in the directory BIGKECC_GRAPHS, without its suffixes, such as mdual
  REAL-shuffled      the same with ids and rows shuffled
  ...-weighted       any of the above with capacities, and shuffled
  KIND-SCALE         what `bigkecc generate KIND --scale SCALE` writes, such as rmat-20
  FILE               an edge list"""


def convert_generated(
    kind: str, scale: int, store: Path, *flags: object, making: tuple[object, ...] = ()
) -> dict[str, Any]:
    """Pipe `generate` into `convert`; give the latter's figures."""
    command = bigkecc_command("generate", kind, "--scale", scale, "-o", "-", "--quiet", *making)
    with subprocess.Popen(command, stdout=subprocess.PIPE) as rows:
        return bigkecc("convert", "-", "-o", store, "--force", *flags, stdin=rows.stdout)


class Workshop:
    """Makes what a graph's name stands for; see `NAMES`. Any of it may be deleted between runs."""

    def __init__(self, work: Path, real: Path | None) -> None:
        self.work, self.real = work.absolute(), real
        work.mkdir(parents=True, exist_ok=True)

    def file(self, name: str) -> Path | None:
        """The file of a real graph, or of one that the user gave."""
        if Path(name).is_file():
            return Path(name).absolute()
        known = self.real.iterdir() if self.real else ()
        found = (path for path in known if path.name.partition(".")[0] == name)
        return min((path.absolute() for path in found), default=None)

    def edges(self, name: str) -> list[object]:
        """The arguments with which `convert` reads a graph, whose edge file is made if need be."""
        if file := self.file(name):
            return [file]
        if scaled := SCALED.fullmatch(name):
            making = functools.partial(bigkecc, "generate", scaled[1], "--scale", scaled[2], "-o")
            return [self._kept(name, "parquet", making)]
        plain = name.removesuffix("-weighted")
        weighted = plain != name

        def write(draft: Path) -> None:
            if self.file(real := plain.removesuffix("-shuffled")):
                in_child("bench.kinds.write_edges", self.store(real), 0, weighted, draft)
                return
            sized = re.fullmatch(r"(.+)-(\d+)([kM])", plain)
            if sized and sized[1] in KINDS:
                kind: object = sized[1]
            elif sized and sized[1].endswith("-copies"):
                kind = self.store(sized[1].removesuffix("-copies"))
            else:
                raise SystemExit(f"{name}: no such graph; is BIGKECC_GRAPHS set? Names:\n{NAMES}")
            count = int(sized[2]) * {"k": 10**3, "M": 10**6}[sized[3]]
            in_child("bench.kinds.write_edges", kind, count, weighted, draft)

        return [self._kept(name, "parquet", write), *["--weight", "weight"] * weighted]

    def store(self, name: str) -> Path:
        store = self.work / f"{Path(name).name}.zarr"
        if not store.exists():
            if not self.file(name) and (scaled := SCALED.fullmatch(name)):
                convert_generated(scaled[1], int(scaled[2]), store)
            else:
                bigkecc("convert", *self.edges(name), "-o", store)
        return store

    def made(self, name: str, suffix: str, writer: Any) -> Path:
        return self._kept(name, suffix, lambda draft: in_child(writer, self.store(name), draft))

    def choice(self, name: str) -> levels.Choice:
        """The values of k to measure at."""

        def write(draft: Path) -> None:
            bigkecc("hierarchy", self.store(name), "--levels", draft)

        return levels.choose(self._kept(name, "levels.csv", write))

    def hierarchy(self, name: str) -> list[object]:
        """That command, whose table of levels then spares `choice` a run of its own."""
        table = self.work / f"{Path(name).name}.levels.csv"
        return ["hierarchy", self.store(name), "--levels", table]

    def _kept(self, name: str, suffix: str, write: Callable[[Path], object]) -> Path:
        path = self.work / f"{Path(name).name}.{suffix}"
        if not path.exists():
            draft = path.with_name(f"draft-{path.name}")
            write(draft)
            draft.rename(path)
        return path


def suite(shop: Workshop) -> list[str]:
    """Every kind at 10 M edges, and those real graphs that are at hand."""
    real = [f"{name}-shuffled" for name in REAL if shop.file(name)]
    return [*(f"{kind}-10M" for kind in kinds(shop)), *real]


def kinds(shop: Workshop) -> list[str]:
    return [*KINDS, *(f"{name}-copies" for name in _COPIED if shop.file(name))]


def numbered_edges(store: str) -> tuple[int, Any]:
    """The vertex count, and each edge once, with vertices numbered by ascending id."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    import bigkecc

    graph = bigkecc.open(store)
    with tempfile.TemporaryDirectory() as scratch:
        bigkecc.export(graph, f"{scratch}/edges.parquet")
        table = pq.read_table(f"{scratch}/edges.parquet")
    ids = pa.array(graph.vertices)
    ends = [pc.index_in(table[end], ids.cast(table[end].type)) for end in ("source", "target")]
    return graph.num_vertices, np.column_stack([end.to_numpy() for end in ends])


def write_eco(store: str, directory: str) -> None:
    import numpy as np

    vertices, edges = numbered_edges(store)
    arcs = np.concatenate([edges, edges[:, ::-1]]).view(np.int64).reshape(-1)
    arcs.sort()
    targets, sources = arcs.view(np.int32).reshape(-1, 2).T
    Path(directory).mkdir(exist_ok=True)
    degrees = np.bincount(sources, minlength=vertices)
    np.r_[4, vertices, len(arcs), degrees].astype(np.int32).tofile(f"{directory}/b_degree.bin")
    np.ascontiguousarray(targets).tofile(f"{directory}/b_adj.bin")


def write_pairs(store: str, path: str) -> None:
    import pyarrow as pa
    import pyarrow.csv

    edges = numbered_edges(store)[1]
    layout = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    pyarrow.csv.write_csv(pa.table({"u": edges[:, 0], "v": edges[:, 1]}), path, layout)
