"""HDFS that refuses, stalls and fails over. None of this needs Hadoop."""

import json

import pytest
from apache_beam.io.filesystems import FileSystems

from beam_triangles import TrianglesError, files
from beam_triangles.files import remote, webhdfs
from beam_triangles.launch.file_systems import with_absolute_paths
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.settings import make_settings
from tests.files.mocks import HANG, WebHdfs, hadoop_error, serving
from tests.support import EXAMPLE, summary_of

STANDBY = hadoop_error(403, "StandbyException")
TRIANGLE = b"1 2\n2 3\n3 1\n"


@pytest.fixture
def node(monkeypatch):
    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.0001)
    monkeypatch.setattr(FileSystems, "_pipeline_options", None)
    store = WebHdfs()
    store.put("/edges", TRIANGLE)
    with serving(store) as server:
        server.store, server.root = store, f"hdfs://{server.address}"
        connect(server.root)
        yield server


def connect(root, *beam_flags):
    flags = BeamFlags(beam_flags)
    with_absolute_paths(make_settings("count", {"input": f"{root}/edges"}), flags)
    FileSystems.set_options(flags.options())


def on(operation, answer):
    return lambda _method, _path, query, _body: answer if query["op"] == operation else None


def test_overwrite_replaces_the_summary_where_a_rename_does_not(node):
    summary_of("count", f"{node.root}/edges", output=f"{node.root}/out")
    summary_of("count", EXAMPLE, output=f"{node.root}/out", overwrite=True)
    assert json.loads(node.store.files["/out/summary.json"])["triangles"] == 8
    assert sorted(node.store.files) == ["/edges", "/out/summary.json"]


def test_a_refused_rename_or_deletion_is_an_error(node):
    node.fault = on("RENAME", (200, {"boolean": False}))
    with pytest.raises(TrianglesError, match="cannot write .*/new: HDFS refused to rename"):
        files.move(f"{node.root}/edges", f"{node.root}/new")
    node.fault = on("DELETE", (200, {"boolean": False}))
    files.remove(f"{node.root}/absent")
    with pytest.raises(OSError, match="refused to delete"):
        files.remove(f"{node.root}/edges")


def test_moving_a_file_that_is_gone_keeps_the_destination(node):
    with pytest.raises(TrianglesError, match="No such file"):
        files.move(f"{node.root}/absent", f"{node.root}/edges")
    assert node.store.files == {"/edges": TRIANGLE}


def test_a_rename_whose_answer_was_lost_is_done_once(node):
    def lose_the_answer(*request):
        if request[2]["op"] == "RENAME" and "/edges" in node.store.files:
            node.store(*request)
            return 504, b"Gateway Time-out"
        return None

    node.fault = lose_the_answer
    files.move(f"{node.root}/edges", f"{node.root}/new")
    assert node.store.files == {"/new": TRIANGLE}


@pytest.mark.parametrize(
    "fault", [(503, b"<html>Busy</html>"), (502, {"error": "x"}), (429, b""), STANDBY, HANG]
)
def test_every_kind_of_request_outlasts_a_passing_fault(node, monkeypatch, fault):
    monkeypatch.setattr(webhdfs, "_TIMEOUT", 0.3)
    connect(node.root)
    operations = {"CREATE", "DATA", "MKDIRS", "RENAME", "OPEN", "LISTSTATUS", "DELETE"}

    def once(_method, _path, query, _body):
        if query["op"] in operations:
            operations.remove(query["op"])
            return fault
        return None

    node.fault = once
    files.write(f"{node.root}/a/one", [b"data"])
    files.move(f"{node.root}/a/one", f"{node.root}/a/two")
    (entry,) = files.walk(f"{node.root}/a")
    assert files.read(entry.path) == b"data"
    files.remove(entry.path)
    assert not operations and list(node.store.files) == ["/edges"]


def test_a_name_node_that_stays_silent_is_given_up(node, monkeypatch):
    monkeypatch.setattr(webhdfs, "_TIMEOUT", 0.05)
    monkeypatch.setattr(remote, "_PATIENCE", 0.12)
    connect(node.root)
    node.requests.clear()
    node.fault = lambda *_: HANG
    with pytest.raises(OSError, match="timed out"):
        files.exists(f"{node.root}/edges")
    assert len(node.requests) <= 4


def test_a_large_file_is_streamed(node, monkeypatch):
    monkeypatch.setattr(webhdfs, "_WHOLE_BYTES", 1 << 20)
    parts = [bytes([number]) * 700_000 for number in range(5)]
    files.write(f"{node.root}/large", parts)
    assert node.store.files["/large"] == b"".join(parts)


@pytest.mark.parametrize("named_by", ["flag", "service", "member"])
def test_it_fails_over_and_back(node, write, tmp_path, monkeypatch, named_by):
    with serving(node.store) as other:
        site = {"dfs.nameservices": "main", "dfs.ha.namenodes.main": "a, b"}
        for name, server in {"a": node, "b": other}.items():
            site[f"dfs.namenode.rpc-address.main.{name}"] = server.address
            site[f"dfs.namenode.http-address.main.{name}"] = f"0.0.0.0:{server.server_port}"
        listed = (
            f"<property><name>{k}</name><value>{v}</value></property>" for k, v in site.items()
        )
        write(f"<configuration>{''.join(listed)}</configuration>", "hdfs-site.xml")
        root = node.root if named_by == "member" else "hdfs://main"
        node.fault = lambda *_: STANDBY
        if named_by == "flag":
            connect(root, f"--hdfs_host={node.address},{other.address}")
        else:
            monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
            connect(root)
        assert files.read(f"{root}/edges") == TRIANGLE
        node.fault, other.fault = other.fault, node.fault
        files.write(f"{root}/new", [b"data"])
        assert node.store.files["/new"] == b"data"


def test_a_lone_standby_says_how_to_name_the_others(node):
    node.fault = lambda *_: STANDBY
    with pytest.raises(TrianglesError, match="is a standby: .* --hdfs_host=HOST,HOST"):
        summary_of("count", f"{node.root}/edges")
