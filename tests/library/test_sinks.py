"""The transforms' rows have types that Beam's sinks and checks accept."""

import dataclasses
from typing import Any, NamedTuple, Optional

import apache_beam as beam
import networkx as nx
import numpy as np
import pyarrow.parquet
import pytest
from apache_beam.testing.test_stream import TestStream as Stream

import beam_triangles as bt
from beam_triangles.commands import DECLARATIONS
from beam_triangles.job.conclude import Outcome
from beam_triangles.library.rows import as_one_row
from tests import oracle
from tests.library.graphs import RECORDS, TRIANGLES
from tests.library.pipelines import results
from tests.library.test_public_names import TRANSFORMS
from tests.support import EXAMPLE, needed_options

CHECKED_USUALLY = ("NodeFeatures", "ProjectPairs", "TriadCensus")


class Edge(NamedTuple):
    src: int
    dst: int


class Event(NamedTuple):
    event_id: int
    payer: str
    payee: Optional[str]  # noqa: UP045
    shop: np.int32
    amount: float


@dataclasses.dataclass
class Stored:
    label: str
    source: np.int64
    target: np.int64


def types_of(hint, **options):
    source = beam.Pipeline("FnApiRunner") | beam.Create([]).with_output_types(hint)
    return dict((source | bt.DirectedCycles(**options)).element_type._fields)


@pytest.mark.parametrize(
    ("hint", "options", "ids", "groups"),
    [
        (Edge, {}, int, None),
        (Edge, {"id_type": "str"}, str, None),
        (Stored, {"group_by": "label"}, int, str),
        (Event, {"group_by": "shop"}, str, int),
        (Event, {"columns": ("event_id", "shop")}, int, None),
        (Event, {"group_by": "event_id", "every": "day"}, str, str),
        (Event, {"group_by": "amount"}, str, Any),
        (Event, {"group_by": "amount", "group_type": int}, str, int),
        (tuple[int, int, str], {}, int, None),
        (tuple[int, str], {}, str, None),
        (tuple[str, int, int], {"group_by": 1}, int, str),
        (tuple[int, ...], {}, int, None),
        (list[str], {}, str, None),
        (dict[str, int], {"group_by": "day"}, int, int),
        (dict[str, Any], {}, Any, None),
        (tuple[int, Any], {}, Any, None),
        (Any, {}, Any, None),
    ],
)
def test_types_come_from_any_schema_or_hint(hint, options, ids, groups):
    types = types_of(hint, **options)
    found = [
        Any if kind is beam.typehints.Any else kind for kind in map(types.get, ("node", "group"))
    ]
    assert found == [ids, groups]


def transform(name):
    kind = getattr(bt, name)
    of_file = {"id_type": int} if name == "ScorePairs" else {}  # A file's ids have no type hint.
    return kind(**needed_options(kind._command), **of_file)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_rows_reach_parquet(tmp_path, name):
    def build(p):
        rows = p | beam.Create([Edge(*pair) for pair in RECORDS]) | transform(name)
        rows | beam.io.WriteToParquet(str(tmp_path / "rows"))
        return rows

    rows = results(build)
    written = pyarrow.parquet.read_table(tmp_path).to_pylist()
    if name == "TriadCensus":
        written[0]["triads"] = dict(written[0]["triads"])
        assert rows[0].triads == nx.triadic_census(oracle.graph_of(RECORDS, nx.DiGraph))
    assert rows and sorted(map(str, written)) == sorted(str(row.as_dict()) for row in rows)


@pytest.mark.parametrize(
    "name",
    [
        name if name in CHECKED_USUALLY else pytest.param(name, marks=pytest.mark.extended)
        for name in TRANSFORMS
    ],
)
def test_under_the_runtime_type_check(name):
    """With no sink, as Beam's own WriteToParquet fails under it."""
    source = beam.Create([Edge(*pair) for pair in RECORDS])
    assert results(lambda p: p | source | transform(name), "--runtime_type_check")


def test_a_census_past_64_bits_survives_a_shuffle(caplog):
    summary = {"nodes": 5 * 10**6, "arcs": 0, "reciprocity": 0.0, "triads": {"003": 2**64 + 1}}
    source = beam.Create([Outcome(summary, [], {}, {})])
    census = DECLARATIONS["census"]
    (row,) = results(lambda p: p | source | as_one_row(census) | beam.Reshuffle())
    assert row.triads["003"] == 2**64 + 1
    assert "past 64 bits" in caplog.text


@pytest.mark.parametrize(
    ("reading", "options", "words"),
    [({}, {}, "id_type=int or id_type=str"), ({"group_by": 3}, {"id_type": str}, "group_type=int")],
)
def test_a_sink_that_needs_an_unknown_type_names_the_option(reading, options, words):
    rows = (
        beam.Pipeline("FnApiRunner") | bt.ReadEdges(EXAMPLE, **reading) | bt.EdgeSupport(**options)
    )
    with pytest.raises(bt.UsageError, match=f"give EdgeSupport {words}"):
        rows | "Write" >> beam.io.WriteToParquet("rows")


def test_text_ids_are_not_cut_to_a_wrong_id_type():
    with pytest.raises(Exception, match="id_type is int, and the graph has text ids"):
        results(lambda p: p | beam.Create([("007", "7")]) | bt.EdgeSupport(id_type=int))


def test_beside_a_test_stream_on_the_runner_that_beam_then_picks():
    def build(p):
        p | Stream().add_elements([1]).advance_watermark_to_infinity()
        return p | beam.Create(RECORDS) | bt.CountTriangles()

    assert [row.triangles for row in results(build, runner="DirectRunner")] == [TRIANGLES]
