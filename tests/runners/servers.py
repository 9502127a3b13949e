"""Fetches and configures the real servers that tests use. Each takes a folder to work in."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import textwrap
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
from tests.runners.supervision import free_ports, restarted_if_it_fails

HOST = LOOPBACK.address
FLINK_VERSION, HADOOP_VERSION = "1.20.3", "3.4.1"
LIGHT_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"

_WORKER = """#!{python}
import os, signal, time
from beam_triangles.cli import worker

def prepare(prepare=worker._prepare):
    program = prepare()
    from beam_triangles.algorithms.join import actions as join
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


@restarted_if_it_fails
def flink_cluster(servers, master=LOOPBACK, nodes=(LOOPBACK, LOOPBACK), more_settings=()):
    """A TaskManager of one slot on each node. Yields the flags of a job on it."""
    folder, java_home = servers.folder, _java_home()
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
    for number, host in enumerate([master, *nodes]):
        role, conf = "taskmanager" if number else "jobmanager", folder / f"conf-{number}"
        own = dict.fromkeys(("taskmanager.host", "taskmanager.bind-host"), host.address)
        shutil.copytree(home / "conf", conf)
        lines = (f"{name}: {value}\n" for name, value in (common | own).items())
        (conf / "config.yaml").write_text("".join(lines))
        environment = {"FLINK_CONF_DIR": conf, "FLINK_LOG_DIR": folder}
        environment |= {"FLINK_PID_DIR": folder, "JAVA_HOME": java_home}
        command = host.command(home / f"bin/{role}.sh", "start-foreground")
        servers.start(f"{role}-{number}", command, host=host, **environment)
    servers.wait_until(lambda: ask(master, rest, "overview")["slots-total"] == len(nodes), pause=1)
    return ["--runner=FlinkRunner", f"--flink_master={master.address}:{rest}"]


def pyspark_folder():
    release = f"pyspark=={spark.VERSION}"
    return fetched(
        f"spark-{spark.VERSION}", lambda into: _pip("install", "--target", into, release)
    )


@restarted_if_it_fails
def spark_cluster(servers, master=LOOPBACK, nodes=(LOOPBACK, LOOPBACK), more_settings=()):
    """A worker of one core on each node. Yields the flags of a job on it."""
    folder = servers.folder
    environment = {"JAVA_HOME": _java_home(), "SPARK_HOME": pyspark_folder() / "pyspark"}
    environment |= {"SPARK_SCALA_VERSION": "2.12"}
    options = [LIGHT_JVM, *(f"-D{name}={value}" for name, value in dict(more_settings).items())]
    environment |= {"SPARK_LOCAL_DIRS": folder, "SPARK_DAEMON_JAVA_OPTS": " ".join(options)}
    port, page, *worker_pages = free_ports(2 + len(nodes))
    url = f"spark://{master.address}:{port}"

    def start(name, host, role, *arguments):
        main = f"org.apache.spark.deploy.{role.lower()}.{role}"
        program = environment["SPARK_HOME"] / "bin/spark-class"
        command = host.command(program, main, "--host", host.address, *arguments)
        servers.start(name, command, host=host, SPARK_LOCAL_IP=host.address, **environment)

    def await_workers(count):
        servers.wait_until(lambda: ask(master, page, "json/")["aliveworkers"] == count, pause=1)

    start("master", master, "Master", "--port", port, "--webui-port", page)
    await_workers(0)
    for host, own in zip(nodes, worker_pages, strict=True):
        sizes = ["--cores", 1, "--memory", "2g", "--work-dir", folder / str(own)]
        start(f"worker-{own}", host, "Worker", "--webui-port", own, *sizes, url)
    await_workers(len(nodes))
    driver = f"--job_server_jvm_properties=-Dspark.driver.host={master.address}"
    return ["--runner=SparkRunner", f"--spark_master_url={url}", driver]


def _fetch_hadoop(folder):
    parts = ("minicluster", "api", "runtime")
    artifacts = [f"org.apache.hadoop:hadoop-client-{part}:{HADOOP_VERSION}" for part in parts]
    # Without these two, WebHDFS answers 500.
    artifacts += ["javax.xml.bind:jaxb-api:2.3.1", "javax.activation:activation:1.1.1"]
    # Without a binding, SLF4J drops every line of the servers' logs.
    artifacts += ["org.slf4j:slf4j-simple:1.7.36"]
    jars.resolve_with_maven(folder, artifacts, [], java())


@restarted_if_it_fails
def hdfs_cluster(servers):
    """A NameNode and a DataNode. Yields the RPC port and the HTTP port."""
    folder, launcher = servers.folder, java()
    if not shutil.which("mvn"):
        unavailable("no Maven was found, to fetch Hadoop with")
    libraries = fetched(f"hadoop-{HADOOP_VERSION}-with-logs", _fetch_hadoop) / "lib"
    rpc, http = free_ports(2)
    addresses = ["dfs.datanode.address", "dfs.datanode.http.address", "dfs.datanode.ipc.address"]
    settings = {
        "fs.defaultFS": f"hdfs://{HOST}:{rpc}",
        "hadoop.tmp.dir": folder / "data",
        "dfs.namenode.http-address": f"{HOST}:{http}",
        "dfs.datanode.hostname": HOST,
        "dfs.replication": 1,
        "dfs.blocksize": "16m",
        **dict.fromkeys(addresses, f"{HOST}:0"),  # the DataNode tells the NameNode its ports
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
    servers.run("format", [*name_node, "-format"])
    servers.start("name-node", name_node)
    servers.start("data-node", data_node)
    state = "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState"
    servers.wait_until(lambda: get(http, state).json()["beans"][0]["NumLiveDataNodes"])
    return rpc, http


@restarted_if_it_fails
def http_server(servers, command_for):
    """A server that `command_for(port)` starts. Yields its address."""
    (port,) = free_ports(1)
    servers.start("server", command_for(port))
    servers.wait_until(lambda: get(port, "").ok)
    return f"http://{HOST}:{port}"


def s3_server(folder):
    return http_server(
        folder, lambda port: [sys.executable, "-m", "moto.server", "-H", HOST, "-p", port]
    )


def gcs_server(folder, bucket):
    serve = (
        "import logging, signal, sys; logging.basicConfig(level=logging.INFO); "
        "from gcp_storage_emulator.server import create_server; "
        f"create_server({HOST!r}, int(sys.argv[1]), True, {bucket!r}).start(); signal.pause()"
    )
    return http_server(folder, lambda port: [sys.executable, "-c", serve, port])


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
