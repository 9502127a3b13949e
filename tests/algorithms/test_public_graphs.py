"""Published graphs, against figures computed with igraph and SciPy."""

import json

import pytest

from tests.support import PUBLIC_DATA, outcome_of, public_graph, read_table, summary_of

_FILE = PUBLIC_DATA / "expected.json"
EXPECTED = json.loads(_FILE.read_text()) if _FILE.exists() else {"expected.json": {}}
ALL = [(name, None) for name in EXPECTED]
ALL += [(name, e["max_id"]["value"]) for name, e in EXPECTED.items() if "max_id" in e]
ALL_DIRECTED = [graph for graph in ALL if "arcs" in EXPECTED[graph[0]]] or ALL


def smaller_than(records, graphs):
    """The larger ones are left to --extended."""

    def marks(name):
        return [pytest.mark.extended] * (EXPECTED[name].get("records", 0) >= records)

    return [pytest.param(name, max_id, marks=marks(name)) for name, max_id in graphs]


# Every graph is counted. The other commands repeat the reading of it, so they take the small ones.
GRAPHS, DIRECTED = smaller_than(150_000, ALL), smaller_than(25_500, ALL_DIRECTED)


def case(name, max_id):
    return public_graph(name), EXPECTED[name]["max_id"] if max_id else EXPECTED[name]


def assert_figures(summary, expected, *names):
    counters = summary["counters"]
    assert {name: summary[name] for name in names} == {
        name: pytest.approx(expected[name], rel=1e-12, abs=0) for name in names
    }
    assert counters["records"] - counters["filtered"] == expected["records"]
    assert counters["self_loops"] == expected["self_loops"]


@pytest.mark.parametrize(("name", "max_id"), ALL)
@pytest.mark.parametrize("order", ["degree", "id"])
@pytest.mark.parametrize("small_budget", [False, True])
@pytest.mark.one_of_each
def test_count(name, max_id, order, small_budget):
    path, expected = case(name, max_id)
    budget = max(4 * expected["records"], 1024) if small_budget else None
    outcome = outcome_of("count", path, order=order, task_memory=budget, max_id=max_id)
    assert_figures(outcome.summary, expected, "nodes", "edges", "triangles", "triplets")
    assert outcome.summary["counters"]["wedges"] == expected[f"wedges_by_{order}"]
    if small_budget and expected["records"] > 200:
        assert outcome.details["colours"] >= 3


@pytest.mark.parametrize(("name", "max_id"), GRAPHS)
@pytest.mark.parametrize("strategy", ["block", "wedge", "broadcast"])
@pytest.mark.one_of_each
def test_clustering(name, max_id, strategy):
    path, expected = case(name, max_id)
    summary = summary_of("clustering", path, strategy=strategy, max_id=max_id)
    figures = ["nodes", "edges", "triangles", "triplets", "transitivity", "average_clustering"]
    assert_figures(summary, expected, *figures)
    assert summary["counters"]["wedges"] == expected["wedges_by_degree"]


@pytest.mark.parametrize(("name", "max_id"), DIRECTED)
@pytest.mark.parametrize("strategy", ["block", "wedge", "broadcast"])
@pytest.mark.one_of_each
def test_cycles(name, max_id, strategy):
    path, expected = case(name, max_id)
    summary = summary_of("cycles", path, strategy=strategy, max_id=max_id)
    assert_figures(summary, expected, "nodes", "arcs", "cycles", "paths2")


@pytest.mark.parametrize(("name", "max_id"), DIRECTED)
def test_reach(name, max_id):
    path, expected = case(name, max_id)
    top = summary_of("reach", path, max_id=max_id)["top"]
    assert [[user["node"], user["reach"]] for user in top] == expected["reach_top"]
    everyone = summary_of("reach", path, max_id=max_id, top="all")["top"]
    assert everyone[:10] == top
    assert sum(user["reach"] for user in everyone) == expected["reach_sum"]


@pytest.mark.parametrize(("name", "max_id"), DIRECTED)
def test_plan(name, max_id):
    path, expected = case(name, max_id)
    figures = ["nodes", "edges", "arcs", "paths2", "wedges_by_id", "wedges_by_degree"]
    assert_figures(summary_of("plan", path, max_id=max_id), expected, *figures)


def test_wedges_with_ids_ordered_as_text():
    name = "twitter_combined.rebuilt.txt.gz"
    summary = summary_of("count", public_graph(name), ids="text", order="id")
    assert summary["counters"]["wedges"] == EXPECTED[name]["wedges_by_text_id"]


def test_local_clustering_of_the_graphalytics_example(tmp_path):
    summary_of("clustering", public_graph("example-undirected.e"), output=tmp_path)
    with open(public_graph("example-undirected-LCC")) as lines:
        expected = {int(node): float(value) for node, value in map(str.split, lines)}
    found = {row[0]: row[3] for row in read_table(tmp_path, "clustering")}
    assert found == pytest.approx(expected, abs=1e-9)
