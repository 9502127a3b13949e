"""In someone else's pipeline, scratch stays for as long as a step may be run again."""

import errno
import json

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner.fn_runner import FnApiRunner
from apache_beam.runners.runner import PipelineResult

import beam_triangles as bt
from beam_triangles.engine.block import Block
from beam_triangles.files.disk import Disk
from beam_triangles.job import conclude
from beam_triangles.unattended import RunJob
from tests import oracle
from tests.support import read_table

RECORDS = oracle.random_records(1, nodes=2000, records=20_000)  # enough to go through scratch


class Cluster(FnApiRunner):
    """Like Flink and Spark, a runner that is not known to keep a finished stage's results."""

    state = "DONE"

    def run_pipeline(self, pipeline, options):
        super().run_pipeline(pipeline, options)
        result = PipelineResult(self.state)
        result.wait_until_finish = lambda duration=None: result.state
        return result


@pytest.fixture
def loaded(monkeypatch):
    """The blocks that tasks have read from scratch."""
    blocks, load = [], Block.load

    def noted(block, *arguments, **keywords):
        blocks.extend([block] if block.path else [])
        return load(block, *arguments, **keywords)

    monkeypatch.setattr(Block, "load", noted)
    return blocks


@pytest.mark.parametrize("end", ["DONE", "FAILED", "RUNNING"])
def test_blocks_outlive_the_audit_until_the_job_has_ended(write, tmp_path, loaded, end):
    runner, scratch = Cluster(), tmp_path / "scratch"
    runner.state = end
    pipeline = beam.Pipeline(runner, PipelineOptions([]))
    pipeline | bt.ReadEdges(write(RECORDS)) | bt.EdgeSupport(scratch=scratch)
    result = pipeline.run()
    assert loaded
    for block in list(loaded):  # as a stage would that is computed again for a later step
        block.load()
    result.wait_until_finish()
    assert bool(list(scratch.iterdir())) == (end == "RUNNING")


def test_a_whole_job_on_a_cluster_leaves_only_its_result(write, tmp_path):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    with beam.Pipeline(Cluster(), PipelineOptions([])) as pipeline:
        pipeline | RunJob("simplify", input=write(RECORDS), output=out, scratch=scratch)
    assert list(scratch.iterdir()) == []
    assert not [path for path in out.iterdir() if path.is_dir()]


def test_the_last_step_can_be_retried_after_a_refused_write(write, tmp_path, monkeypatch):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    create, commit, ending, refusals = Disk.create, conclude.commit, conclude.ending, []

    def refuse_once(disk, path):
        if path.endswith("summary.json") and not refusals:
            refusals.append(path)
            raise OSError(errno.EIO, "busy")
        return create(disk, path)

    def with_a_failed_attempt(sink, counters, summary, workspace):
        with pytest.raises(bt.TrianglesError, match="busy"), ending(sink, workspace):
            commit(sink, counters, summary, workspace)
        assert list(scratch.iterdir())
        commit(sink, counters, summary, workspace)

    monkeypatch.setattr(Disk, "create", refuse_once)
    monkeypatch.setattr(conclude, "commit", with_a_failed_attempt)
    with beam.Pipeline("FnApiRunner", PipelineOptions([])) as pipeline:
        pipeline | RunJob("simplify", input=write(RECORDS), output=out, scratch=scratch)
    assert refusals
    assert (
        len(read_table(out, "simplify")) == json.loads((out / "summary.json").read_text())["edges"]
    )
    assert list(scratch.iterdir()) == []
