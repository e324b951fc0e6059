"""The record of a batch, and what it shows of whether a step must run again.

A step is up to date if its recipe is that of its last success and its outputs are as it left them.
The recipe holds the digests of upstream outputs, so a rerun that changes nothing stops there.
"""

import contextlib
import datetime
import hashlib
import importlib.metadata
import json
import os
import platform
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bigkecc._version import __version__
from bigkecc.batch.steps import Step
from bigkecc.formats.inputs.finding import STDIN, find_files
from bigkecc.runtime.errors import InputError, StoreError
from bigkecc.runtime.files import atomic_file
from bigkecc.runtime.job import Job
from bigkecc.store.group import is_group, read_header

MANIFEST = "manifest.json"
MANIFEST_VERSION = 1

_BLOCK = 1 << 22
_CHANGES = {
    "kind": "its options changed",
    "options": "its options changed",
    "inputs": "an input changed",
    "upstream": "a step before it changed",
}


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")


def input_states(inputs: Sequence[str]) -> dict[str, dict[str, int]]:
    """What shows a change in each file or store, without reading it."""
    states = {}
    for name in inputs:
        if is_group(store := Path(name).expanduser()):
            states[str(store)] = {"checksum": read_header(store)["checksum"]}
            continue
        for file in find_files([name], []):
            if file == STDIN or not os.path.isfile(file):
                raise InputError(
                    f"{file}: a pipe cannot be read again; convert it to a store first"
                )
            status = os.stat(file)
            states[file] = {"bytes": status.st_size, "modified_ns": status.st_mtime_ns}
    return states


def _files(output: Path) -> list[Path]:
    return sorted(p for p in output.rglob("*") if p.is_file()) if output.is_dir() else [output]


def _stamp(output: Path) -> str:
    """Changes with any write to an output, and with a copy."""
    states = [file.stat() for file in _files(output)]
    marks = [(state.st_size, state.st_mtime_ns, state.st_ctime_ns) for state in states]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]


def describe_output(output: Path, job: Job) -> dict[str, Any]:
    """A file's digest is that of its bytes; a directory's also covers names and sizes."""
    stamp, digest, size = _stamp(output), hashlib.sha256(), 0
    for path in _files(output):
        if path != output:
            digest.update(f"{path.relative_to(output).as_posix()} {path.stat().st_size}\n".encode())
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                digest.update(block)
                size += len(block)
                job.checkpoint()
    return {"bytes": size, "sha256": digest.hexdigest(), "stamp": stamp}


def _versions() -> dict[str, str]:
    libraries = {
        name: importlib.metadata.version(name) for name in ("numba", "numpy", "pyarrow", "zarr")
    }
    return {"bigkecc": __version__, "python": platform.python_version(), **libraries}


class Manifest:
    """Records outlive their steps, so that a step that is put back need not run again."""

    def __init__(self, directory: Path, steps: list[Step], force: bool) -> None:
        """With `force`, these steps count as not done, and own whatever is in their way."""
        self.path = directory / MANIFEST
        self.steps: dict[str, dict[str, Any]] = {}
        if force:
            with contextlib.suppress(StoreError):
                self.steps = self._load()
            for step in steps:
                self.steps[step.name] = {"outcome": "waiting", "kind": step.kind} | self._claim(
                    step
                )
        else:
            self.steps = self._load()
            self._refuse_strangers(steps)
        self.run: dict[str, Any] = {}
        self._versions = _versions()
        self._lock = threading.Lock()

    def _load(self) -> dict[str, dict[str, Any]]:
        try:
            saved = json.loads(self.path.read_bytes())
            if saved["manifest_version"] > MANIFEST_VERSION:
                raise StoreError(f"{self.path} is from a later bigkecc; upgrade, or give --force")
            for record in saved["steps"].values():
                for output in record.get("outputs", {}).values():
                    if output is not None and not {"sha256", "stamp"} <= output.keys():
                        raise KeyError
            return dict(saved["steps"])
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise StoreError(
                f"{self.path} is damaged or not a batch's manifest; "
                "give --force to replace it and run every step"
            ) from None

    def save(self, records: dict[str, dict[str, Any]] | None = None) -> None:
        """Replace these steps' records, and write the whole file."""
        with self._lock, atomic_file(self.path) as draft:
            self.steps |= records or {}
            head = {"manifest_version": MANIFEST_VERSION, "versions": self._versions}
            whole = head | {"run": self.run, "steps": dict(sorted(self.steps.items()))}
            draft.write_text(json.dumps(whole, indent=1, default=lambda n: n.item()) + "\n")

    def key(self, output: Path) -> str:
        return output.relative_to(self.path.parent).as_posix()

    def _refuse_strangers(self, steps: list[Step]) -> None:
        """Never overwrite a file that no batch wrote."""
        ours = {name for record in self.steps.values() for name in record.get("outputs", ())}
        ours.update(n for record in self.steps.values() for n in record.get("former_outputs", ()))
        for output in (output for step in steps for output in step.outputs):
            if output.exists() and self.key(output) not in ours:
                raise StoreError(
                    f"{output} exists, and the manifest does not list it; "
                    "move it, or give --force to replace it"
                )

    def recipe(self, step: Step) -> dict[str, Any]:
        """Call this once the steps that it needs are up to date."""
        upstream = {
            name: output["sha256"]
            for need in step.needs
            for name, output in self.steps[need]["outputs"].items()
            if name.endswith(".zarr")
        }
        inputs = input_states(step.watched)
        return {"kind": step.kind, "options": step.options, "inputs": inputs, "upstream": upstream}

    def _claim(self, step: Step) -> dict[str, Any]:
        """A record's list of outputs, none of them finished."""
        outputs, earlier = dict.fromkeys(map(self.key, step.outputs)), self.steps.get(step.name, {})
        former = {*earlier.get("outputs", ()), *earlier.get("former_outputs", ())} - outputs.keys()
        return {"outputs": outputs} | ({"former_outputs": sorted(former)} if former else {})

    def started(self, step: Step, recipe: dict[str, Any]) -> dict[str, Any]:
        """The record of a step that is about to write."""
        record = {"outcome": "running"} | recipe | self._claim(step)
        return record | {"version": __version__, "started": now()}

    def why_run(self, step: Step, recipe: dict[str, Any], job: Job) -> str | None:
        """None if the step is up to date. Only the keys that `recipe` has are compared."""
        record = self.steps.get(step.name, {})
        outputs = record.get("outputs")
        if not outputs:
            return "not done yet"
        if None in outputs.values():
            return "it failed" if record.get("outcome") == "failed" else "it did not finish"
        for key, value in recipe.items():
            # As text, because the order of the inputs matters.
            if json.dumps(record.get(key), sort_keys=key == "options") != json.dumps(
                value, sort_keys=key == "options"
            ):
                return _CHANGES[key]
        for output in step.outputs:
            if self.key(output) not in outputs or not output.exists():
                return f"{output.name} is missing"
            recorded = outputs[self.key(output)]
            if _stamp(output) != recorded["stamp"]:
                found = describe_output(output, job)
                if found["sha256"] != recorded["sha256"]:
                    return f"{output.name} was altered"
                recorded["stamp"] = found["stamp"]
        return None
