"""The command line without a new process, for tests that are not about its start."""

import contextlib
import io
import subprocess

from beam_triangles.cli.main import main


def run_here(*arguments):
    """Gives what `support.run_program` gives, two seconds sooner."""
    words, stdout, stderr = list(map(str, arguments)), io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout):
        status = main(words, stderr)
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())
