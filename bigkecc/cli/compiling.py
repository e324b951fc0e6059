"""The command that prepares every job."""

from bigkecc.cli.command import Run, command, counted


@command("compile")
def compile(run: Run) -> None:
    """Compile every job now, so that none waits at its first use."""
    from bigkecc.runtime.precompile import all_kernels, compile_kernels, kernel_file

    kernels = all_kernels()
    compiled = run.timed(compile_kernels, kernels, run.job)
    places = sorted({str(file.parent) for file in map(kernel_file, kernels.values()) if file})
    figures = {"kernels": len(kernels), "compiled": compiled, "directories": places}
    ready = f"{counted(len(kernels), 'kernel')} ready in {' and '.join(places)}"
    run.finish(None, figures, [f"{ready}; {compiled:,} compiled now"], wrote=True)
