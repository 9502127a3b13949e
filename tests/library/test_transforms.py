"""The transforms, as a user's pipeline has them."""

import logging

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing import test_pipeline
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.typehints.schemas import named_fields_from_element_type

import beam_triangles as bt
from tests import oracle
from tests.support import EXAMPLE, needed_options

RECORDS = oracle.random_records(9, nodes=30, records=200)
TRIANGLES = len(oracle.node_iterator(RECORDS))
TABLES = {
    "clustering": bt.ClusteringCoefficients(),
    "list": bt.ListTriangles(strategy="wedge"),
    "support": bt.EdgeSupport(task_memory="8KB"),
    "cycles": bt.DirectedCycles(order="id"),
    "reach": bt.TwoStepReach(top="all"),
    "simplify": bt.SimplifyGraph(),
}


def pipeline():
    return beam.Pipeline("FnApiRunner")


def field(name):
    return beam.Map(lambda row: getattr(row, name))


@pytest.mark.parametrize("command", TABLES)
def test_rows_survive_a_shuffle_by_their_schema(command):
    with pipeline() as p:
        rows = p | beam.Create(RECORDS) | TABLES[command]
        assert named_fields_from_element_type(rows.element_type)[0][1] in (int, np.int64)
        found = rows | beam.Reshuffle() | beam.Map(lambda row: tuple(row))
        assert_that(found, equal_to(oracle.table(command, RECORDS)))


def test_two_transforms_share_one_reading(write, tmp_path):
    path = write([*RECORDS, ("oops", "")])
    with pipeline() as p:
        edges = p | bt.ReadEdges(path, max_bad_records=1)
        counted = edges | bt.CountTriangles(scratch=tmp_path / "scratch")
        again = edges | "Again" >> bt.CountTriangles(strategy="broadcast")
        nodes = edges | bt.ClusteringCoefficients() | beam.Reshuffle() | "Nodes" >> field("node")
        assert_that(counted | "A" >> field("triangles"), equal_to([TRIANGLES]), label="first")
        assert_that(again | "B" >> field("triangles"), equal_to([TRIANGLES]), label="second")
        assert_that(nodes, equal_to(list(oracle.graph_of(RECORDS))), label="nodes")
        assert_that(edges.rejected | field("line"), equal_to([len(RECORDS) + 1]), label="bad")


def test_scratch_is_used_and_cleared_by_the_pipeline(write, tmp_path):
    records = oracle.random_records(1, nodes=2000, records=30_000)
    with pipeline() as p:
        rows = p | bt.ReadEdges(write(records)) | bt.CountTriangles(scratch=tmp_path / "scratch")
        assert_that(rows | field("edges"), equal_to([oracle.graph_of(records).number_of_edges()]))
    assert list((tmp_path / "scratch").iterdir()) == []


def test_in_a_direct_runner_test_pipeline():
    without_prism = PipelineOptions(["--update_compatibility_version=2.77.0"])
    with test_pipeline.TestPipeline("DirectRunner", without_prism) as p:
        counts = p | beam.Create(RECORDS) | bt.CountTriangles()
        assert_that(counts | field("triangles"), equal_to([TRIANGLES]))


def test_windowed_rows_with_named_fields():
    with pipeline() as p:
        rows = (
            p
            | beam.Create(RECORDS)
            | beam.MapTuple(
                lambda a, b: beam.window.TimestampedValue(beam.Row(x=0, target=b, source=a), a)
            )
            | beam.WindowInto(beam.window.FixedWindows(5))
        )
        assert_that(rows | bt.CountTriangles() | field("triangles"), equal_to([TRIANGLES]))


def test_plan_and_estimate_rows():
    with pipeline() as p:
        pairs = p | beam.Create(RECORDS)
        plan = pairs | bt.PlanJoin() | field("wedges_by_id")
        estimate = pairs | bt.CountTriangles(sample=0.9) | beam.Reshuffle()
        inside = estimate | beam.Map(lambda r: r.interval_low < r.triangles < r.interval_high)
        assert_that(plan, equal_to([oracle.wedges(RECORDS, "id")]), label="plan")
        assert_that(inside, equal_to([True]), label="estimate")


def test_an_unbounded_input_is_refused_at_construction():
    stream = pipeline() | Stream().add_elements([(1, 2)])
    with pytest.raises(bt.UsageError, match="unbounded"):
        stream | bt.CountTriangles()


@pytest.mark.parametrize(
    "make",
    [
        lambda: bt.CountTriangles(strategy="fast"),
        lambda: bt.CountTriangles(top=3),
        lambda: bt.TwoStepReach(top=0),
        lambda: bt.ListTriangles(id_type=float),
        lambda: bt.ReadEdges([]),
        lambda: pipeline() | bt.ReadEdges(EXAMPLE) | bt.CountTriangles(columns="a,b"),
    ],
)
def test_bad_options_are_refused_at_construction(make):
    with pytest.raises(bt.UsageError):
        make()


def test_parquet_batches_have_their_columns_chosen_as_a_file_has(tmp_path):
    users, followers = zip(*RECORDS, strict=True)
    table = pa.table({"weight": [0.5] * len(users), "follower": followers, "user": users})
    pyarrow.parquet.write_table(table, tmp_path / "edges.parquet", row_group_size=64)
    with pipeline() as p:
        batches = p | beam.io.ReadFromParquetBatched(str(tmp_path / "edges.parquet"))
        rows = batches | bt.TwoStepReach(top="all") | beam.Map(lambda row: tuple(row))
        assert_that(rows, equal_to(oracle.table("reach", RECORDS)))


def test_record_batches_and_pairs_may_be_mixed():
    a, b = zip(*RECORDS[:100], strict=True)
    batch = pa.record_batch({"x": [0] * 100, "p": a, "q": b})
    with pipeline() as p:
        elements = p | beam.Create([batch, batch.slice(0, 0), *RECORDS[100:]])
        counts = elements | bt.CountTriangles(columns=("p", "q"))
        assert_that(counts | field("triangles"), equal_to([TRIANGLES]))


def test_a_missing_id_in_a_batch_fails_the_pipeline():
    with pytest.raises(Exception, match="row 2: an id is missing"), pipeline() as p:
        p | beam.Create([pa.table({"a": [1, None], "b": [2, 3]})]) | bt.CountTriangles()


def test_batches_that_disagree_on_the_columns_fail_the_pipeline():
    a, b = zip(*RECORDS, strict=True)
    noise = [n + 0.5 for n in range(len(a))]
    batches = [pa.table([a, b, noise], list("pqr")), pa.table([noise, a, b], list("pqr"))]
    with pytest.raises(Exception, match="say which with columns="), pipeline() as p:
        p | beam.Create(batches) | bt.CountTriangles()


def test_building_a_pipeline_warns_of_nothing(caplog):
    transforms = [kind for name in bt.__all__ if isinstance(kind := getattr(bt, name), type)]
    transforms = [kind for kind in transforms if issubclass(kind, beam.PTransform)]
    with caplog.at_level(logging.WARNING):
        for kind in set(transforms) - {bt.ReadEdges}:
            own = needed_options(kind._command)
            reading = {name: own.pop(name) for name in ("columns", "time") if name in own}
            pipeline() | bt.ReadEdges(EXAMPLE, max_bad_records=1, **reading) | kind(**own)
        pipeline() | beam.Create(RECORDS) | bt.CountTriangles()
    assert caplog.messages == []
