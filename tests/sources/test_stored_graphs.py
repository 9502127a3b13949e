"""The corners of graph files, workbooks, NumPy's files and SQLite."""

import contextlib
import gzip
import io
import json
import os
import sqlite3

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.sparse

from beam_triangles import InputError
from beam_triangles.sources import typed
from beam_triangles.sources.formats.arrays import dense, npy, sparse
from beam_triangles.sources.formats.tables import sqlite
from beam_triangles.sources.log import ReadLog
from tests.reading import read_split, read_splits, records_of, splits_of
from tests.sources.test_formats import GRAPH, read_graph, workbook
from tests.sources.test_forms import zipped
from tests.support import summary_of

EDGES = np.array(GRAPH.edges)
AS_TEXT = " ".join(f"{a}>{b}" for a, b in EDGES)
VERTICES = '*Vertices 3\n1 "a #1"\n2 b\n3 c\n'
GML = 'graph [ node [ id 1 label "{}" ] node [ id 2 label "b" ] edge [ source 1 target 2 ] ]'


def node_link(nodes, *links):
    return json.dumps({"nodes": nodes, "links": [{"source": a, "target": b} for a, b in links]})


def log_of(path):
    log = ReadLog()
    for split in splits_of(path):
        list(read_split(split, log))
    return log


NAMED = [{"id": 5, "name": "a", "label": "A"}, {"id": 6, "name": "b", "label": "B"}]
NUMBERED = [{"name": "1"}, {"name": "0"}]


@pytest.mark.parametrize(
    ("text", "nodes", "records"),
    [
        (f"A title\n2024, wave 2\n\n{VERTICES}*Arcs\n1 2\n", "a #1,b,c", "a #1>b"),
        (f"/* old */\n****\n{VERTICES}*Edges\n# why\n2 3 # a note\n", "a #1,b,c", "b>c"),
        (f"*Network n\n*Description d\n{VERTICES}*Arcslist\n2 3 % 1\n", "a #1,b,c", "b>c"),
        (f"{VERTICES}*Links\n3 2 4\n*Partition p\n*Vertices 3\n1\n1\n2\n", "a #1,b,c", "c>b"),
        ("*Nodes 2\n1 a\n2 b\n*Links\n2 1\n", "a,b", "b>a"),
        ('comment "a [b]"\nVersion 2.2\n# c\nmeta [ x 1 ]\n' + GML.format("a"), "a,b", "a>b"),
        (GML.format("a").replace("graph", "graph # the first\n"), "a,b", "a>b"),
        *((GML.format(name), f"{name},b", f"{name}>b") for name in ("1e-05", "2.5", r"\N")),
        (GML.format("a").replace("source 1 target 2", 'source "b" target "a"'), "a,b", "b>a"),
        (node_link([{"id": 0.5}, {"id": 2}], (0.5, 2)), "0.5,2", "0.5>2"),
        (node_link(NAMED, (5, 6)), "5,6", "5>6"),
        (node_link(NAMED, ("5", 6)), "5,6", "5>6"),
        (node_link(NAMED, ("b", "a")), "a,b", "b>a"),
        (node_link(NAMED, ("B", "A")), "A,B", "B>A"),
        (node_link(NAMED, (1, "0")), "5,6", "6>5"),
        (node_link(NAMED, NAMED), "5,6", "5>6"),
        (node_link(NUMBERED, (0, 1)), "0,1", "1>0"),
        (node_link(NUMBERED, ("0", "1")), "0,1", "0>1"),
        (node_link([{"group": 1}, {"group": 0}], (0, 1)), "0,1", "0>1"),
        (node_link(["a", "b", "c"], (2, 0)), "a,b,c", "c>a"),
        (node_link([], ("a", "b")), "a,b", "a>b"),
    ],
)
def test_documents_as_people_write_them(write, text, nodes, records):
    path = write(text)
    assert (",".join(sorted(read_graph(path))), records_of(path)) == (nodes, records)
    assert not log_of(path).remarks


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{VERTICES}*Multilayer\n1 1 2 2\n", r"line 6.*\*multilayer may hold edges"),
        (f"{VERTICES}*Arcs\n1 2\n*Vertices 2\n*Arcs\n2 1\n", "second network"),
        (node_link([{"id": 1}, {"id": "1"}], (1, "1")), 'both the nodes 1 and "1"'),
        (node_link([True, "true"]), 'both the nodes true and "true"'),
        (node_link([*NAMED, {"id": 7, "name": "a"}], ("a", "b")), 'two nodes have "a"'),
    ],
)
def test_documents_that_are_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        records_of(write(text))


def test_an_end_that_is_not_declared_is_a_warning(write):
    path = write(node_link(NAMED, ("a", "b"), ("a", "c")))
    assert sorted(read_graph(path)) == ["a", "b", "c"]
    assert list(log_of(path).remarks.values()) == [(1, "c")]


@pytest.mark.parametrize("error", ["#NUM!", "#NULL!", "#SPILL!", "#NEW!"])
def test_any_error_in_a_workbook_is_a_missing_id(write, error):
    rows = [["source", "target"], ["a", "#tag!"], ["a", error], [error, error]]
    book = openpyxl.load_workbook(io.BytesIO(workbook(("S", rows))))
    for cell in ("B3", "A4", "B4") if error == "#NEW!" else ():
        book["S"][cell].data_type = "e"
    book.save(path := write(""))
    assert read_splits(splits_of(path)) == ([("a", "#tag!")], [3, 4])


def saved(save, *values, **named):
    sink = io.BytesIO()
    save(sink, *values, **named)
    return sink.getvalue()


def with_fields(*names):
    return np.rec.fromarrays([np.ones(len(EDGES)), EDGES[:, 1], EDGES[:, 0]], names=names)


ARRAYS = {
    "rows": EDGES,
    "columns": np.ascontiguousarray(EDGES.T),
    "rows, by column": np.asfortranarray(EDGES),
    "columns, by column": EDGES.T,
    "big-endian": EDGES.astype(">u2"),
    "floats with weights": np.column_stack([EDGES, np.linspace(0, 1, len(EDGES))]),
    "text": EDGES.astype(str),
    "bytes": EDGES.astype(bytes),
    "fields": with_fields("w", "dst", "src"),
    "fields beyond Latin-1": with_fields("вес", "dst", "src"),
}


@pytest.fixture
def small_batches(monkeypatch):
    for module in (typed, dense, sparse):
        monkeypatch.setattr(module, "BATCH_ROWS", 50)
    monkeypatch.setattr("beam_triangles.table.records.BATCH_ROWS", 50)
    monkeypatch.setattr(npy, "_GROUP_ROWS", 70)
    monkeypatch.setattr(sqlite, "_BATCH_ROWS", 50)


@pytest.mark.filterwarnings("ignore:Stored array in format 3")
@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(write, small_batches, name, save):
    content = saved(save, ARRAYS[name])
    assert records_of(write(content), columns="1,2" * (name == "text") or None) == AS_TEXT
    for size in (9, 40, len(content) - 3):
        with pytest.raises(InputError, match="cut short"):
            records_of(write(content[:size]))


def test_several_arrays(write):
    for arrays in ({"dst": EDGES[:, 1], "src": EDGES[:, 0]}, {"x": EDGES, "edge_index": EDGES.T}):
        assert records_of(write(saved(np.savez, **arrays))) == AS_TEXT
    with pytest.raises(InputError, match=r"several arrays \(a, b\)"):
        records_of(write(saved(np.savez, a=EDGES, b=EDGES)))
    with pytest.raises(InputError, match="goes on after"):
        records_of(write(saved(np.save, EDGES) * 2))


@pytest.mark.parametrize("shape", [(5, 5), (2, 3), (3, 40), (30, 8), (8,), (8, 1), (4, 2, 2), ()])
def test_arrays_that_may_be_no_edges(write, shape):
    path = write(saved(np.save, np.ones(shape, int)))
    with pytest.raises(InputError, match="array of shape"):
        records_of(path)
    if shape == (3, 40):
        assert records_of(path, columns="1,2") == " ".join(["1>1"] * 40)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(write, save):
    with pytest.raises(InputError, match="pickled"):
        records_of(write(saved(save, EDGES.astype(object))))


MATRIX = nx.to_scipy_sparse_array(nx.gnm_random_graph(60, 70, seed=1, directed=True))


@pytest.mark.filterwarnings("ignore:Constructing a DIA")
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_matrices(write, small_batches, layout):
    matrix = MATRIX.tobsr((2, 3)) if layout == "bsr" else MATRIX.asformat(layout)
    graph = read_graph(write(saved(scipy.sparse.save_npz, matrix)))
    assert sorted(map(int, graph)) == list(range(60))
    assert {(int(a), int(b)) for a, b in graph.edges} == set(zip(*MATRIX.nonzero(), strict=True))


def test_sparse_matrices_that_are_odd(write):
    with pytest.raises(InputError, match="60 x 9.*project"):
        records_of(write(saved(scipy.sparse.save_npz, MATRIX[:, :9])))
    assert "eliminate_zeros" in str(log_of(write(saved(scipy.sparse.save_npz, MATRIX * 0))).remarks)
    assert len(read_graph(write(saved(scipy.sparse.save_npz, scipy.sparse.eye(4, k=4))))) == 4
    parts = dict(np.load(io.BytesIO(saved(scipy.sparse.save_npz, MATRIX))))
    for name in ("indices", "indptr", "data", "shape"):
        for broken in (parts[name][:1], -parts[name] if name != "data" else parts[name][:-1]):
            with pytest.raises(InputError, match="damaged"):
                records_of(write(saved(np.savez, **parts | {name: broken})))


def database(path, script, rows=()):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.executescript(script)
        for row in rows:
            connection.execute(f'INSERT INTO "my ""t" VALUES ({",".join("?" * len(row))})', row)
    return str(path)


TABLE = 'CREATE TABLE "my ""t" (id INTEGER PRIMARY KEY AUTOINCREMENT, src, dst);'
ROWS = [(None, a, b) for a, b in GRAPH.edges]


def test_sqlite(write, tmp_path, small_batches):
    script = f'PRAGMA journal_mode = WAL; {TABLE} CREATE INDEX i ON "my ""t" (dst, src);'
    path = database(tmp_path / "a?b #1.db", script + "CREATE VIEW v AS SELECT 1;", ROWS)
    assert records_of(path) == AS_TEXT
    assert os.listdir(tmp_path) == ["a?b #1.db"]
    with contextlib.closing(sqlite3.connect(path)) as writer:
        writer.execute('INSERT INTO "my ""t" (src, dst) VALUES (1, 2.0), (NULL, 1), (\'x\', 2)')
        writer.commit()  # to its log alone
        records, bad = read_splits(splits_of(path))
        assert (records[len(ROWS) :], bad) == ([("1", "2"), ("x", "2")], [len(ROWS) + 2])
    with open(path, "rb") as file, pytest.raises(InputError, match="damaged"):
        records_of(write(file.read()[:-5000]))


def test_an_empty_text_among_sqlites_numbers(tmp_path):
    path = database(tmp_path / "g", TABLE, [*ROWS, (None, "", 1), (None, 2.5, 1)])
    assert read_splits(splits_of(path))[1] == [len(ROWS) + 1, len(ROWS) + 2]


def test_sqlite_with_several_tables(tmp_path):
    path = database(tmp_path / "g", TABLE + "CREATE TABLE t AS SELECT 1 a, 2 b;", ROWS)
    with pytest.raises(InputError, match="several tables"):
        records_of(path)
    assert records_of(database(path, "ALTER TABLE t RENAME TO Edges")) == "1>2"


def test_packed_arrays_and_databases(write, tmp_path):
    with open(database(tmp_path / "g", TABLE, ROWS), "rb") as file:
        contents = [file.read(), saved(np.save, EDGES), saved(np.savez, EDGES)]
    paths = [write(gzip.compress(content), f"{n}.gz") for n, content in enumerate(contents)]
    paths.append(write(zipped({f"{n}.npy": saved(np.save, EDGES) for n in "ab"}), "parts.zip"))
    assert summary_of("count", paths)["counters"]["records"] == 5 * len(EDGES)
