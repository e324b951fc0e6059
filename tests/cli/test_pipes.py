import os
import signal
import subprocess
import sys

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_no_row_is_lost_if_a_command_is_suspended_while_it_writes_to_a_pipe(cli, tmp_path):
    making = "generate", "rmat", "--scale", "13", "-q", "-o"
    assert cli(*making, tmp_path / "whole.csv")[0] == 0
    command = [sys.executable, "-u", "-m", "bigkecc", *making, "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        start = child.stdout.read(100)  # The rows are far more than a pipe holds.
        child.send_signal(signal.SIGSTOP)
        os.waitpid(child.pid, os.WUNTRACED)
        child.send_signal(signal.SIGCONT)
        rows = start + child.stdout.read()
    assert child.returncode == 0 and rows == (tmp_path / "whole.csv").read_bytes()
