"""Starts Spark embedded in the job server, or connects to a cluster at `--spark_master_url`."""

import contextlib
import os
import re
from collections.abc import Iterator
from urllib.parse import urlsplit

from apache_beam.version import __version__ as beam_version

from beam_triangles.runners.engine import Engine, Session, cores
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.runners.jvm.jars import Recipe
from beam_triangles.runners.jvm.java import QUICK_START
from beam_triangles.runners.jvm.job_server import check_reachable, default_workers, job_server
from beam_triangles.runners.spark.driver import SparkDriver
from beam_triangles.runners.spark.steady_reshuffle import SteadyReshuffles

VERSION = "3.5.0"
RECIPE = Recipe(
    "Spark 3.5",
    "org.apache.beam.runners.spark.SparkJobServerDriver",
    [
        f"org.apache.beam:beam-runners-spark-3:{beam_version}",
        f"org.apache.spark:spark-core_2.12:{VERSION}",
        f"org.apache.spark:spark-streaming_2.12:{VERSION}",
    ],
    280,
    ":runners:spark:3:job-server:shadowJar",
    "--spark_job_server_jar",
    ["com.fasterxml.jackson:jackson-bom:2.15.2"],  # Mixed versions fail with no message.
)


@contextlib.contextmanager
def start(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    master = flags.get("spark_master_url") or f"local[{cores()}]"
    embedded = re.fullmatch(r"local(?:\[(\d*).*\])?", master)
    workers = max(flags.get("parallelism") or int(embedded and embedded[1] or cores()), 1)
    # On a cluster Spark would hand a cached worker that has died to every retry.
    workers_are_here = default_workers(flags, not embedded, keep_alive=bool(embedded))
    overrides = [SteadyReshuffles()]
    if flags.get("spark_submit_uber_jar"):  # Beam posts the job itself, with no job server.
        yield Engine(flags.options(), workers, workers_are_here, overrides=overrides)
        return
    given = _given_properties(flags)
    properties: dict[str, object] = {}
    if embedded or flags.get("parallelism"):
        properties["spark.default.parallelism"] = workers
    elif session.is_small:
        # A small job's time is all start-up, which each extra executor and task would repeat.
        properties["spark.default.parallelism"] = 1
        properties["spark.cores.max"] = given.get("spark.executor.cores", 1)
        properties["spark.executor.defaultJavaOptions"] = QUICK_START
    if embedded:
        properties["spark.ui.enabled"] = "false"
        properties |= dict.fromkeys(("spark.driver.host", "spark.driver.bindAddress"), "127.0.0.1")
    elif master.startswith("spark://") and "," not in master:
        address = urlsplit(master)
        check_reachable("--spark_master_url", address.hostname, address.port)
    # The driver's page listens on every interface unless this variable names one.
    bound = (properties | given).get("spark.driver.bindAddress") or given.get("spark.driver.host")
    variables = {"SPARK_LOCAL_IP": os.environ.get("SPARK_LOCAL_IP", str(bound))} if bound else {}
    arguments = ["--spark-master-url", master]
    with job_server(flags, session, RECIPE, arguments, properties, variables) as log:
        job = SparkDriver(log) if log and not embedded else None
        yield Engine(
            flags.options(), workers, workers_are_here, log=log, overrides=overrides, job=job
        )


def _given_properties(flags: BeamFlags) -> dict[str, object]:
    options = flags.get("job_server_jvm_properties") or ()
    return {found[1]: found[2] for it in options if (found := re.fullmatch("-D(.*?)=(.*)", it))}
