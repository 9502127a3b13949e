"""The join gives the same however its colours are set in bands and join tasks."""

import networkx as nx
import pytest

from beam_triangles.engine.layout import Layout, Needs
from tests import oracle
from tests.support import outcome_of, read_table, summary_of, timeless

RECORDS = oracle.random_records(3, nodes=90, records=1500)
SHAPES = pytest.mark.parametrize("shape", [(1, 1), (2, 3), (5, 2), (3, 5)], ids=str)


def lay_out(monkeypatch, bands, tasks_per_band, colours=5):
    def fixed(_needs, layout, *_):
        return layout._replace(colours=colours, bands=bands, tasks_per_band=tasks_per_band)

    monkeypatch.setattr(Needs, "in_bands", fixed)


@SHAPES
@pytest.mark.parametrize("command", ["clustering", "cycles", "clustering --directed"])
@pytest.mark.one_of_each
def test_partial_counts_reach_their_nodes(write, tmp_path, monkeypatch, shape, command):
    lay_out(monkeypatch, *shape)
    name, *directed = command.split()
    summary_of(name, write(RECORDS), output=tmp_path / "out", directed=bool(directed))
    expected = [pytest.approx(row) for row in oracle.table(command, RECORDS)]
    assert sorted(read_table(tmp_path / "out", name)) == expected


@pytest.mark.parametrize(("command", "figure"), [("count", "triangles"), ("cycles", "cycles")])
def test_more_workers_than_colours_orient_each_partition_apart(write, monkeypatch, command, figure):
    lay_out(monkeypatch, 2, 2)
    path = write(RECORDS)
    few, many = (outcome_of(command, path, f"--direct_num_workers={n}") for n in (2, 5))
    assert "Stitch bands" not in [cost["stage"] for cost in few.details["stages"]]
    assert "Stitch bands" in [cost["stage"] for cost in many.details["stages"]]
    assert few.summary[figure] > 0
    assert timeless(few.summary) == timeless(many.summary)


@SHAPES
def test_directions_are_transposed_with_their_edges(write, monkeypatch, shape):
    lay_out(monkeypatch, *shape)
    expected = nx.triadic_census(oracle.graph_of(RECORDS, nx.DiGraph))
    assert summary_of("census", write(RECORDS))["triads"] == expected


@pytest.mark.parametrize("order", ["degree", "id"])
def test_rows_with_several_lines_of_hubs(write, monkeypatch, order):
    lay_out(monkeypatch, 1, 2, colours=3)
    graph = nx.powerlaw_cluster_graph(3000, 30, 0.5, seed=1)
    found = summary_of("count", write(graph.edges), order=order)["triangles"]
    assert found == sum(nx.triangles(graph).values()) // 3


def test_bands_cut_what_the_join_reads_and_plan_foresees_it(write, monkeypatch):
    lay_out(monkeypatch, 1, 1)
    path = write(RECORDS)
    banded, narrow = (
        outcome_of("count", path, scratch=scratch).details["bytes read by the join"]
        for scratch in (None, "none")
    )
    assert banded < narrow / 2
    planned = summary_of("plan", path)["strategies"]["block"]["shuffle_bytes"]
    assert planned == pytest.approx(banded, rel=0.05)


@pytest.mark.parametrize("workers", [1, 2, 500])
@pytest.mark.parametrize("budget", [64 << 20, 256 << 20, 2 << 30])
def test_a_band_fits_the_budget_and_the_workers_have_tasks(budget, workers):
    records, nodes = 1_470_000_000, 41_700_000
    colours = Needs().colours(records, nodes, budget, workers, 0)
    layout = Needs().in_bands(Layout(colours, nodes=nodes), records, budget, workers)
    assert 8 * records / (colours * layout.bands) < budget
    assert layout.bands < colours / 2
    assert layout.tasks_per_band * colours * layout.bands >= 2 * workers
