"""A column means what its format's specification says, however it is encoded."""

import contextlib
import datetime
import pickle
import sqlite3
import uuid
from decimal import Decimal

import fastavro
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet
import pytest

import beam_triangles as bt
from beam_triangles.library.options import read_options_of
from beam_triangles.sources.memory import recognise
from tests.reading import read_all, read_source

LOW, HIGH = uuid.UUID(int=1), uuid.UUID("123e4567-e89b-12d3-a456-426614174000")


def with_edges(values):
    """Row n is the edge from n to n + 100."""
    nodes = pa.array(range(len(values)))
    return pa.table({"source": nodes, "target": pc.add(nodes, 100), "x": values})


def read(table, storage, folder, **options):
    if storage == "memory":
        return read_source(recognise(table, read_options_of(options), options))
    if storage == "arrow":
        pyarrow.feather.write_feather(table, folder / "table", chunksize=3)
    else:
        pyarrow.parquet.write_table(table, folder / "table", row_group_size=3)
    return read_all(folder / "table", **options)


def kept(found):
    assert not found.bad
    return [int(row[0]) for row in found.rows]


def uuids(*values):
    return pa.array([value and value.bytes for value in values], pa.uuid())


def views(*texts):
    return pa.array(texts, pa.string_view())


def decimals(kind):
    return pa.array([Decimal("99.99"), Decimal("100.00"), None, Decimal("100.01")], kind)


# In each of these, the condition keeps rows 1 and 3, and row 2 is null.
ENCODED = {
    "decimal32": (lambda: decimals(pa.decimal32(7, 2)), "x >= 100"),
    "decimal64": (lambda: decimals(pa.decimal64(12, 2)), "x >= 100"),
    "views": (lambda: views("a", "b", None, "b"), "x <> 'a'"),
    "dictionary of views": (
        lambda: pa.DictionaryArray.from_arrays(pa.array([0, 1, None, 1], "uint8"), views("a", "b")),
        "x <> 'a'",
    ),
    "runs of numbers": (lambda: pc.run_end_encode([0, 0, 5, None, 5])[1:], "x > 1"),
    "runs of text": (lambda: pc.run_end_encode(["a", "b", None, "b"]), "x <> 'a'"),
    "uuids": (lambda: uuids(HIGH, LOW, None, LOW), f"x <> '{HIGH}'"),
}
_NOT_IN_PARQUET = ("runs of numbers", "runs of text", "dictionary of views")
STORED = [
    (name, storage)
    for name in ENCODED
    for storage in ("memory", "arrow", "parquet")
    if storage != "parquet" or name not in _NOT_IN_PARQUET
]


@pytest.mark.parametrize(("name", "storage"), STORED)
def test_an_encoding_changes_no_value(tmp_path, name, storage):
    make, where = ENCODED[name]
    table = with_edges(make())
    assert kept(read(table, storage, tmp_path)) == [0, 1, 2, 3]
    assert kept(read(table, storage, tmp_path, where=where)) == [1, 3]
    assert kept(read(table, storage, tmp_path, where="x is null")) == [2]


@pytest.mark.parametrize("storage", ["memory", "arrow", "parquet"])
def test_uuids_are_ids_and_groups_in_their_usual_spelling(tmp_path, storage):
    table = pa.table({"source": uuids(LOW), "target": uuids(HIGH), "x": uuids(HIGH)})
    assert read(table, storage, tmp_path, group_by="x").rows == [(str(LOW), str(HIGH), str(HIGH))]


@pytest.mark.parametrize("ids", [uuids(LOW, HIGH), pc.run_end_encode(["ada", "bo"])])
def test_encoded_ids_come_back_with_their_values(ids):
    table = bt.analyze(pa.table({"source": ids[:1], "target": ids[1:]}), "core").table
    assert sorted(table["node"].to_pylist()) == ids.to_pylist()


FAR_TIMES = pa.array([datetime.datetime(year, 12, 31) for year in (1, 2024, 9999)])


def test_int96_times_do_not_wrap_round(tmp_path):
    table, path = with_edges(FAR_TIMES), tmp_path / "table"
    pyarrow.parquet.write_table(table, path, use_deprecated_int96_timestamps=True)
    assert kept(read_all(path, where="x > '2000-01-01'")) == [1, 2]
    assert kept(read_all(path, where="x < '1000-01-01'")) == [0]


def test_a_time_that_arrow_cannot_read_from_orc_is_no_damage(tmp_path):
    pyarrow.orc.write_table(with_edges(FAR_TIMES), tmp_path / "table")
    assert kept(read_all(tmp_path / "table")) == [0, 1, 2]
    with pytest.raises(bt.InputError, match="x has a time outside the years"):
        read_all(tmp_path / "table", where="x > '2000-01-01'")


def rewritten(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def test_the_bounds_of_decimals_are_trusted_only_from_known_writers(tmp_path):
    path = tmp_path / "table"
    table = with_edges(pa.array([Decimal(-5), Decimal(7)], pa.decimal128(38, 0)))
    pyarrow.parquet.write_table(table, path)
    footer = len(path.read_bytes()) - pyarrow.parquet.read_metadata(path).serialized_size - 8
    data, least = path.read_bytes(), (-5).to_bytes(16, "big", signed=True)
    path.write_bytes(data[:footer] + data[footer:].replace(least, (6).to_bytes(16, "big")))
    assert kept(read_all(path, where="x < 0")) == []  # So the false bound is in use.
    rewritten(path, b"parquet-cpp", b"Polars 1.30")
    assert kept(read_all(path, where="x < 0")) == [0]


def test_bounds_in_the_wrong_order_are_not_used(tmp_path):
    path, values = tmp_path / "table", [77, 2**63 + 5]
    pyarrow.parquet.write_table(with_edges(pa.array(values, pa.uint64())), path)
    footer = len(path.read_bytes()) - pyarrow.parquet.read_metadata(path).serialized_size - 8
    data, (low, high) = path.read_bytes(), (value.to_bytes(8, "little") for value in values)
    swapped = low.join(part.replace(low, high) for part in data[footer:].split(high))
    path.write_bytes(data[:footer] + swapped)
    assert kept(read_all(path, where="x = 77")) == [0]


def test_bigquerys_widest_numbers_compare_exactly(tmp_path):
    kind = {"type": "bytes", "logicalType": "decimal", "precision": 77, "scale": 38}
    fields = {"source": "long", "target": "long", "x": kind}
    schema = {"type": "record", "name": "Row"}
    schema["fields"] = [{"name": name, "type": each} for name, each in fields.items()]
    unscaled = [100 * 10**38, 100 * 10**38 + 1, 2**255 - 1, -(2**255)]
    rows = with_edges([value.to_bytes(32, "big", signed=True) for value in unscaled]).to_pylist()
    with open(tmp_path / "table", "wb") as file:
        fastavro.writer(file, schema, rows)
    assert kept(read_all(tmp_path / "table", where="x > 100")) == [1, 2]


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "h", "15m", "10s", "ms", "ns"])
def test_every_unit_of_numpys_times(tmp_path, unit):
    times = np.array(["2022-06-01", "2024-06-01", "NaT"], "datetime64[D]")
    columns = {"source": [0, 1, 2], "target": [7, 8, 9], "x": times.astype(f"datetime64[{unit}]")}
    np.savez(tmp_path / "table.npz", **columns)
    for where, rows in {"x > '2023-01-01'": [1], "x is not null": [0, 1]}.items():
        assert kept(read_all(tmp_path / "table.npz", where=where)) == rows
        assert kept(read(columns, "memory", tmp_path, where=where)) == rows


def test_a_type_that_arrow_lacks_is_not_taken_for_nulls(tmp_path):
    np.savez(tmp_path / "table.npz", source=[0, 1], target=[7, 8], x=[1j, 2j])
    assert kept(read_all(tmp_path / "table.npz", where="x is not null")) == [0, 1]
    with pytest.raises(bt.UsageError, match="cannot use the column x"):
        read_all(tmp_path / "table.npz", where="x > 0")


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "W", "D", "h", "min", "s"])
@pytest.mark.parametrize("storage", ["memory", "parquet"])
def test_a_period_stands_for_its_start(tmp_path, frequency, storage):
    periods = pd.PeriodIndex(["1969-03-05", "2024-02-29 13:05:09", None], freq=frequency)
    table = pa.table(pd.DataFrame({"source": [0, 1, 2], "target": [7, 8, 9], "x": periods}))
    for row in (0, 1):
        where = f"x = '{periods[row].start_time.isoformat()}'"
        assert kept(read(table, storage, tmp_path, where=where)) == [row]


def test_a_period_of_another_frequency_is_refused(tmp_path):
    frame = pd.DataFrame({"source": [0], "target": [7], "x": [pd.Period("2024", "Y-MAR")]})
    with pytest.raises(bt.UsageError, match="Y-MAR with to_timestamp"):
        read(frame, "memory", tmp_path, where="x > '2023-01-01'")


@pytest.mark.parametrize(
    "null", ["__HIVE_DEFAULT_PARTITION__", "__DEFAULT_PARTITION__", "NULL", "null"]
)
def test_every_writers_name_for_the_partition_of_nulls(write, tmp_path, null):
    write([(0, 7)], f"table/x={null}/part")
    write([(1, 8)], "table/x=Nullarbor/part")
    assert kept(read_all(tmp_path / "table", where="x is null")) == [0]
    assert kept(read_all(tmp_path / "table", where="x <> 'WIRE'")) == [1]


def test_the_logs_of_a_database_in_use_are_no_inputs(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "graph.db")) as database:
        database.executescript("""
            pragma journal_mode = wal;
            create table edges (source, target);
            insert into edges values (0, 7), (1, 8);
        """)
        assert len(list(tmp_path.iterdir())) == 3
        assert kept(read_all(tmp_path)) == [0, 1]


def test_a_delta_tables_booleans_and_added_columns(tmp_path):
    deltalake = pytest.importorskip("deltalake")
    old = pa.table({"source": [0, 1], "target": [7, 8], "is_fraud": [True, False]})
    new = pa.table({"source": [2], "target": [9], "is_fraud": [False], "fee": [5]})
    deltalake.write_deltalake(tmp_path, old, partition_by="is_fraud")
    deltalake.write_deltalake(tmp_path, new, mode="append", schema_mode="merge")
    answers = {"is_fraud <> 'true'": [1, 2], "is_fraud": [0], "fee > 1": [2], "fee is null": [0, 1]}
    answers |= {"fee is null and not is_fraud": [1], '"3" = 5': [2]}
    for where, rows in answers.items():
        assert sorted(kept(read_all(tmp_path, where=where))) == rows, where


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_is_refused_by_name(tmp_path, version):
    with_edges([5, 6]).to_pandas().to_stata(tmp_path / "table", version=version)
    with pytest.raises(bt.InputError, match="is a Stata file: export its table"):
        read_all(tmp_path / "table")


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
def test_a_pickle_is_refused_by_name(write, protocol):
    with pytest.raises(bt.InputError, match="is a Python pickle"):
        read_all(write(pickle.dumps([(1, 2), (2, 3)], protocol)))


@pytest.mark.parametrize(
    ("where", "rows"),
    {"x": [0, 2, 3], "not x": [1], "x is true": [0, 2, 3], "x is not false": [0, 2, 3, 4]}.items(),
)
def test_any_number_but_zero_is_true(tmp_path, where, rows):
    assert kept(read(with_edges([-1, 0, 1, 2, None]), "parquet", tmp_path, where=where)) == rows


def test_types_cannot_overrule_a_stored_type(tmp_path):
    with pytest.raises(bt.UsageError, match="is stored as int64"):
        read(with_edges([1, 2]), "parquet", tmp_path, group_by="x", types="x=text")
