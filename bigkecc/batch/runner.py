"""Run the steps of a batch that are not up to date: in turn here, or all at once on a cluster."""

import contextlib
import dataclasses
import functools
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import bigkecc
from bigkecc.batch.convert import convert_on
from bigkecc.batch.job_file import Batch, read_batch
from bigkecc.batch.manifest import MANIFEST, Manifest, describe_output, input_states, now
from bigkecc.batch.steps import Step, perform
from bigkecc.batch.toml_table import read_toml
from bigkecc.runtime.cluster import Cluster
from bigkecc.runtime.errors import BigkeccError
from bigkecc.runtime.files import describe_os_error, remove_drafts, writer_lock
from bigkecc.runtime.job import Job
from bigkecc.runtime.remote import Remote
from bigkecc.runtime.task import Outcome, Resources, run_task
from bigkecc.store.group import is_group

_MOST_STEPS_AT_ONCE = 256
_TICK_SECONDS = 0.1


class Verdict(NamedTuple):
    """What became of a step in this run, or what would."""

    step: str
    outcome: str
    """done, skipped, failed or blocked; in a plan, run or skip."""
    detail: str


@contextlib.contextmanager
def open_batch(job_file: str) -> Iterator[Batch]:
    """Validate a job file, and work in its directory for the block."""
    document, path = read_toml(Path(job_file)), Path(job_file).absolute()
    with contextlib.chdir(path.parent):
        yield read_batch(path, job_file, document)


def plan_batch(batch: Batch, force: bool, job: Job) -> list[Verdict]:
    """What a run would do. Nothing is written."""
    manifest = Manifest(batch.output, batch.steps, force)
    verdicts: dict[str, Verdict] = {}
    for step in batch.steps:
        verdicts[step.name] = _foresee(step, verdicts, manifest, job)
    return [v._replace(detail="--force") if force else v for v in verdicts.values()]


def _foresee(step: Step, earlier: dict[str, Verdict], manifest: Manifest, job: Job) -> Verdict:
    if stale := [need for need in step.needs if earlier[need].outcome == "run"]:
        own = {"kind": step.kind, "options": step.options, "inputs": input_states(step.inputs)}
        reason = manifest.why_run(step, own, job) or f"if the output of {stale[0]} changes"
        return Verdict(step.name, "run", reason)
    if why := manifest.why_run(step, manifest.recipe(step), job):
        return Verdict(step.name, "run", why)
    return Verdict(step.name, "skip", "up to date")


def _sweep(step: Step) -> None:
    """Delete what a killed attempt left. A conversion keeps its work elsewhere, to resume from."""
    for output in step.outputs:
        remove_drafts(output)


def _perform_on(cluster: Cluster, step: Step, job: Job) -> Any:
    if step.kind == "convert" and not any(map(is_group, step.inputs)):
        convert_on(cluster, step.inputs, step.store, True, step.options, job)
        return bigkecc.info(step.store)
    return cluster.call(perform, (step,), job)


def _perform_with(cluster: Cluster, step: Step, job: Job) -> Any:
    """Here, as a command with `--scheduler` would."""
    job.remote = Remote(cluster, job)
    return perform(step, job)


def _explain(error: Exception) -> str:
    if isinstance(error, BigkeccError):
        return str(error)
    if isinstance(error, OSError):
        return describe_os_error(error)
    if os.environ.get("BIGKECC_DEBUG"):
        raise error
    return f"internal error: {type(error).__name__}: {error} (please report it)"


class _Runner:
    def __init__(
        self,
        batch: Batch,
        manifest: Manifest,
        resources: Resources,
        cluster: Cluster | None,
        job: Job,
    ) -> None:
        self._manifest, self._resources, self._cluster = manifest, resources, cluster
        self._job, self._this_machine = job, threading.Lock()
        steps = sum(step.kind != "convert" for step in batch.steps)
        self._has_idle_workers = cluster is not None and steps < cluster.slots()
        self._ended = {step.name: threading.Event() for step in batch.steps}
        self.verdicts: dict[str, Verdict] = {}

    def settle(self, step: Step) -> None:
        """Wait for the steps that this one needs; then skip it, run it or give it up."""
        for need in step.needs:
            while not self._ended[need].wait(_TICK_SECONDS):
                self._job.checkpoint()
        verdict = self.verdicts[step.name] = self._decide(step)
        if verdict.outcome != "skipped":
            self._job.say(f"{step.name}: {verdict.outcome}")
        self._ended[step.name].set()

    def _decide(self, step: Step) -> Verdict:
        manifest = self._manifest
        earlier = manifest.steps.get(step.name, {"kind": step.kind})
        for need in step.needs:
            if self.verdicts[need].outcome not in ("done", "skipped"):
                manifest.save({step.name: earlier | {"outcome": "blocked"}})
                return Verdict(step.name, "blocked", f"needs {need}")
        try:
            recipe = manifest.recipe(step)
            if not manifest.why_run(step, recipe, self._job):
                if earlier.get("outcome") != "done":
                    restored = {key: value for key, value in earlier.items() if key != "error"}
                    manifest.save({step.name: restored | {"outcome": "done"}})
                return Verdict(step.name, "skipped", "up to date")
            return self._run(step, recipe)
        except Exception as error:
            message = _explain(error)
            record = manifest.steps.get(step.name, earlier)
            manifest.save({step.name: record | {"outcome": "failed", "error": message}})
            return Verdict(step.name, "failed", message)

    def _run(self, step: Step, recipe: dict[str, Any]) -> Verdict:
        record, started = self._manifest.started(step, recipe), time.perf_counter()
        self._manifest.save({step.name: record})
        step.outputs[0].parent.mkdir(exist_ok=True)
        _sweep(step)
        outcome = self._perform(step)
        _sweep(step)
        seconds, figures = time.perf_counter() - started, outcome.figures
        record = record | {
            "seconds": round(seconds, 3),
            "phases": {name: round(spent, 3) for name, spent in outcome.phases.items()},
            "peak_rss_bytes": figures.pop("worker_peak_rss_bytes", outcome.peak_rss_bytes),
            "worker_tasks": figures.pop("worker_tasks", {}),
        }
        if outcome.fault:
            record |= {"outcome": "failed", "error": outcome.fault[1]}
        else:
            outputs = {self._manifest.key(p): describe_output(p, self._job) for p in step.outputs}
            record |= {"outcome": "done", "outputs": outputs, "figures": outcome.value | figures}
        self._manifest.save({step.name: record})
        return Verdict(step.name, record["outcome"], record.get("error", f"{seconds:.1f} s"))

    def _perform(self, step: Step) -> Outcome:
        if self._cluster and (self._has_idle_workers if step.split is None else step.split):
            with self._this_machine:
                quiet = dataclasses.replace(self._resources, progress=False)
                return run_task(functools.partial(_perform_with, self._cluster, step), quiet)
        if self._cluster:
            quiet = dataclasses.replace(self._resources, memory=None, progress=False)
            return run_task(functools.partial(_perform_on, self._cluster, step), quiet)
        return run_task(functools.partial(perform, step), self._resources)


def run_batch(
    batch: Batch, force: bool, resources: Resources, cluster: Cluster | None, job: Job
) -> list[Verdict]:
    """`resources` are those of a step on this machine."""
    batch.output.mkdir(parents=True, exist_ok=True)
    with writer_lock(batch.output / MANIFEST):
        manifest = Manifest(batch.output, batch.steps, force)
        remove_drafts(manifest.path)
        scheduler = cluster and cluster.address
        manifest.run = {"job_file": str(batch.job_file), "scheduler": scheduler, "started": now()}
        runner, started = _Runner(batch, manifest, resources, cluster, job), time.perf_counter()
        if cluster:
            # Each thread only waits, for earlier steps and then for Dask.
            at_once = min(len(batch.steps), _MOST_STEPS_AT_ONCE)
            job.map(lambda _, step: runner.settle(step), batch.steps, at_once)
        else:
            for step in batch.steps:
                runner.settle(step)
        verdicts = [runner.verdicts[step.name] for step in batch.steps]
        manifest.run["seconds"] = round(time.perf_counter() - started, 3)
        manifest.run["outcomes"] = {verdict.step: verdict.outcome for verdict in verdicts}
        manifest.save()
    return verdicts
