"""The benchmark's graphs, as stores and in the peers' forms, made once in a work directory."""

import json
import subprocess
from pathlib import Path
from typing import Any

from bench.measure import bigkecc, bigkecc_command, in_child


def convert_generated(
    kind: str, scale: int, store: Path, *flags: object, making: tuple[object, ...] = ()
) -> dict[str, Any]:
    """Pipe `generate` into `convert`; give the latter's figures."""
    command = bigkecc_command("generate", kind, "--scale", scale, "-o", "-", "--quiet", *making)
    with subprocess.Popen(command, stdout=subprocess.PIPE) as rows:
        return bigkecc("convert", "-", "-o", store, "--force", *flags, stdin=rows.stdout)


class Workshop:
    """A graph's name is `KIND-SCALE`, a name in the real graphs' expected.json, or a file."""

    def __init__(self, work: Path, real: Path | None) -> None:
        self.work, self.real = work.absolute(), real
        work.mkdir(parents=True, exist_ok=True)

    def file(self, name: str) -> Path | None:
        if Path(name).is_file():
            return Path(name)
        known = json.loads((self.real / "expected.json").read_text()) if self.real else {}
        return self.real / known[name]["file"] if self.real and name in known else None

    def store(self, name: str) -> Path:
        store, (kind, _, scale) = self.work / f"{Path(name).name}.zarr", name.rpartition("-")
        if store.exists():
            return store
        if file := self.file(name):
            bigkecc("convert", file, "-o", store)
        elif kind in ("rmat", "random", "powerlaw", "ssca", "planted", "grid"):
            convert_generated(kind, int(scale), store)
        else:
            raise SystemExit(f"{name}: no such graph; is BIGKECC_GRAPHS set?")
        return store

    def made(self, name: str, suffix: str, writer: Any) -> Path:
        path = self.work / f"{Path(name).name}.{suffix}"
        if not path.exists():
            draft = path.with_name(f"draft-{path.name}")
            in_child(writer, self.store(name), draft)
            draft.rename(path)
        return path


def numbered_edges(store: str) -> tuple[int, Any]:
    """The vertex count, and each edge once, with vertices numbered by ascending id."""
    import numpy as np

    import bigkecc
    from bigkecc.runtime.job import start_job
    from bigkecc.store.arcs import stream_edges
    from bigkecc.store.lists import open_lists

    opened = bigkecc.open(store)._store
    edges, done = np.empty((opened.num_edges, 2), np.int32), 0
    with start_job() as job, open_lists(opened, job, streaming=True) as lists:
        place = opened.ids.places(job)
        for sources, targets, _ in stream_edges(lists, job):
            edges[done : done + len(sources)] = np.column_stack([place[sources], place[targets]])
            done += len(sources)
    return opened.num_vertices, edges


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
