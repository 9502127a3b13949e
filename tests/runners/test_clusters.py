"""Standalone Flink and Spark, whose nodes start Python workers of their own."""

import json
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from tests import oracle
from tests.runners import servers, supervision
from tests.support import (
    PROGRAM,
    ROOT,
    assert_short_error,
    notes_of,
    program_summary,
    run_program,
    timeless,
)

pytestmark = [
    pytest.mark.runners,
    pytest.mark.parametrize(
        "engine",
        ["flink_cluster", pytest.param("spark_cluster", marks=pytest.mark.extended)],
        indirect=True,
    ),
]

DIE_ONCE = """
if not os.path.exists({marker!r}):
    os.mkdir({marker!r})
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.parametrize(
    "by_reference",
    # The killed worker's job goes by reference too.
    [pytest.param(True, marks=pytest.mark.extended), False],
    ids=["by reference", "inline"],
)
def test_same_summary_as_the_local_runner(engine, graph, local, tmp_path, by_reference):
    scratch = ["--scratch", tmp_path] if by_reference else []
    summary, details = program_summary(*graph, *engine, *scratch)
    assert timeless(summary) == timeless(local.summary)
    assert details["colours"] > 2
    assert details["joining processes"] > 1
    assert bool(details["scratch bytes"]) == by_reference
    assert list(tmp_path.iterdir()) == []


def test_a_killed_worker_is_survived(engine, graph, local, tmp_path):
    marker = tmp_path / "died"
    dying = servers.worker_program(tmp_path, DIE_ONCE.format(marker=str(marker)))
    flags = [dying, "--scratch", tmp_path / "scratch"]
    summary, details = program_summary(*graph, *engine, *flags)
    assert marker.exists()
    assert details["scratch bytes"] and not any((tmp_path / "scratch").glob("*"))
    assert timeless(summary) == timeless(local.summary)
    await_no_worker(tmp_path / "worker")


def await_no_worker(program):
    supervision.wait_for(
        lambda: not servers.workers_among(psutil.process_iter(), program), "the workers' end", 30
    )


@pytest.mark.extended
def test_the_job_is_named_and_followed_and_its_failure_explained(engine, write, tmp_path):
    failing = servers.worker_program(tmp_path, "time.sleep(1.5); raise OSError('disk on fire')")
    done = run_program("--input", write("1 2\n2 3\n3 1\n"), *engine, failing)
    assert (done.returncode, done.stdout) == (1, "")
    _form, job, *stages, error = notes_of(done)
    assert re.fullmatch(r"job (\w{32}): http://\S+/#/job/\1/overview|job app-\S+: http://\S+", job)
    assert stages and all(line.startswith("stage ") for line in stages)
    assert error.startswith("error: the job failed: OSError: disk on fire (in CloseWedges). ")
    os.remove(error.split()[-1])
    await_no_worker(tmp_path / "worker")


@pytest.mark.extended
def test_ctrl_c_ends_the_job_and_its_workers(engine, write, tmp_path):
    marker = tmp_path / "joining"
    stuck = servers.worker_program(tmp_path, f"os.mkdir({str(marker)!r}); time.sleep(600)")
    with subprocess.Popen([*PROGRAM, "--input", write("1 2\n"), *engine, stuck]) as job:
        supervision.wait_for(marker.exists, "the join")
        job.send_signal(signal.SIGINT)
    assert job.returncode == 130
    await_no_worker(tmp_path / "worker")


@pytest.mark.extended
@pytest.mark.parametrize("flag", ["--input", "--scratch", "--output"])
def test_a_disk_that_only_the_submitter_sees(engine, graph, tmp_path, flag):
    hide = f"mount -t tmpfs none {tmp_path} && echo '1 2' > {tmp_path}/more.txt && exec \"$@\""
    apart = ["unshare", "--mount", "--map-root-user", "sh", "-c", hide, "sh"]
    if sys.platform != "linux" or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("cannot make a mount namespace to give the submitter a disk of its own")
    command = [*apart, *PROGRAM, "--quiet", *graph, *engine, flag, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert_short_error(done, f"the workers cannot see {flag}")


@pytest.mark.extended
def test_a_bad_line_reads_as_it_does_locally(engine, write):
    given = ["--quiet", "--input", write("1 2\n2 3\n3\n3 1\n")]
    assert notes_of(run_program(*given, *engine)) == notes_of(run_program(*given))


@pytest.mark.extended
def test_a_node_without_the_worker_program(engine, graph):
    missing = "--environment_options=process_command=/no/such/worker"
    done = run_program("--quiet", *graph, *engine, missing)
    assert_short_error(done, "cannot start the Python worker", "beam_triangles-jvm-")
    os.remove(done.stderr.split()[-1])


@pytest.mark.extended
@pytest.mark.parametrize("command", ["clustering", "cycles"])
def test_the_launch_template(engine, write, tmp_path, command):
    folder = ROOT / "templates/cluster"
    path = write(oracle.random_records(len(command)))
    cluster = folder / ("flink.params" if "Flink" in engine[0] else "spark.params")
    job = write(f"# nightly\ncommand={command}\ninput={path}\n", "job.params")
    done = subprocess.run(
        [folder / "launch.sh", cluster, job, *engine[1:], f"output={tmp_path}/out"],
        env=os.environ | {"PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == json.loads((tmp_path / "out/summary.json").read_text())
    assert timeless(json.loads(done.stdout)) == timeless(
        program_summary(command, "--input", path)[0]
    )
