"""The entry point: run one command, and turn every way it can end into a message and a status."""

import atexit
import contextlib
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from bigkecc.cli.command import app
from bigkecc.runtime.errors import BigkeccError, UsageError

# In the order of `--help`. These modules import nothing heavy until a command runs.
_COMMAND_MODULES = (
    "stores",
    "generating",
    "reductions",
    "components",
    "classes",
    "levels",
    "cuts",
    "vertex_components",
    "clusters",
    "reports",
    "batches",
    "compiling",
)

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130


def _complain(message: object, status: int) -> int:
    print(f"bigkecc: {message}", file=sys.stderr)
    return status


def run(arguments: Sequence[str]) -> int:
    """Run a command line; give its exit status."""
    for module in _COMMAND_MODULES:
        importlib.import_module(f"bigkecc.cli.{module}")
    try:
        app(args=list(arguments), prog_name="bigkecc")
    except SystemExit as ending:
        status = int(ending.code or 0)
        return _complain("interrupted", status) if status == INTERRUPTED else status
    except KeyboardInterrupt:
        return _complain("interrupted", INTERRUPTED)
    except BigkeccError as error:
        return _complain(
            f"error: {error}", WRONG_USAGE if isinstance(error, UsageError) else FAILED
        )
    except Exception as error:
        if os.environ.get("BIGKECC_DEBUG"):
            raise
        advice = "please report it; BIGKECC_DEBUG=1 shows where"
        return _complain(f"internal error: {type(error).__name__}: {error} ({advice})", FAILED)
    return 0


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # No job does linear algebra, and Arrow's own allocator would hold memory past the budget.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # No command needs SciPy, which numba would spend a third of a second importing.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # Importing and compiling make lasting objects, which the collector would scan again and again.
    gc.set_threshold(50_000)
    status = run(sys.argv[1:])
    # Leave at once: after Ctrl-C a worker may still be inside the compiler or a sort.
    with contextlib.suppress(KeyboardInterrupt, OSError):
        atexit._run_exitfuncs()
        sys.stdout.flush()
    os._exit(status)
