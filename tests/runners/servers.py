"""Fetches, starts and stops real servers on loopback."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import textwrap
import time
import zipfile
from pathlib import Path

import psutil
import pytest
import requests
from apache_beam.version import __version__ as beam_version

from beam_triangles import TrianglesError
from beam_triangles.runners import flink, spark
from beam_triangles.runners.flink import advice as flink_advice
from beam_triangles.runners.jvm import jars
from beam_triangles.runners.jvm.java import find_java
from tests.runners.hosts import LOOPBACK

HOST = LOOPBACK.address
FLINK_VERSION, HADOOP_VERSION = "1.20.3", "3.4.1"
LIGHT_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"

_WORKER = """#!{python}
import os, signal, time
from beam_triangles.cli import worker

def prepare(prepare=worker._prepare):
    program = prepare()
    from beam_triangles.transforms.join import actions as join
    marks = join.new_marks
    join.new_marks = lambda columns: in_the_join() or marks(columns)
    return program

def in_the_join():
{lines}

worker._prepare = prepare
worker.main()
"""


def unavailable(reason):
    """A skip, unless CI has asked that there be none."""
    (pytest.fail if os.environ.get("BEAM_TRIANGLES_REQUIRE_RUNNERS") else pytest.skip)(reason)


def java():
    try:
        return find_java()
    except TrianglesError as error:
        return unavailable(str(error).partition(". ")[0])


def fetched(name, fill):
    return jars.cached(jars.cache_folder() / "test-servers" / name, fill)


def fetch_job_server(engine):
    recipe = flink.recipe() if engine == "flink" else spark.RECIPE
    jars.job_server_jar(recipe, java(), jars.cache_folder(), print)


def free_ports(count):
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


@contextlib.contextmanager
def running(command, log, **environment):
    with open(log, "ab") as sink:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=Path(log).parent,
            env=os.environ | {name: str(value) for name, value in environment.items()},
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=sink,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition, what, seconds=180, pause=0.2):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, LookupError, ValueError):
            if condition():
                return
        time.sleep(pause)
    pytest.fail(f"gave up waiting for {what}")


def get(port, path):
    return requests.get(f"http://{HOST}:{port}/{path}", timeout=10)


def ask(host, port, path):
    """The JSON that a host serves. It is asked from that host, as no other may reach it."""
    fetch = (
        "import http.client, sys; server = http.client.HTTPConnection(sys.argv[1], timeout=10); "
        "server.request('GET', sys.argv[2]); print(server.getresponse().read().decode())"
    )
    command = host.command(sys.executable, "-S", "-c", fetch, f"{host.address}:{port}", f"/{path}")
    return json.loads(subprocess.run(command, capture_output=True).stdout)


def worker_program(folder, in_the_join):
    """The flag for workers that run these lines of Python in each task of the join."""
    program = folder / "worker"
    lines = textwrap.indent(in_the_join, "    ")
    program.write_text(_WORKER.format(python=sys.executable, lines=lines))
    program.chmod(0o755)
    return f"--environment_options=process_command={program}"


def workers_among(processes, program):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if str(program) in process.cmdline():
                found.append(process)
    return found


def _pip(*arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", *map(str, arguments), "-q", "--no-deps"], check=True
    )


def _java_home():
    return Path(java()).resolve().parents[1]


def _fetch_flink(folder):
    # Never into the project's environment: apache-flink pins an old Beam.
    _pip("install", "--target", folder, f"apache-flink-libraries=={FLINK_VERSION}")
    wheel = ["--only-binary=:all:", "--python-version=3.11", f"apache-flink=={FLINK_VERSION}"]
    _pip("download", "--dest", folder, *wheel)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    for script in (folder / "pyflink/bin").iterdir():
        script.chmod(0o755)


@contextlib.contextmanager
def flink_cluster(folder, master=LOOPBACK, nodes=(LOOPBACK, LOOPBACK), more_settings=()):
    """A TaskManager of one slot on each node. Yields the flags of a job on it."""
    java_home = _java_home()
    home = fetched(f"flink-{FLINK_VERSION}", _fetch_flink) / "pyflink"
    rest, rpc = free_ports(2)
    opens = "java.lang java.lang.reflect java.io java.net java.nio java.util sun.nio.ch"
    opens += " java.util.concurrent java.util.concurrent.atomic java.util.concurrent.locks"
    masters = "jobmanager.rpc.address rest.address rest.bind-address"
    common = {
        **dict.fromkeys(masters.split(), master.address),
        # The JobManager reaches its own blob server on loopback, and the nodes by its address.
        "jobmanager.bind-host": "0.0.0.0" if master.holder else HOST,
        "rest.port": rest,
        "jobmanager.rpc.port": rpc,
        "jobmanager.memory.process.size": "1600m",
        "taskmanager.memory.process.size": "3g",
        "taskmanager.memory.jvm-metaspace.size": "768m",
        "taskmanager.numberOfTaskSlots": 1,
        "io.tmp.dirs": str(folder),
        "web.tmpdir": str(folder),
        "env.java.opts.all": " ".join(
            [LIGHT_JVM, *(f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in opens.split())]
        ),
        **flink_advice.ADVISED,
        **dict(more_settings),
    }
    with contextlib.ExitStack() as stack:
        for number, host in enumerate([master, *nodes]):
            role, conf = "taskmanager" if number else "jobmanager", folder / f"conf-{number}"
            own = dict.fromkeys(("taskmanager.host", "taskmanager.bind-host"), host.address)
            shutil.copytree(home / "conf", conf)
            lines = (f"{name}: {value}\n" for name, value in (common | own).items())
            (conf / "config.yaml").write_text("".join(lines))
            environment = {"FLINK_CONF_DIR": conf, "FLINK_LOG_DIR": folder}
            environment |= {"FLINK_PID_DIR": folder, "JAVA_HOME": java_home}
            command = host.command(home / f"bin/{role}.sh", "start-foreground")
            stack.enter_context(running(command, folder / f"{role}-{number}.out", **environment))
        wait_for(
            lambda: ask(master, rest, "overview")["slots-total"] == len(nodes),
            f"Flink, see {folder}",
            pause=1,
        )
        yield ["--runner=FlinkRunner", f"--flink_master={master.address}:{rest}"]


def pyspark_folder():
    release = f"pyspark=={spark.VERSION}"
    return fetched(
        f"spark-{spark.VERSION}", lambda into: _pip("install", "--target", into, release)
    )


@contextlib.contextmanager
def spark_cluster(folder, master=LOOPBACK, nodes=(LOOPBACK, LOOPBACK), more_settings=()):
    """A worker of one core on each node. Yields the flags of a job on it."""
    environment = {"JAVA_HOME": _java_home(), "SPARK_HOME": pyspark_folder() / "pyspark"}
    environment |= {"SPARK_SCALA_VERSION": "2.12"}
    options = [LIGHT_JVM, *(f"-D{name}={value}" for name, value in dict(more_settings).items())]
    environment |= {"SPARK_LOCAL_DIRS": folder, "SPARK_DAEMON_JAVA_OPTS": " ".join(options)}
    port, page, *worker_pages = free_ports(2 + len(nodes))
    url = f"spark://{master.address}:{port}"

    def start(host, role, *arguments):
        main = f"org.apache.spark.deploy.{role.lower()}.{role}"
        program = environment["SPARK_HOME"] / "bin/spark-class"
        command = host.command(program, main, "--host", host.address, *arguments)
        return running(command, folder / f"{role}.out", SPARK_LOCAL_IP=host.address, **environment)

    def await_workers(count):
        wait_for(
            lambda: ask(master, page, "json/")["aliveworkers"] == count,
            f"Spark, see {folder}",
            pause=1,
        )

    with contextlib.ExitStack() as stack:
        stack.enter_context(start(master, "Master", "--port", port, "--webui-port", page))
        await_workers(0)
        for host, own in zip(nodes, worker_pages, strict=True):
            sizes = ["--cores", 1, "--memory", "2g", "--work-dir", folder / str(own)]
            stack.enter_context(start(host, "Worker", "--webui-port", own, *sizes, url))
        await_workers(len(nodes))
        driver = f"--job_server_jvm_properties=-Dspark.driver.host={master.address}"
        yield ["--runner=SparkRunner", f"--spark_master_url={url}", driver]


def _fetch_hadoop(folder):
    parts = ("minicluster", "api", "runtime")
    artifacts = [f"org.apache.hadoop:hadoop-client-{part}:{HADOOP_VERSION}" for part in parts]
    # Without these two, WebHDFS answers 500.
    artifacts += ["javax.xml.bind:jaxb-api:2.3.1", "javax.activation:activation:1.1.1"]
    jars.resolve_with_maven(folder, artifacts, [], java())


@contextlib.contextmanager
def hdfs_cluster(folder):
    """A NameNode and a DataNode. Yields the RPC port and the HTTP port."""
    launcher = java()
    if not shutil.which("mvn"):
        unavailable("no Maven was found, to fetch Hadoop with")
    libraries = fetched(f"hadoop-{HADOOP_VERSION}", _fetch_hadoop) / "lib"
    rpc, http, *data_ports = free_ports(5)
    addresses = ["dfs.datanode.address", "dfs.datanode.http.address", "dfs.datanode.ipc.address"]
    settings = {
        "fs.defaultFS": f"hdfs://{HOST}:{rpc}",
        "hadoop.tmp.dir": folder / "data",
        "dfs.namenode.http-address": f"{HOST}:{http}",
        "dfs.datanode.hostname": HOST,
        "dfs.replication": 1,
        "dfs.blocksize": "16m",
        **{name: f"{HOST}:{port}" for name, port in zip(addresses, data_ports, strict=True)},
    }
    entries = (
        f"<property><name>{k}</name><value>{v}</value></property>" for k, v in settings.items()
    )
    configuration = f"<configuration>{''.join(entries)}</configuration>"
    for name in ("core-site.xml", "hdfs-site.xml"):
        (folder / name).write_text(configuration)
    jvm = [
        launcher,
        *LIGHT_JVM.split(),
        f"-Djava.io.tmpdir={folder}",
        "-cp",
        f"{folder}:{libraries}/*",
    ]
    name_node = [*jvm, "org.apache.hadoop.hdfs.server.namenode.NameNode"]
    data_node = [*jvm, "org.apache.hadoop.hdfs.server.datanode.DataNode"]
    subprocess.run([*name_node, "-format"], check=True, capture_output=True, cwd=folder)
    state = "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState"
    with running(name_node, folder / "name.out"), running(data_node, folder / "data.out"):
        wait_for(
            lambda: get(http, state).json()["beans"][0]["NumLiveDataNodes"], f"HDFS, see {folder}"
        )
        yield rpc, http


@contextlib.contextmanager
def s3_server(folder):
    (port,) = free_ports(1)
    with running([sys.executable, "-m", "moto.server", "-H", HOST, "-p", port], folder / "s3.out"):
        wait_for(lambda: get(port, "").ok, "moto")
        yield f"http://{HOST}:{port}"


@contextlib.contextmanager
def gcs_server(folder, bucket):
    (port,) = free_ports(1)
    serve = (
        "import signal; from gcp_storage_emulator.server import create_server; "
        f"create_server({HOST!r}, {port}, True, {json.dumps(bucket)}).start(); signal.pause()"
    )
    with running([sys.executable, "-c", serve], folder / "gcs.out"):
        wait_for(lambda: get(port, "").ok, "the Cloud Storage emulator")
        yield f"http://{HOST}:{port}"


def prism_binary():
    if found := shutil.which("prism"):
        return found
    if not shutil.which("go"):
        pytest.skip("neither Go nor a prism binary was found")

    def build(folder):
        package = f"github.com/apache/beam/sdks/v2/go/cmd/prism@v{beam_version}"
        subprocess.run(
            ["go", "install", package], env=os.environ | {"GOBIN": str(folder)}, check=True
        )

    return str(fetched(f"prism-{beam_version}", build) / "prism")
