"""Every table against NetworkX, row for row."""

import json

import networkx as nx
import pytest

from beam_triangles import TrianglesError, UsageError
from beam_triangles.commands import DECLARATIONS
from beam_triangles.commands.declaration import ALL_STRATEGIES
from tests import oracle
from tests.support import outcome_of, read_table, summary_of, timeless

TABLES = ["clustering", "list", "support", "cycles", "reach", "simplify"]
ID_COLUMNS = ["node", "a", "b", "c", "source", "target"]
WAYS = [(c, s) for c in TABLES for s in DECLARATIONS[c].strategies]


def assert_table(folder, command, records, text_columns=()):
    rows = read_table(folder, command, text_columns)
    expected = oracle.table(command, records)
    if command == "clustering":
        expected = [(*row[:3], pytest.approx(row[3], abs=1e-12)) for row in expected]
    assert (rows if command == "reach" else sorted(rows)) == expected


@pytest.mark.parametrize(("command", "strategy"), WAYS)
@pytest.mark.parametrize(("seed", "budget"), [(1, "256MB"), (2, "6KB")])
def test_rows_match_networkx(write, tmp_path, command, strategy, seed, budget):
    records = oracle.random_records(seed)
    options = {"output": tmp_path / "out", "task_memory": budget, "strategy": strategy}
    outcome = outcome_of(command, write(records), top="all", **options)
    assert (outcome.details["colours"] > 1) == (budget == "6KB")
    assert_table(tmp_path / "out", command, records)
    assert json.loads((tmp_path / "out/summary.json").read_text()) == outcome.summary


@pytest.mark.parametrize("command", TABLES)
@pytest.mark.parametrize("label", ['né "{}", jr', None])
@pytest.mark.one_of_each
def test_ids_come_back_as_they_went_in(write, tmp_path, command, label):
    relabel = label.format if label else lambda n: (n * 0x9E3779B97F4A7C15) % 2**64
    records = [tuple(map(relabel, pair)) for pair in oracle.random_records(3, 600, 3000)]
    path = write("".join(f"{a}\t{b}\n" for a, b in records))
    options = {"output": tmp_path / "out", "output_format": "csv" if label else "parquet"}
    summary_of(command, path, task_memory="16KB", top="all", **options)
    assert_table(tmp_path / "out", command, records, ID_COLUMNS if label else ())


@pytest.mark.parametrize("command", TABLES)
@pytest.mark.parametrize("content", ["", "7 7\n"])
@pytest.mark.one_of_each
def test_a_graph_with_no_edges_still_has_a_table(write, tmp_path, command, content):
    summary = summary_of(command, write(content), output=tmp_path / "out")
    assert summary["nodes"] == bool(content)
    assert_table(tmp_path / "out", command, [(7, 7)] * bool(content))


def test_average_clustering_both_ways(write):
    records = oracle.random_records(4, 200, 500)
    graph = oracle.graph_of(records)
    summary = summary_of("clustering", write(records), task_memory="4KB")
    assert summary["average_clustering"] == pytest.approx(nx.average_clustering(graph))
    branching = [node for node, degree in graph.degree if degree > 1]
    assert summary["average_clustering_degree_2_plus"] == pytest.approx(
        nx.average_clustering(graph, branching)
    )
    assert timeless(summary) == timeless(summary_of("clustering", write(records)))


@pytest.mark.parametrize("strategy", ["block", "wedge"])
def test_a_listing_larger_than_a_batch(write, tmp_path, strategy):
    records = list(nx.complete_graph(70).edges)
    summary_of("list", write(records), output=tmp_path / "o", task_memory="1MB", strategy=strategy)
    assert_table(tmp_path / "o", "list", records)


@pytest.mark.parametrize("order", ["id", "degree"])
@pytest.mark.parametrize("file_format", ["csv", "parquet"])
@pytest.mark.one_of_each
def test_simplified_output_is_valid_input(write, tmp_path, order, file_format):
    records, out = oracle.random_records(5), tmp_path / "out"
    options = {"order": order, "output_format": file_format, "max_bad_records": 1}
    summary_of(
        "simplify", write([*records, ("oops", "")]), output=out, task_memory="4KB", **options
    )
    assert sorted(read_table(out, "simplify")) == oracle.oriented(records, order)
    again = summary_of("count", out)
    assert again["triangles"] == len(oracle.node_iterator(records))
    assert again["counters"]["records"] == again["edges"]


@pytest.mark.parametrize("seed", range(6))
def test_bounds_rule_out_no_leader(write, seed):
    """More users than the first round takes, and many ties."""
    shapes = [
        oracle.random_records(seed, 1500, 4000),
        list(nx.DiGraph(nx.watts_strogatz_graph(900, 6, 0.02, seed=seed)).edges),
    ]
    records, top = shapes[seed % 2], [1, 10, 150][seed % 3]
    summary = summary_of("reach", write(records), top=top, task_memory="32KB" if seed > 2 else None)
    found = [(user["node"], user["reach"]) for user in summary["top"]]
    assert found == oracle.table("reach", records)[:top]


def test_reach_counts_followers_and_theirs(write):
    expected = [{"node": f"P{n}", "reach": 4 - n} for n in range(1, 5)]
    assert summary_of("reach", write("P1 P2\nP2 P3\nP2 P4\nP3 P4\n"))["top"] == expected
    follower_first = write("P2 P1\nP3 P2\nP4 P2\nP4 P3\n")
    assert summary_of("reach", follower_first, reverse=True)["top"] == expected


def test_a_symmetric_file_gives_both_arcs(write):
    path = write("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 1\n3 2\n3 3\n")
    summary = summary_of("cycles", path)
    assert (summary["nodes"], summary["arcs"], summary["cycles"]) == (4, 6, 2)
    assert (summary["counters"]["records"], summary["counters"]["mirrored"]) == (4, 3)


def test_plan_foretells_the_join(write):
    records = oracle.random_records(6)
    graph, arcs = oracle.graph_of(records), oracle.graph_of(records, nx.DiGraph)
    plan = summary_of("plan", write(records), task_memory="4KB")
    assert plan["wedges_by_id"] == oracle.wedges(records, "id")
    assert plan["wedges_by_degree"] == oracle.wedges(records, "degree")
    assert (plan["edges"], plan["arcs"]) == (graph.number_of_edges(), arcs.number_of_edges())
    assert plan["max_degree"] == max(degree for _, degree in graph.degree)
    assert plan["paths2"] == sum(arcs.in_degree(n) * arcs.out_degree(n) for n in arcs)
    assert plan["strategies"].keys() == set(ALL_STRATEGIES)
    assert plan["strategies"]["wedge"]["shuffle_bytes"] > 12 * plan["wedges_by_degree"]


def test_a_strategy_that_cannot_fit_names_the_one_to_use(write, monkeypatch):
    path = write(nx.complete_graph(120).edges)
    with pytest.raises(TrianglesError, match="broadcast needs .* use --strategy block"):
        summary_of("count", path, strategy="broadcast", task_memory="8KB")
    with pytest.raises(TrianglesError, match="wedge with no scratch .* use --strategy block"):
        summary_of("count", path, strategy="wedge", task_memory="8KB", scratch="none")
    monkeypatch.setattr("beam_triangles.files.free_space", lambda path: 1 << 20)
    with pytest.raises(TrianglesError, match="280,840 wedges.* use --strategy block"):
        summary_of("count", path, strategy="wedge")


@pytest.mark.parametrize(("command", "strategy"), [("reach", "wedge"), ("support", "wedge")])
def test_a_strategy_that_does_not_apply_is_bad_usage(command, strategy):
    with pytest.raises(UsageError, match="use --strategy block"):
        summary_of(command, "never-opened.txt", strategy=strategy)
