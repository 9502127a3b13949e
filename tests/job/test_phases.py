"""The job graph has the boxes that the commands' code has."""

import subprocess
import sys

import apache_beam as beam

from beam_triangles.engine.workspace import Workspace
from beam_triangles.job import add_job
from beam_triangles.settings import make_settings
from beam_triangles.table.reading.inputs import sources_of
from tests.support import ROOT


def test_a_runner_is_sent_the_phases_by_name():
    pipeline, settings = beam.Pipeline("FnApiRunner"), make_settings("count", {"input": "edges"})
    add_job(pipeline, sources_of(settings), settings, Workspace())
    graph = pipeline.to_runner_api()
    steps = graph.components.transforms
    boxes = [steps[step].unique_name for step in steps[graph.root_transform_ids[0]].subtransforms]
    phases = "ReadEdges NumberNodes Simplify OrientInBands EmitWedges CloseWedges Conclude"
    assert boxes == phases.split()


def test_the_generated_files_are_current():
    done = subprocess.run(
        [sys.executable, ROOT / "scripts/generate", "--check"], capture_output=True
    )
    assert done.returncode == 0, done.stderr
