"""Flink and Spark inside their job servers, and Prism."""

import json
import os
import random
import signal
import subprocess
import sys

import psutil
import pytest

from beam_triangles.cli.arguments import parse_arguments
from beam_triangles.launch import launch
from beam_triangles.settings import COMMANDS
from tests import oracle
from tests.in_process import run_here
from tests.runners import servers, supervision
from tests.support import (
    PROGRAM,
    ROOT,
    as_flags,
    assert_short_error,
    needed_options,
    notes_of,
    program_summary,
    read_table,
    run_program,
    timeless,
)

pytestmark = pytest.mark.runners
EMBEDDED = pytest.mark.parametrize("engine", ["flink_embedded", "spark_embedded"], indirect=True)
SHARED = pytest.mark.parametrize("engine", ["flink_endpoint", "spark_endpoint"], indirect=True)


@EMBEDDED
def test_with_no_other_flag(engine, graph, local, tmp_path):
    private = os.environ | {"TMPDIR": str(tmp_path)}
    done = run_program(*graph, *engine, "--json", env=private)
    assert done.returncode == 0, done.stderr
    assert timeless(json.loads(done.stdout)) == timeless(local.summary)
    assert local.details["colours"] > 2 and local.details["scratch bytes"]
    assert all("separated" in line or "job server" in line for line in notes_of(done)), done.stderr
    assert list(tmp_path.iterdir()) == []


@SHARED
def test_inline(engine, graph, local):
    summary, details = program_summary(*graph, *engine, "--scratch=none")
    assert timeless(summary) == timeless(local.summary)
    assert details["colours"] > 2 and not details["scratch bytes"]


def assert_same_as_locally(engine, given, folder):
    """The summary and every table. Returns the engine's summary."""
    summary, details = program_summary(*given, *engine, "--output", folder / "there")
    settings = parse_arguments([*map(str, given), "--output", str(folder / "here")]).settings
    assert nearly(timeless(summary)) == timeless(launch(settings, [], print).summary)
    assert details["colours"] > 1
    for table in {path.name.partition("-")[0] for path in (folder / "here").glob("*-*.csv")}:
        there, here = (sorted(read_table(folder / side, table)) for side in ("there", "here"))
        assert here and list(map(nearly, there)) == here
    return summary


def nearly(value):
    """Sums of weights may be taken in another order."""
    if isinstance(value, dict):
        return {name: nearly(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(nearly, value))
    return pytest.approx(value, rel=1e-12) if isinstance(value, float) else value


JOBS = [command for command in COMMANDS if command != "count"]
JOBS += ["count --sample=0.5 --seed=3", "cycles --strategy=wedge", "count --strategy=broadcast"]
# With the jobs of the other tests, these give Beam every shape of stage that there is.
USUAL = {"flink_endpoint": ["list", "project"], "spark_endpoint": ["reach", "suggest"]}


@pytest.mark.parametrize(
    ("engine", "job"),
    [
        pytest.param(engine, job, marks=[pytest.mark.extended] * (job not in USUAL[engine]))
        for engine in USUAL
        for job in JOBS
    ],
    indirect=["engine"],
)
def test_every_command(engine, job, write, tmp_path):
    records = oracle.random_records(12, nodes=300, records=4000)
    named = [(f"n{a}", f"n{b}") for a, b in records] if job in ("list", "reach") else records
    given = [*job.split(), "--input", write([*named, ("bad", "")]), "--max_bad_records=1"]
    given += as_flags(needed_options(job))
    assert_same_as_locally(engine, [*given, "--task_memory=48KB"], tmp_path)
    assert read_table(tmp_path / "there/rejected", "rejected")[0][1] == len(records) + 1


@SHARED
@pytest.mark.extended
@pytest.mark.parametrize("command", ["clustering", "similarity"])
def test_a_sparse_graph_that_is_joined_by_rows(engine, command, write, tmp_path):
    records = [(f"n{a}", f"n{(a + step) % 3000}") for a in range(3000) for step in (1, 2)]
    given = [command, "--input", write(records), "--task_memory=48KB"]
    assert assert_same_as_locally(engine, given, tmp_path)["triangles"] == 3000


@pytest.fixture
def payments(write):
    rng = random.Random(3)
    rows = (
        f"{a},{b},{rng.uniform(0, 100):.2f},{rng.choice(['CARD', 'CASH', 'WIRE'])}\n"
        for a, b in oracle.random_records(13, nodes=300, records=4000)
    )
    return ["--input", write("source,target,amount,kind\n" + "".join(rows)), "--task_memory=48KB"]


@SHARED
def test_a_condition_and_groups(engine, payments, tmp_path):
    job = ["clustering", *payments, "--where", "amount >= 20", "--group_by", "kind"]
    summary = assert_same_as_locally(engine, job, tmp_path)
    assert summary["groups"] == 3 and summary["triangles"] and summary["counters"]["filtered"]


@SHARED
@pytest.mark.extended
def test_rings_in_rolling_windows(engine, tmp_path):
    given = ["rings", ROOT / "examples/transfers.csv", "--time=time", "--within=72h", "--key=id"]
    given += ["--weight=amount", "--group_by=time", "--every=week", "--window=2"]
    assert assert_same_as_locally(engine, [*given, "--task_memory=6KB"], tmp_path)["rings"] > 36


@SHARED
@pytest.mark.extended
def test_given_pairs(engine, payments, tmp_path):
    given = ["score", *payments, "--pairs", payments[1], "--key=amount"]
    assert assert_same_as_locally(engine, given, tmp_path)["pairs"] == 4001


@SHARED
@pytest.mark.extended
def test_chosen_nodes_with_their_page(engine, payments, tmp_path):
    node = oracle.random_records(13, nodes=300, records=4000)[0][0]
    given = ["features", *payments, "--measures=constraint,triangles", f"--only={node}"]
    assert assert_same_as_locally(engine, [*given, "--task_memory=6KB"], tmp_path)["rows"] == 1
    assert_same_as_locally(engine, [*given, "--report", tmp_path / "r.html"], tmp_path / "whole")


@SHARED
def test_features_with_weights(engine, payments, tmp_path):
    assert_same_as_locally(engine, ["features", *payments, "--weight", "amount"], tmp_path)
    assert any(row[-1] for row in read_table(tmp_path / "there", "features"))


@SHARED
def test_a_bad_line_reads_as_it_does_locally(engine, write):
    path = write("1 2\n2 3\n3\n3 1\n")
    done = run_program("--input", path, *engine)
    assert_short_error(done, "line 3")
    assert notes_of(done) == notes_of(run_here("--input", path))


@SHARED
def test_the_runners_own_flags_are_checked(engine, graph):
    assert_short_error(run_here(*graph, *engine, "--max_bundel_size=9"), "bundel", status=2)


@pytest.mark.parametrize(
    "engine",
    [pytest.param("flink_embedded", marks=pytest.mark.extended), "spark_embedded"],
    indirect=True,
)
def test_ctrl_c_leaves_nothing_behind(engine, graph, tmp_path):
    temp = tmp_path / "temp"
    temp.mkdir()
    command = [*PROGRAM, "list", *graph, *engine, "--output", tmp_path / "out"]
    with subprocess.Popen(
        command, env=os.environ | {"TMPDIR": str(temp)}, stderr=subprocess.PIPE, text=True
    ) as job:
        supervision.wait_for(lambda: any(temp.glob("*/*/fragments/*")), "the first block")
        children = psutil.Process(job.pid).children(recursive=True)
        job.send_signal(signal.SIGINT)
        said = job.communicate(timeout=60)[1]
    assert (job.returncode, said.splitlines()[-1]) == (130, "interrupted")
    assert "Traceback" not in said
    assert children
    assert not any(child.is_running() for child in children)
    assert list(tmp_path.rglob("*")) == [temp]


# Prism listens on every interface, so it gets a network of its own that has loopback alone.
BRING_UP_LOOPBACK = (
    "import fcntl, os, socket, struct, sys; "
    "fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 0x41)); "
    "os.execv(sys.argv[1], sys.argv[1:])"
)


@pytest.mark.extended
@pytest.mark.parametrize("job", [["count"], ["count", "--scratch=none"], ["clustering"], ["reach"]])
def test_prism(graph, job):
    isolated = ["unshare", "--net", "--map-root-user", sys.executable, "-c", BRING_UP_LOOPBACK]
    if sys.platform != "linux" or subprocess.run([*isolated, sys.executable, "-V"]).returncode:
        pytest.skip("cannot make a network namespace to keep Prism on loopback")
    flags = ["--runner=PrismRunner", f"--prism_location={servers.prism_binary()}", "--json"]
    command = [*isolated, *PROGRAM, *job, *graph, *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-3000:]
    assert timeless(json.loads(done.stdout)) == timeless(program_summary(*job, *graph)[0])
