"""The result of `analyze`, on each runner and in a notebook."""

import io
import sys
import threading

import nbclient
import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import beam_triangles as bt
from beam_triangles.library import notes, shards
from beam_triangles.process import progress
from tests import oracle
from tests.library.graphs import RECORDS, TRIANGLES, assert_same_graph, rows_of
from tests.runners import servers
from tests.support import EXAMPLE, ROOT, timeless


@pytest.mark.parametrize("command", ["list", "support", "cycles", "reach", "simplify"])
def test_each_table(command):
    options = {"top": "all"} if command == "reach" else {}
    rows = rows_of(RECORDS, command, **options)
    assert (rows if command == "reach" else sorted(rows)) == oracle.table(command, RECORDS)


@pytest.mark.parametrize("command", ["count", "list"])
def test_the_summary_is_that_of_summarize(command):
    result = bt.analyze(EXAMPLE, command)
    assert timeless(result.summary) == timeless(bt.summarize(EXAMPLE, command))
    assert (result.table is None) == (command == "count")


@pytest.mark.parametrize("name", [int, str, "={}\n".format, "'-{}".format, lambda n: 2**63 + n])
def test_a_table_that_is_written_is_returned_too(tmp_path, name):
    assert_same_graph([(name(a), name(b)) for a, b in RECORDS], name, output=tmp_path)
    assert list(tmp_path.glob("clustering-*.csv"))


@pytest.mark.parametrize("command", ["list", "support"])
def test_a_table_too_large_is_refused_with_a_remedy_that_works(monkeypatch, tmp_path, command):
    monkeypatch.setattr(shards, "free_memory", lambda: 1000)
    rows = len(oracle.table(command, RECORDS))
    with pytest.raises(bt.TrianglesError, match=f"{rows} rows.*output="):
        bt.analyze(RECORDS, command)
    result = bt.analyze(RECORDS, command, output=tmp_path)
    assert (result.summary["triangles"], result.table) == (TRIANGLES, None)
    assert sum(len(pd.read_csv(path)) for path in tmp_path.glob("*.csv")) == rows


def test_billions_of_triangles_are_refused_before_any_is_listed(monkeypatch):
    monkeypatch.setattr("beam_triangles.sinks.folder.FolderSink.open_writer", None)
    monkeypatch.setattr(shards, "free_memory", lambda: 8 << 30)
    with pytest.raises(bt.TrianglesError, match="1,331,334,000 rows"):
        bt.analyze(np.array(np.triu_indices(2000, 1)), "list")


def test_free_memory_is_known():
    assert 1 << 20 < shards.free_memory() < 1 << 50


def test_it_shows_figures_and_a_few_escaped_rows():
    result = bt.analyze([(f"<b>{a}", f"<b>{b}") for a, b in RECORDS], "list")
    page, text = result._repr_html_(), repr(result)
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert f"10 of {TRIANGLES} rows" in page and f"10 of {TRIANGLES} rows" in text
    assert "transitivity" in text and len(text.splitlines()) < 20


def test_long_work_shows_its_own_progress_and_clears_it(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            if "25%" in self.getvalue():
                shown.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(notes, "_QUIET_SECONDS", 0)
    progress.advance("Join", 1)
    with notes.showing_progress():
        progress.advance("Join", 0.25)
        assert shown.wait(60)
    assert sys.stderr.getvalue().endswith(" \r")


@pytest.mark.runners
@pytest.mark.parametrize(
    ("runner", "options"),
    [("Flink", {"scratch": "none"}), pytest.param("Spark", {}, marks=pytest.mark.extended)],
)
def test_on_flink_and_spark(runner, options):
    servers.java()
    records = oracle.random_records(3, nodes=3000, records=30_000)
    frame = pd.DataFrame(records, columns=["source", "target"]).assign(weight=0.5)
    table = bt.analyze(frame, "clustering", beam_args=[f"--runner={runner}Runner"], **options).table
    found = dict(zip(table["node"].to_pylist(), table["triangles"].to_pylist(), strict=True))
    assert found == nx.triangles(oracle.graph_of(records))


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # or a user's own kernel might be taken
    notebook = nbformat.read(ROOT / "examples" / "clustering.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(ROOT / "examples"), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert any("<th>clustering</th>" in page and "transitivity" in page for page in pages)
    assert not [output for output in outputs if "WARNING" in output.get("text", "")]
