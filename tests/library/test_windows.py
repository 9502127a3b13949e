"""Windows in a user's pipeline: merged with a warning, or each a graph."""

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.transforms import window

import beam_triangles as bt
from tests import oracle
from tests.library.graphs import RECORDS
from tests.library.pipelines import results

TIMED = [(n % 30 - 10, a, b) for n, (a, b) in enumerate(RECORDS)]  # from before 1970, too
WINDOWS = {
    "fixed": (window.FixedWindows(10), [(start, start + 10) for start in (-10, 0, 10)]),
    "sliding": (
        window.SlidingWindows(20, 10),
        [(start, start + 20) for start in (-20, -10, 0, 10)],
    ),
}
ELEMENTS = {
    "pairs": lambda a, b: (a, b),
    "rows": lambda a, b: beam.Row(src=a, dst=b),
    "arrow": lambda a, b: pa.table({"source": [a], "target": [b]}),
}


def windowed(p, windows, element=ELEMENTS["pairs"]):
    stamp = beam.MapTuple(lambda time, a, b: window.TimestampedValue(element(a, b), time))
    return p | beam.Create(TIMED) | stamp | beam.WindowInto(windows)


def by_window(rows):
    """After a shuffle, which would drop rows that are late for their window."""
    gathered = rows | beam.Map(lambda row: (0, tuple(row))) | beam.GroupByKey()
    return gathered | beam.Map(_with_window)


def _with_window(group, span=beam.DoFn.WindowParam):
    return (span.start.micros // 10**6, span.end.micros // 10**6), sorted(group[1])


def records_in(span):
    return [(a, b) for time, a, b in TIMED if span[0] <= time < span[1]]


@pytest.mark.parametrize(
    ("kind", "element", "runner"),
    [
        ("fixed", "rows", "FnApiRunner"),
        ("sliding", "pairs", "FnApiRunner"),
        ("fixed", "arrow", "FnApiRunner"),
        ("sliding", "pairs", "BundleBasedDirectRunner"),
    ],
)
def test_each_window_is_a_graph(caplog, kind, element, runner):
    windows, spans = WINDOWS[kind]
    transform = bt.ClusteringCoefficients(per_window=True)
    found = results(
        lambda p: by_window(windowed(p, windows, ELEMENTS[element]) | transform), runner=runner
    )
    assert dict(found) == {span: oracle.table("clustering", records_in(span)) for span in spans}
    assert "merges" not in caplog.text


def test_count_gives_a_row_for_each_window():
    windows, spans = WINDOWS["sliding"]
    transform = bt.CountTriangles(per_window=True, where="c1 <> c2")
    found = results(lambda p: by_window(windowed(p, windows) | transform), "--runtime_type_check")
    assert {span: [row[2] for row in rows] for span, rows in found} == {
        span: [len(oracle.node_iterator(records_in(span)))] for span in spans
    }


def test_the_global_window_is_one_window():
    (row,) = results(lambda p: p | beam.Create(RECORDS) | bt.CountTriangles(per_window=True))
    assert row.triangles == len(oracle.node_iterator(RECORDS))
    assert list(row.as_dict()) == "nodes edges triangles triplets transitivity".split()


def test_merged_windows_get_a_warning_at_construction(caplog):
    windowed(beam.Pipeline("FnApiRunner"), window.FixedWindows(10)) | bt.CountTriangles()
    assert "merges all windows" in caplog.text and "per_window=True" in caplog.text


def test_what_per_window_cannot_go_with_is_refused():
    sessions = windowed(beam.Pipeline("FnApiRunner"), window.Sessions(5))
    with pytest.raises(bt.UsageError, match="not Sessions, which merge"):
        sessions | bt.CountTriangles(per_window=True)
    for other in ({"group_by": "a"}, {"sample": 0.5}, {"nodes": [1]}):
        with pytest.raises(bt.UsageError, match="cannot go with|does not apply"):
            bt.CountTriangles(per_window=True, **other)
