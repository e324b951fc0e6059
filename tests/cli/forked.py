"""Run a command in a process of its own, forked from a server that has done the slow imports."""

import json
import multiprocessing
import os
import re
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

_IMPORTS = ["tests.cli.forked", "numpy.ma", "bigkecc.store.graph", "bigkecc.kvcc.api"]
_AS_IN_MAIN = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}


class Ending(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def figures(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def advice(self):
        """The MiB that a refusal names."""
        return int(re.search(r"--memory (\d+)MiB would do", self.err)[1])

    @property
    def least(self):
        """The MiB that it says may be enough."""
        found = re.search(r"\((\d+)MiB may be enough", self.err)
        return int(found[1]) if found else self.advice


def _child(arguments, folder, environment, prepare):
    from bigkecc.cli.main import main

    os.environ.pop("BIGKECC_LIMITS", None)
    os.environ |= environment
    for descriptor in (1, 2):
        os.dup2(os.open(f"{folder}/{descriptor}", os.O_WRONLY | os.O_CREAT), descriptor)
    if prepare:
        prepare()
    sys.argv[1:] = arguments
    main()


def forked(*arguments, prepare=None):
    """`prepare` is called first, in the new process."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_IMPORTS)
    with tempfile.TemporaryDirectory() as folder:
        given = [*map(str, arguments)], folder, dict(os.environ), prepare
        process = context.Process(target=_child, args=given)
        with mock.patch.dict(
            os.environ, _AS_IN_MAIN
        ):  # for the server, which the first call starts
            process.start()
        process.join()
        return Ending(process.exitcode, *(Path(folder, name).read_text() for name in "12"))


def die_at_size(size):
    """The system kills this process in the middle of writing any larger file."""
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def show_accounts(wasted=0):
    """Add to `--json` the most that the budget accounted for. `wasted` bytes escape it."""
    from bigkecc.runtime import system
    from bigkecc.runtime.budget import Budget
    from bigkecc.runtime.job import start_job

    book, peak_resident_bytes, most = Budget._book, system.peak_resident_bytes, [0]

    def noting(budget, *arguments):
        book(budget, *arguments)
        most[0] = max(most[0], int(budget._baseline + budget._booked))

    def at_the_end():
        _held = b"x" * wasted
        with start_job() as job:
            job.figures["accounted"] = most[0]
        return peak_resident_bytes()

    Budget._book, system.peak_resident_bytes = noting, at_the_end
