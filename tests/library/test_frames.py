"""Tables in memory are read as a Parquet file would be."""

import decimal
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import beam_triangles as bt
from tests import oracle
from tests.library.graphs import RECORDS, SOURCES, TARGETS, TRIANGLES, assert_same_graph, rows_of
from tests.support import timeless

COLUMNS = {"source": SOURCES, "target": TARGETS}
WIDE = {"weight": [n / 7 for n in range(len(RECORDS))], **COLUMNS}
FRAME = pd.DataFrame(COLUMNS)


def mapped(function):
    return {name: list(map(function, ids)) for name, ids in COLUMNS.items()}


def stream(columns=WIDE):
    return pa.table(columns).to_reader(max_chunksize=17)


class OnlyAStream:
    def __arrow_c_stream__(self, requested_schema=None):
        return stream().__arrow_c_stream__(requested_schema)


def huge(node):
    return 2**64 - 1 - node


def as_uuid(node):
    return uuid.UUID(int=node)


FRAMES = {
    "pandas with weights": (lambda: pd.DataFrame(WIDE), int),
    "numbered columns": (lambda: pd.DataFrame(RECORDS), int),
    "one name twice": (lambda: pd.DataFrame(RECORDS, columns=["id", "id"]), int),
    "nullable": (lambda: FRAME.astype("Int32"), int),
    "floats": (lambda: FRAME.astype(float), float),
    "an int and a float column": (lambda: FRAME.astype({"target": float}), int),
    "sparse": (lambda: FRAME.astype(pd.SparseDtype(int)), int),
    "categories": (lambda: FRAME.astype(str).astype("category"), str),
    "strings": (lambda: FRAME.astype("string[pyarrow]"), str),
    "objects": (lambda: FRAME.astype(object).assign(more=[{1}, "a", 2] * 67), int),
    "mixed": (lambda: FRAME.map(lambda n: str(n) if n % 2 else n), str),
    "uint64": (lambda: pd.DataFrame(mapped(huge), dtype="uint64"), huge),
    "uint64 as objects": (lambda: mapped(huge), huge),
    "ends in the index": (lambda: pd.DataFrame(WIDE).set_index(["source", "target"]), int),
    "one end in the index": (lambda: FRAME.set_index("source"), int),
    "a shuffled index": (lambda: FRAME.sample(frac=1, random_state=1), int),
    "polars": (lambda: pl.DataFrame(WIDE).cast({"source": str, "target": str}), str),
    "polars, lazy": (lambda: pl.LazyFrame(WIDE), int),
    "polars categories": (lambda: pl.DataFrame(mapped(str)).cast(pl.Categorical), str),
    "polars objects": (lambda: pl.DataFrame(COLUMNS, dict.fromkeys(COLUMNS, pl.Object)), int),
    "arrow in chunks": (lambda: stream().read_all(), int),
    "record batch": (lambda: pa.record_batch(mapped(decimal.Decimal)), decimal.Decimal),
    "bytes": (lambda: pa.table(mapped(lambda n: bytes([n]))), lambda n: bytes([n])),
    "reader": (stream, int),
    "capsule": (OnlyAStream, int),
    "duckdb": (lambda: duckdb.connect().from_arrow(pa.table(WIDE)), int),
    "uuids": (lambda: mapped(as_uuid), as_uuid),
    "dict": (lambda: {"source": np.array(SOURCES), "target": TARGETS}, int),
    "records": (lambda: pd.DataFrame(WIDE).to_records(index=False), int),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_each_kind_gives_the_graph_and_its_own_ids(kind):
    make, name = FRAMES[kind]
    assert_same_graph(make(), name)


@pytest.mark.parametrize("kind", ["int16", "uint64", "string", "float32"])
def test_the_ids_keep_their_arrow_type(kind):
    table = pa.table({name: pa.array(ids).cast(kind) for name, ids in COLUMNS.items()})
    assert bt.analyze(table, "list").table.schema.types == [table.schema.types[0]] * 3


@pytest.mark.parametrize("options", [{}, {"columns": "follower,user"}, {"ids": "text"}])
def test_a_frame_is_read_as_its_file_is(tmp_path, options):
    frame = pd.DataFrame({"follower": TARGETS, "user": SOURCES})
    frame.to_parquet(tmp_path / "edges.parquet")
    summary = bt.summarize(frame, "reach", **options)
    assert timeless(summary) == timeless(
        bt.summarize(tmp_path / "edges.parquet", "reach", **options)
    )
    if not options:
        top = [tuple(user.values()) for user in summary["top"]]
        assert top == oracle.table("reach", RECORDS)[:10]


def test_numbers_as_labels_are_not_mistaken_for_places():
    frame = pd.DataFrame({0: SOURCES, 1: range(len(SOURCES)), 2: TARGETS})
    assert bt.summarize(frame, columns=(0, 2))["triangles"] == TRIANGLES
    with pytest.raises(bt.UsageError, match="columns='2,3'"):
        bt.summarize(frame, columns=(1, 2))


@pytest.mark.parametrize("bad", [None, 1.5, True, ""])
def test_a_bad_id_names_its_row(bad):
    frame = pd.DataFrame({"source": [1.0, 2, bad], "target": [2, 3, 1]}, dtype=object)
    with pytest.raises(bt.InputError, match="the DataFrame, row 3: .*max_bad_records"):
        bt.summarize(frame)


def test_bad_records_are_skipped_counted_and_written(tmp_path):
    frame = pd.DataFrame({"source": [None, *SOURCES], "target": [7, *TARGETS]})
    summary = bt.summarize(frame, max_bad_records=1, output=tmp_path)
    assert (summary["triangles"], summary["counters"]["rejected"]) == (TRIANGLES, 1)
    assert pd.read_csv(tmp_path / "rejected/rejected-00000.csv")["line"].tolist() == [1]


@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame(WIDE)[:0], pd.DataFrame(columns=["a", "b"]), stream().read_all()[:0].to_reader()],
)
def test_an_empty_frame_has_an_empty_table(frame):
    result = bt.analyze(frame, "clustering")
    assert (result.summary["nodes"], result.table.shape) == (0, (0, 4))


def test_a_stream_that_breaks_gives_no_answer():
    def batches():
        yield from stream()
        raise OSError("the cable is out")

    with pytest.raises(bt.InputError, match="the cable is out"):
        bt.summarize(pa.RecordBatchReader.from_batches(stream().schema, batches()))


@pytest.mark.parametrize("scratch", [None, "none"])
def test_a_long_stream_loses_nothing(scratch):
    copies = 1400 if scratch is None else 100
    ids = np.array(RECORDS) + 1000 * np.arange(copies)[:, None, None]
    table = pa.table(list(ids.reshape(-1, 2).T), ["a", "b"])
    summary = bt.summarize(table.to_reader(max_chunksize=50_000), scratch=scratch)
    assert summary["triangles"] == copies * TRIANGLES
    assert summary["counters"]["records"] == table.num_rows


def test_a_stream_is_kept_where_it_must_be_counted_first(monkeypatch):
    monkeypatch.setattr("beam_triangles.library.shards.free_memory", lambda: 50 * TRIANGLES)
    assert sorted(rows_of(stream(), "list")) == oracle.table("list", RECORDS)
