"""A call leaves the user's process as it found it."""

import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc._server
import pytest
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.value_provider import RuntimeValueProvider
from apache_beam.runners.portability.fn_api_runner import execution, worker_handlers
from apache_beam.transforms import environments
from apache_beam.transforms.core import CallableWrapperDoFn

import beam_triangles as bt
from beam_triangles import launch
from tests import oracle
from tests.library.graphs import RECORDS, assert_same_graph, rows_of


def beams_state():
    return [
        environments.python_sdk_dependencies,
        grpc._server._Server.add_insecure_port,
        vars(CallableWrapperDoFn).get("__dir__"),
        execution.GroupingBuffer.partition,
        worker_handlers.DATA_BUFFER_TIME_LIMIT_MS,
        FileSystems._pipeline_options,
        RuntimeValueProvider.runtime_options,
    ]


@pytest.fixture
def nothing_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = beams_state()
    yield
    assert beams_state() == before
    assert list(tmp_path.iterdir()) == []


def test_calls_from_two_threads_overlap(nothing_left, monkeypatch):
    both_started, submit = threading.Barrier(2, timeout=300), launch.submit

    def submit_together(*arguments):
        both_started.wait()
        return submit(*arguments)

    monkeypatch.setattr(launch, "submit", submit_together)
    graphs = [oracle.random_records(seed) for seed in range(4)]
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda records: sorted(rows_of(records, "support")), graphs))
    assert found == [oracle.table("support", records) for records in graphs]


@pytest.mark.parametrize("place", ["table.reading.handover.stored", "launch.delivery.collect"])
def test_a_call_after_an_interrupted_one(nothing_left, monkeypatch, place):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(f"beam_triangles.{place}", interrupt)
        bt.analyze(RECORDS, "clustering")
    assert_same_graph(RECORDS)


def test_a_call_after_one_that_failed_in_a_worker(nothing_left):
    with pytest.raises(bt.InputError, match="max_id"):
        bt.analyze([("a", "b")], "clustering", max_id=1)
    assert_same_graph(RECORDS)


def test_a_fresh_process_keeps_its_logging_signals_and_imports():
    check = """
import logging, signal, sys
import beam_triangles as bt
assert "apache_beam" not in sys.modules

def state():
    root = logging.getLogger()
    return root.level, root.handlers[:], [signal.getsignal(n) for n in signal.valid_signals()]

before = state()
assert bt.analyze({"a": [1, 2, 3], "b": [2, 3, 1]}, "list").table.num_rows == 1
assert state() == before, state()[:2]
assert not {"polars", "igraph", "networkx", "duckdb"} & sys.modules.keys()
assert all(getattr(bt, name).__doc__ for name in bt.__all__)
"""
    done = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
