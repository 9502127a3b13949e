"""Scratch does not grow with the colours, and the check before a run allows for what is used."""

import networkx as nx
import numpy as np
import pytest

from beam_triangles import TrianglesError, files
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.scratch_size import scratch_bytes
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph.partial_counts import PartialCounts
from tests import oracle
from tests.support import outcome_of, read_table, summary_of


def with_colours(monkeypatch, colours):
    monkeypatch.setattr(Needs, "colours", lambda *_: colours)


def stored_by(outcome, *stages):
    costs = outcome.details["stages"]
    return sum(cost["bytes_out"] for cost in costs if not stages or cost["stage"] in stages)


@pytest.mark.parametrize("strategy", ["block", "broadcast"])
@pytest.mark.parametrize("command", ["support", "similarity"])
def test_with_many_colours_each_edge_is_counted_once(
    write, tmp_path, monkeypatch, command, strategy
):
    with_colours(monkeypatch, 6)
    records = oracle.random_records(2, nodes=60, records=3000)
    outcome = outcome_of(command, write(records), output=tmp_path / "out", strategy=strategy)
    expected = oracle.table(command, records)
    assert sorted(read_table(tmp_path / "out", command)) == [pytest.approx(row) for row in expected]
    assert stored_by(outcome, "Join") <= {"support": 1, "similarity": 9}[command] * len(expected)


def test_blocks_with_few_edges_store_no_offsets(write, monkeypatch):
    with_colours(monkeypatch, 12)
    outcome = outcome_of("count", write([*nx.star_graph(5000).edges, (1, 2)]))
    assert outcome.summary["triangles"] == 1
    assert 0 < stored_by(outcome, "Orient and stitch edges") <= 16 * 5001


@pytest.mark.parametrize("colours, is_inline", [(1, True), (30, False)])
def test_a_small_block_that_many_tasks_need_goes_to_scratch(tmp_path, colours, is_inline):
    contents = [(Label(), PartialCounts(np.ones(4000)))]
    [block] = Workspace(str(tmp_path)).store(Folder.PARTIAL_COUNTS, Layout(colours), contents)
    assert bool(block.data) == is_inline
    assert block.read(PartialCounts).counts.sum() == 4000


GRAPHS = {"ring": nx.cycle_graph(9000), "dense": nx.gnm_random_graph(200, 9000, seed=1)}


@pytest.mark.one_of_each
@pytest.mark.parametrize("colours", [4, 7])
@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize(
    "command", ["count", "support", "similarity", "suggest", "features", "plan"]
)
def test_the_estimate_covers_all_that_is_stored(
    write, tmp_path, monkeypatch, command, graph, colours
):
    with_colours(monkeypatch, colours)
    estimates = []

    def noted(settings, records, layout, frees_early):
        layout = layout._replace(nodes=len(GRAPHS[graph]))
        estimates.append(scratch_bytes(settings, records, layout, frees_early=False))
        return 0

    monkeypatch.setattr("beam_triangles.engine.workspace.scratch_bytes", noted)
    outcome = outcome_of(command, write(GRAPHS[graph].edges), output=tmp_path / "out")
    assert stored_by(outcome) <= estimates[-1]


def test_the_check_uses_each_commands_own_figure(write, tmp_path, monkeypatch):
    path = write(GRAPHS["dense"].edges)
    monkeypatch.setattr(files, "free_space", lambda folder: 40 * 9000)
    assert summary_of("count", path)["edges"] == 9000
    with pytest.raises(TrianglesError, match="similarity on some .* of scratch space"):
        summary_of("similarity", path, output=tmp_path / "out")
