"""Starts Flink embedded in the job server, or connects to a cluster at `--flink_master`."""

import contextlib
import json
import uuid
from collections.abc import Iterator

from apache_beam.options.pipeline_options import FlinkRunnerOptions
from apache_beam.version import __version__ as beam_version

from beam_triangles.errors import warning
from beam_triangles.runners.engine import Engine, Session, cores
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.runners.flink.advice import node_loss_advice
from beam_triangles.runners.flink.cluster import FlinkCluster, rest_address
from beam_triangles.runners.jvm.jars import Recipe
from beam_triangles.runners.jvm.job_server import default_workers, job_server

_PUBLISHED = FlinkRunnerOptions.PUBLISHED_FLINK_VERSIONS  # by the installed Beam, oldest first
# Flink 2 keeps a batch shuffle on the heap; Flink 1 spills it to disk.
VERSION = ([version for version in _PUBLISHED if version.startswith("1.")] or _PUBLISHED)[-1]
_EMBEDDED = ("[auto]", "[local]")


def recipe(version: str = VERSION) -> Recipe:
    return Recipe(
        f"Flink {version}",
        "org.apache.beam.runners.flink.FlinkJobServerDriver",
        [
            f"org.apache.beam:beam-runners-flink-{version}:{beam_version}",
            "org.slf4j:slf4j-simple:2.0.16",
        ],
        170,
        f":runners:flink:{version}:job-server:shadowJar",
        "--flink_job_server_jar",
    )


@contextlib.contextmanager
def start(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    master = flags.get("flink_master") or "[auto]"
    on_cluster = master not in _EMBEDDED
    own_engine = not on_cluster and not flags.get("job_endpoint")
    rest = rest_address(master) if on_cluster else master
    if rest not in (master, f"http://{master}"):
        flags.add("flink_master", rest)  # The last value of a flag wins.
    arguments = ["--flink-master", rest]
    flags.default(flink_version=VERSION, job_name=f"beam-triangles-{uuid.uuid4().hex[:8]}")
    cluster = FlinkCluster(rest, flags.get("job_name")) if on_cluster else None
    if not flags.get("parallelism"):
        slots = (cluster and cluster.slots()) or cores()
        flags.default(parallelism=1 if cluster and session.is_small else slots)
    workers_are_here = default_workers(flags, on_cluster, keep_alive=True)
    workers = max(flags.get("parallelism"), 1)
    if cluster:
        # Pipelined stages need all their slots at once, so they would wait for a dead node's slots.
        flags.default(execution_mode_for_batch="BATCH_FORCED")
        settings = cluster.settings()
        if advice := settings and node_loss_advice(settings):
            session.say(warning(advice))
    if flags.get("flink_submit_uber_jar"):  # Beam posts the job itself, with no job server.
        yield Engine(flags.options(), workers, workers_are_here)
        return
    if own_engine:
        flags.default(flink_conf_dir=_write_embedded_configuration(session))
    with job_server(flags, session, recipe(flags.get("flink_version")), arguments, {}) as log:
        yield Engine(
            flags.options(), workers, workers_are_here, not own_engine, log=log, job=cluster
        )


def _write_embedded_configuration(session: Session) -> str:
    settings = {
        **dict.fromkeys(
            ("rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"), "localhost"
        ),
        "rest.bind-port": "0",
        # The defaults are too small for the many sorters and shuffles of one job.
        "taskmanager.memory.managed.size": "1g",
        "taskmanager.memory.network.min": f"{max(64, 8 * cores() ** 2)}m",
        "taskmanager.memory.network.max": f"{max(64, 8 * cores() ** 2)}m",
    }
    folder = session.folder / "flink"
    folder.mkdir()
    (folder / "config.yaml").write_text(json.dumps(settings))
    return str(folder)
