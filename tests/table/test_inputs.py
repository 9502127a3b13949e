"""A job can read a second table, which has a schema and an audit of its own."""

import apache_beam as beam
import pytest
from apache_beam.testing.util import assert_that, equal_to

from beam_triangles.engine.workspace import Workspace
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.file_source import FileSource
from beam_triangles.table.reading.inputs import EDGES, read_inputs


def read(pipeline, edges, pairs):
    paths = {EDGES: edges, "pairs": pairs}
    sources = {name: FileSource(ReadOptions(input=(path,))) for name, path in paths.items()}
    return read_inputs(pipeline, sources, Workspace())


def ids_in(batch):
    return batch.ids.to_pylist()


def test_a_second_input_is_read_by_its_own_rules_and_stays_out_of_the_graph(write):
    edges, pairs = write([(1, 2), (2, 3)]), write("target,source\nada,bo\n", "pairs.csv")
    with beam.Pipeline("FnApiRunner") as pipeline:
        graph, others = read(pipeline, edges, pairs)
        assert_that(graph.batches | "Edges" >> beam.FlatMap(ids_in), equal_to([1, 2, 2, 3]), "A")
        assert_that(
            others["pairs"].batches | "Pairs" >> beam.Map(ids_in), equal_to([["bo", "ada"]]), "B"
        )
        assert_that(graph.summary | beam.Map(lambda read: read.records), equal_to([2]), "C")


def test_a_bad_record_in_a_second_input_stops_the_job(write):
    edges, pairs = write([(1, 2), (2, 3)]), write("1 2\n2 3\n3 4\n5\n6 7\n", "pairs.txt")
    with pytest.raises(Exception, match=r"pairs\.txt.*4"), beam.Pipeline("FnApiRunner") as pipeline:
        read(pipeline, edges, pairs)
