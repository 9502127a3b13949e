"""Times, weights and keys of events keep their precision, and come out as they went in."""

import uuid
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.utils.timestamp import Timestamp

import beam_triangles as bt
from beam_triangles import InputError, UsageError
from tests.support import ROOT

NANOS = 1_700_000_000_123_456_789
TIMES = ["time_ab", "time_bc", "time_ca"]


def ring(times, **more):
    """One ring, with its last event twice: at the limit, and just past it."""
    return pa.table({"source": [1, 2, 3, 3], "target": [2, 3, 1, 1], "t": times, **more})


def as_file(write, cells):
    rows = zip([1, 2, 3, 3], [2, 3, 1, 1], cells, strict=True)
    return write("source,target,t\n" + "".join(f"{a},{b},{t}\n" for a, b, t in rows), "ring.csv")


def only_row(table, names=TIMES):
    assert table.num_rows == 1
    return pa.concat_arrays([table[name].combine_chunks() for name in names])


@pytest.mark.parametrize(
    ("times", "within", "options"),
    [
        (pa.array([NANOS + n for n in (0, 1, 10**9, 10**9 + 1)], pa.timestamp("ns")), "1s", {}),
        (pa.array([0, 1, 60, 61], pa.timestamp("s", "Asia/Tokyo")), timedelta(minutes=1), {}),
        (pa.array([date(1517, 10, day) for day in (1, 2, 8, 9)]), "1w", {}),
        (
            pa.array([datetime(2024, 10, 27, hour) for hour in (1, 2, 3, 4)]),
            "3h",  # The clocks go back in between.
            {"timezone": "Europe/Amsterdam"},
        ),
        (pa.array([NANOS + n for n in range(4)]), 2, {}),
        (pa.array([0.1, 0.2, 0.4, 0.400000001]), 0.3, {}),
        (pa.array([-0.1, 0.2, 1.1, 1.1001], pa.float32()), 1.2, {}),
    ],
    ids=["ns", "zoned", "old dates", "local", "long steps", "doubles", "floats"],
)
def test_typed_times(times, within, options):
    found = bt.analyze(ring(times), "rings", time="t", within=within, **options)
    assert only_row(found.table) == times[:3]


@pytest.mark.parametrize("output_format", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (
            [
                f"2023-11-14T22:13:2{s}.123456{n}Z"
                for s, n in ((0, 789), (0, 790), (1, 789), (1, 790))
            ],
            {},
        ),
        ([Decimal(NANOS + n) / 10**9 for n in (0, 1, 10**9, 10**9 + 1)], {}),
        ([NANOS + n for n in (0, 1, 10**9, 10**9 + 1)], {"time_format": "ns", "within": 10**9}),
    ],
    ids=["ISO", "seconds", "ns"],
)
@pytest.mark.one_of_each
def test_nanoseconds_in_text(write, tmp_path, cells, options, output_format):
    options = {
        "within": "1s",
        "output": tmp_path / "out",
        "output_format": output_format,
        **options,
    }
    found = only_row(bt.analyze(as_file(write, cells), "rings", time="t", **options).table)
    assert found == pa.array([NANOS, NANOS + 1, NANOS + 10**9], pa.timestamp("ns", "UTC"))


def test_csv_has_local_times_and_parquet_microseconds(write, tmp_path):
    path = as_file(write, [f"2024-07-01 1{hour}:00" for hour in range(4)])
    options = {"time": "t", "within": "2h", "timezone": "Europe/Amsterdam"}
    bt.summarize(path, "rings", output=tmp_path / "csv", **options)
    [shard] = (tmp_path / "csv").glob("rings-*")
    assert "1,2,3,2024-07-01 10:00:00+0200," in shard.read_text()
    bt.summarize(path, "rings", output=tmp_path / "typed", output_format="parquet", **options)
    [shard] = (tmp_path / "typed").glob("rings-*")
    assert pq.read_schema(shard).field("time_ab").type == pa.timestamp("us", "Europe/Amsterdam")


@pytest.mark.parametrize(
    ("cells", "within", "error", "words"),
    [
        (["2024-03-01"] * 4, 3, UsageError, "--within needs a unit"),
        ([1, 2, 3, 744], "72h", InputError, "from 1 to 744, .* --time_format"),
        ([NANOS // 10**6] * 4, "72h", InputError, "--time_format s, ms"),
        (["1600-01-01", *["2024-03-01 00:00:00.000000001"] * 3], "1s", InputError, "too wide"),
        (
            ["2024-03-01", "", "2024-03-02", "2024-03-03"],
            "1d",
            InputError,
            "line 3: .* a time is needed",
        ),
        ([1, 2, "1e30", 4], 1, InputError, "line 4: .* within 64 bits"),
    ],
)
def test_times_in_doubt_are_refused(write, cells, within, error, words):
    with pytest.raises(error, match=words):
        bt.summarize(as_file(write, cells), "rings", time="t", within=within)


@pytest.mark.parametrize("kind", [pa.float64(), pa.float32(), pa.decimal128(9, 3)], ids=str)
def test_amounts_at_the_boundary_of_the_tolerance(kind):
    amounts = pa.array(["99.9", "109.89", "98.901", "98.9"]).cast(kind)
    table = ring([1, 2, 3, 3], amount=amounts)
    found = bt.analyze(table, "rings", time="t", within=2, weight="amount", tolerance=0.1)
    assert found.table["weight_ca"].to_pylist() == [98.901]


@pytest.mark.parametrize(
    "keys",
    [
        pa.array(["007", "8", "=9", "10"]),
        pa.array([2**64 - 1, 2, 3, 4], pa.uint64()),
        pa.array([uuid.UUID(int=n).bytes for n in range(4)], pa.uuid()),
    ],
    ids=lambda keys: str(keys.type),
)
def test_keys_come_out_as_they_went_in(tmp_path, keys):
    table = ring([1, 2, 3, 4], id=keys)
    found = bt.analyze(table, "rings", time="t", within=2, key="id", output=tmp_path / "out")
    assert only_row(found.table, ["key_ab", "key_bc", "key_ca"]) == keys[:3]


class Payment(NamedTuple):
    source: str
    target: str
    at: Timestamp
    id: int


def test_rows_of_a_pcollection_have_a_schema():
    times = [Timestamp(1_700_000_000, micros=n) for n in range(3)]
    payments = [Payment("xyz"[n], "yzx"[n], times[n], n) for n in range(3)]
    with beam.Pipeline("FnApiRunner") as pipeline:
        events = pipeline | beam.Create(payments).with_output_types(Payment)
        rows = events | bt.FindRings(time="at", within="1s", key="id")
        types = [kind for _, kind in rows.element_type._fields]
        assert types == [str] * 3 + [Timestamp] * 3 + [int] * 3
        assert_that(
            rows | beam.Reshuffle() | beam.Map(tuple), equal_to([(*"xyz", *times, 0, 1, 2)])
        )


def test_rows_keep_nanoseconds():
    table = ring(pa.array([NANOS + n for n in (0, 1, 10**9, 10**9 + 1)], pa.timestamp("ns")))
    with beam.Pipeline("FnApiRunner") as pipeline:
        rows = pipeline | beam.Create([table]) | bt.FindRings(time="t", within="1s")
        times = rows | beam.Reshuffle() | beam.Map(lambda row: row.time_ab)
        assert_that(times, equal_to([Timestamp(0, NANOS, 9)]))


def test_one_reading_feeds_rings_and_motifs():
    with beam.Pipeline("FnApiRunner") as pipeline:
        edges = pipeline | bt.ReadEdges(ROOT / "examples/transfers.csv", time="time")
        rings = edges | bt.FindRings(within="72h") | "Rings" >> beam.combiners.Count.Globally()
        corners = edges | bt.CountMotifs(within="3d") | beam.Map(lambda row: row.ab_bc_ca)
        assert_that(rings, equal_to([36]), "rings")
        assert_that(corners | beam.CombineGlobally(sum), equal_to([3 * 36]), "corners")
        with pytest.raises(UsageError, match="--time applies to"):
            edges | bt.CountTriangles()
