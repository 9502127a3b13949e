"""Workers as forks of one process: one import, and nothing left when their engine has gone."""

import signal
import subprocess
import sys

import psutil
import pytest

from tests.runners import servers, supervision

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")

PROGRAM = """
import os, sys, threading, time
from beam_triangles.cli import fork_server

def work(arguments):
    print(os.getpid(), *arguments, flush=True)
    threading.Thread(target=time.sleep, args=[600]).start()  # as Beam leaves some
    if arguments[0] == "fail":
        raise OSError
    time.sleep(600 * (arguments[0] == "wait"))

def prepare():
    print("prepared", flush=True)
    return work

fork_server._LINGER_SECONDS = 600
fork_server.run_forked(prepare, sys.argv[1:])
"""


@pytest.fixture
def engine(tmp_path):
    """A shell in the engine's place: it starts a worker for each line of arguments."""
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)
    loop = 'while read line; do "$0" "$1" $line </dev/null; echo "status $?"; done'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    command = ["sh", "-c", loop, sys.executable, program]
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as shell:
        yield shell
        shell.kill()
    supervision.wait_for(
        lambda: not servers.workers_among(psutil.process_iter(), program), "their end", 20
    )


def answers(engine, line, count):
    print(line, file=engine.stdin)
    return [engine.stdout.readline().split() for _ in range(count)]


def test_runs_share_one_import_and_keep_their_own_arguments_and_status(engine):
    prepared, first, status = answers(engine, "end --id=1", 3)
    assert (prepared, first[1:], status) == (["prepared"], ["end", "--id=1"], ["status", "0"])
    second, status = answers(engine, "fail --id=2", 2)
    assert (second[1:], status) == (["fail", "--id=2"], ["status", "1"])
    assert first[0] != second[0]


@pytest.mark.parametrize("victim", ["worker", "stand-in", "engine"])
def test_whichever_is_killed_the_worker_and_its_stand_in_end(engine, victim):
    _, (pid, _) = answers(engine, "wait", 2)
    shell, worker = psutil.Process(engine.pid), psutil.Process(int(pid))
    (stand_in,) = shell.children()
    {"worker": worker, "stand-in": stand_in, "engine": shell}[victim].send_signal(signal.SIGKILL)
    pair = [worker, stand_in]
    supervision.wait_for(lambda: not servers.workers_among(pair, engine.args[-1]), "their end", 20)
