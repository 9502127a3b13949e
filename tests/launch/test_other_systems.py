"""As much of macOS and Windows as can be acted out on Linux."""

import json
import ntpath
import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from beam_triangles import files
from beam_triangles.files import disk
from beam_triangles.process import memory
from beam_triangles.runners.engine import Session
from beam_triangles.runners.jvm import java
from tests.runners.supervision import wait_for


@pytest.fixture
def windows_paths(monkeypatch):
    for module in (files, disk):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=ntpath, sep="\\"))
    monkeypatch.setenv("USERPROFILE", r"C:\Users\me")


@pytest.mark.parametrize(
    ("typed", "spelled"),
    [
        (r"C:\data\day=1\..\*.csv", "C:/data/*.csv"),
        ("C://data/edges", "C:/data/edges"),
        ("file:///C:/data/edges", "C:/data/edges"),
        (r"\\server\share\edges", "//server/share/edges"),
        (r"~\edges", "C:/Users/me/edges"),
        (r"s3://bucket/a\b", r"s3://bucket/a\b"),
        (files.STANDARD_INPUT, files.STANDARD_INPUT),
    ],
)
def test_a_windows_path_is_spelled_with_slashes(windows_paths, typed, spelled):
    assert files.absolute(typed) == spelled


def test_so_are_the_matches_of_a_glob(windows_paths, monkeypatch):
    monkeypatch.setattr(disk.glob, "glob", lambda *_, **__: [r"C:/data\day=1\part.csv"])
    assert files.expand_glob("C:/data/*/*.csv") == ["C:/data/day=1/part.csv"]


def test_elsewhere_a_backslash_is_part_of_a_name():
    assert files.absolute("/data/a\\b") == "/data/a\\b"


@pytest.mark.parametrize(
    ("kind", "lasting"), [("apfs", True), ("smbfs", False), ("macfuse", False)]
)
def test_inodes_count_only_where_they_last(tmp_path, monkeypatch, kind, lasting):
    mounts = {"/": "ext4", tmp_path.resolve(): kind, tmp_path.resolve() / "edge": "cifs"}
    listed = [SimpleNamespace(mountpoint=str(at), fstype=each) for at, each in mounts.items()]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)
    assert disk._has_lasting_inodes(str(tmp_path / "edges")) == lasting


def test_free_memory_is_what_is_available(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9 << 40))
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (1 << 40, 1 << 40))
    assert 1 << 39 < memory.free_memory() < 1 << 40
    monkeypatch.delattr(psutil, "RLIMIT_AS")
    assert memory.free_memory() == 9 << 40


def test_a_jvm_and_its_children_end_without_process_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(java, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "killpg")
    command, session = ["sh", "-c", "sleep 60 & wait"], Session(tmp_path, print)
    with open(tmp_path / "log", "wb") as log, java.running(command, log, session) as process:
        wait_for(psutil.Process(process.pid).children, "the child")
        (child,) = psutil.Process(process.pid).children()

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert process.returncode
    wait_for(has_ended, "the child to end")


def test_the_program_counts_standard_input_without_the_calls_of_unix():
    program = """
import os, signal, psutil, multiprocessing.connection, concurrent.futures.process
for name in "killpg fork setsid sysconf sched_getaffinity major minor".split():
    delattr(os, name)
del signal.SIGKILL, signal.SIGHUP, psutil.RLIMIT_AS
from beam_triangles.cli.main import program
program()
"""
    command = [sys.executable, "-c", program, "-", "--json"]
    done = subprocess.run(command, input="1 2\n2 3\n3 1\n", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["triangles"] == 1
