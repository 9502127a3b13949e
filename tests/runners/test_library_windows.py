"""`per_window` on the engines whose watermarks could make its rows late."""

import json

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions

import beam_triangles as bt
from beam_triangles.runners import patches
from tests import oracle
from tests.library.test_windows import WINDOWS, by_window, records_in, windowed

pytestmark = [pytest.mark.runners, pytest.mark.extended]


# Beam's worker threads raise when the engine hangs up on them at the end.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("engine", ["flink_endpoint", "spark_endpoint"], indirect=True)
def test_rows_reach_a_shuffle_in_their_windows(engine, tmp_path):
    windows, spans = WINDOWS["sliding"]

    def save(found):
        (tmp_path / f"window{found[0][0]}").write_text(json.dumps(found[1]))

    options = PipelineOptions([*engine, "--environment_type=LOOPBACK", "--parallelism=1"])
    with patches.for_any_runner(tmp_path), beam.Pipeline(options=options) as pipeline:
        by_window(windowed(pipeline, windows) | bt.ListTriangles(per_window=True)) | beam.Map(save)
    for span in spans:
        found = json.loads((tmp_path / f"window{span[0]}").read_text())
        assert list(map(tuple, found)) == oracle.node_iterator(records_in(span))
