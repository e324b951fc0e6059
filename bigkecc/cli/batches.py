"""The command that runs a job file."""

import collections
import contextlib
import sys
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import Scheduler
from bigkecc.cli.stores import open_cluster

if TYPE_CHECKING:
    from bigkecc.batch.runner import Verdict


def _summary(verdicts: list["Verdict"], dry_run: bool) -> list[str]:
    width = max((len(verdict.step) for verdict in verdicts), default=0)
    lines = [f"{outcome:7}  {step:{width}}  {detail}" for step, outcome, detail in verdicts]
    counts = collections.Counter(verdict.outcome for verdict in verdicts)
    totals = (f"{count:,} {'to ' * dry_run}{outcome}" for outcome, count in counts.items())
    return [*lines, f"{counted(len(verdicts), 'step')}: {', '.join(totals) or 'nothing to do'}"]


@command("batch job.toml --dry-run")
def batch(
    run: Run,
    context: Context,
    job_file: Annotated[
        str, Argument(metavar="JOB.toml", help="Graphs, steps and an output directory.")
    ],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the file, and show what would run.")
    ] = False,
    force: Annotated[
        bool, Option("--force", help="Run every step, and replace whatever is in its way.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Run the steps of a job file that are not up to date.

    The smallest one is:

    \b
        output = "results"
        [graphs.mine]
        input = "edges.csv"
        [[steps]]
        run = "kecc"
        k = [2, 5, 10]

    Steps are convert, subgraph, components, core, bridges, articulation, blocks, kecc, classes,
    hierarchy, cuttree, mincut, kvcc, stats, refine and report.
    """
    from bigkecc.batch.runner import open_batch, plan_batch, run_batch
    from bigkecc.runtime.task import local_resources

    job, quiet = run.job, context.params["quiet"]
    job.tmp = job.tmp and job.tmp.absolute()  # before the directory changes
    with run.clock(), open_batch(job_file) as opened, contextlib.ExitStack() as stack:
        if dry_run:
            verdicts = plan_batch(opened, force, job)
        else:
            cluster = None
            if scheduler is not None:
                cluster = stack.enter_context(open_cluster(run, context, scheduler, opened.output))
            verdicts = run_batch(opened, force, local_resources(job, not quiet), cluster, job)
    figures = {"output": str(opened.output), "steps": [verdict._asdict() for verdict in verdicts]}
    lines = [*_summary(verdicts, dry_run), f"output directory: {opened.output}"]
    run.finish(None, figures, lines, wrote=not dry_run)
    if failed := [verdict for verdict in verdicts if verdict.outcome == "failed"]:
        for verdict in failed:
            print(f"bigkecc: error: {verdict.step}: {verdict.detail}", file=sys.stderr)
        raise Exit(1)
