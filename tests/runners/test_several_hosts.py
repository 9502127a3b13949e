"""Flink and Spark on three hosts, one of which loses its power in the middle of the join."""

import json
import os
import subprocess

import pytest

from tests import oracle
from tests.runners import hosts, servers, supervision
from tests.support import PROGRAM, program_summary, read_table, timeless

pytestmark = [pytest.mark.runners, pytest.mark.extended]

# The first worker to start a task of the join names its host, and waits there to die with it.
STOP_ONCE = """
try:
    os.symlink(os.readlink("/proc/self/ns/net"), {marker!r})
except FileExistsError:
    return
time.sleep(600)
"""
# Each engine notices a silent node after a minute or two. These only shorten the wait.
IMPATIENT_CLUSTER = {
    "flink": {"heartbeat.interval": "3 s", "heartbeat.timeout": "15 s"},
    "spark": {"spark.worker.timeout": 15},
}
IMPATIENT_JOB = {
    "flink": [],
    "spark": [
        "network.timeout=20s",
        "network.timeoutInterval=5s",
        "executor.heartbeatInterval=4s",
        "shuffle.io.maxRetries=0",
    ],
}


@pytest.mark.parametrize("name", ["flink", "spark"])
def test_a_node_dies(name, write, tmp_path):
    # Several files, two of them alike: what is read again must fall into the same batches.
    for number, seed in enumerate([1, 2, 3, 3]):
        write(oracle.random_records(seed, nodes=5000, records=50_000), f"edges/{number}.txt")
    job = ["clustering", "--input", tmp_path / "edges", "--task_memory=1MB"]
    expected, _ = program_summary(*job, "--output", tmp_path / "here")
    marker, cluster = tmp_path / "stopped on", tmp_path / "cluster"
    cluster.mkdir()
    flags = ["--json", "--parallelism=2", "--scratch", tmp_path / "scratch"]
    flags += ["--output", tmp_path / "there"]
    flags += [servers.worker_program(tmp_path, STOP_ONCE.format(marker=str(marker)))]
    flags += [f"--job_server_jvm_properties=-Dspark.{setting}" for setting in IMPATIENT_JOB[name]]
    start_cluster = getattr(servers, f"{name}_cluster")
    servers.fetch_job_server(name)  # the hosts reach no registry

    with (
        hosts.network(3) as (master, *nodes),
        start_cluster(cluster, master, nodes, IMPATIENT_CLUSTER[name]) as engine,
    ):
        command = master.command(*PROGRAM, *job, *flags, *engine)
        run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        supervision.wait_for(lambda: marker.is_symlink() or run.poll() is not None, "the join", 300)
        assert run.poll() is None, run.communicate()[1]
        (victim,) = (node for node in nodes if node.namespace == os.readlink(marker))
        victim.die()
        printed, said = run.communicate(timeout=600)

        assert run.returncode == 0, said
        assert "was lost" in said and "config.yaml" not in said
        (survivor,) = set(nodes) - {victim}
        supervision.wait_for(
            lambda: not servers.workers_among(survivor.processes(), tmp_path / "worker"),
            "the workers' end",
            30,
        )
    assert timeless(json.loads(printed)) == timeless(expected)
    there, here = (sorted(read_table(tmp_path / out, "clustering")) for out in ("there", "here"))
    assert there == here
    assert not (tmp_path / "scratch").exists()
