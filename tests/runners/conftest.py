import contextlib

import pytest

from beam_triangles.runners import flink, spark
from beam_triangles.runners.engine import Session
from beam_triangles.runners.flags import BeamFlags
from tests import oracle
from tests.runners import servers
from tests.support import outcome_of


@pytest.fixture(scope="session")
def graph(tmp_path_factory):
    """Large enough for blocks to go through scratch, and with a budget that gives three colours."""
    path = tmp_path_factory.mktemp("graph") / "edges.txt"
    records = oracle.random_records(11, nodes=6000, records=220_000)
    path.write_text("".join(f"{a}\t{b}\n" for a, b in records))
    return ["--input", str(path), "--task_memory=1MB"]


@pytest.fixture(scope="session")
def local(graph):
    """The local runner's outcome on `graph`."""
    return outcome_of("count", graph[1], task_memory="1MB")


@pytest.fixture(scope="session")
def flink_embedded():
    servers.java()
    return ["--runner=FlinkRunner"]


@pytest.fixture(scope="session")
def spark_embedded():
    servers.java()
    return ["--runner=SparkRunner"]


@pytest.fixture(scope="module")
def flink_cluster(tmp_path_factory):
    with servers.flink_cluster(tmp_path_factory.mktemp("flink")) as flags:
        yield flags


@pytest.fixture(scope="module")
def spark_cluster(tmp_path_factory):
    with servers.spark_cluster(tmp_path_factory.mktemp("spark")) as flags:
        yield flags


@contextlib.contextmanager
def _shared_job_server(runner, name, folder):
    servers.java()
    flags = BeamFlags([f"--runner={name}"])
    with runner.start(flags, Session(folder, print)):
        kept = [flag for flag in ("job_endpoint", "flink_conf_dir") if flags.get(flag)]
        yield [f"--runner={name}", *(f"--{flag}={flags.get(flag)}" for flag in kept)]


@pytest.fixture(scope="module")
def flink_endpoint(tmp_path_factory):
    with _shared_job_server(flink, "FlinkRunner", tmp_path_factory.mktemp("server")) as flags:
        yield flags


@pytest.fixture(scope="module")
def spark_endpoint(tmp_path_factory):
    with _shared_job_server(spark, "SparkRunner", tmp_path_factory.mktemp("server")) as flags:
        yield flags


@pytest.fixture
def engine(request):
    """The flags of the fixture that the test is parametrised with."""
    return request.getfixturevalue(request.param)
