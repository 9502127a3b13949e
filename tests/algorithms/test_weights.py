"""Weights and `features`, against NetworkX and igraph."""

import math
import random
from collections import defaultdict

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beam_triangles import DataLossError, InputError
from beam_triangles.engine.layout import Needs
from beam_triangles.graph import routing, spill
from beam_triangles.kernels.rows import Rows
from beam_triangles.kernels.weights import SUM, merge_repeats
from beam_triangles.table.edges import WEIGHT
from tests import oracle
from tests.support import outcome_of, public_graph, read_table, summary_of, timeless

MERGES = {"sum": math.fsum, "max": max, "min": min, "count": len}
SCALES = {
    "small": lambda rng: float(rng.choice([0, 0, 1, 2, 7])),
    "vast": lambda rng: 10 ** rng.uniform(-12, 24),
    "zero": lambda rng: 0.0,
}
WAYS = {
    "bands": {"task_memory": "12KB"},
    "one colour": {},
    "inline": {"task_memory": "12KB", "scratch": "none", "order": "id"},
    "broadcast": {"task_memory": "40KB", "strategy": "broadcast"},
}


def weighted_records(seed, scale="small", **size):
    rng = random.Random(seed)
    return [(*ends, SCALES[scale](rng)) for ends in oracle.random_records(seed, **size)]


def saved(tmp_path, records, names=("source", "target", "amount")):
    columns = dict(zip(names, zip(*records, strict=True), strict=True))
    pq.write_table(pa.table(columns), tmp_path / "table.parquet", row_group_size=300)
    return tmp_path / "table.parquet"


def weighted_graph(records, merge="sum"):
    graph, weights = oracle.graph_of([record[:2] for record in records]), defaultdict(list)
    for a, b, weight in records:
        weights[frozenset((a, b))].append(weight)
    for a, b in graph.edges:
        graph[a][b]["weight"] = float(MERGES[merge](weights[frozenset((a, b))]))
    return graph


def weighted_columns(graph):
    """By node: strength, Onnela's coefficient and Barrat's."""
    has_weight = any(weight for *_, weight in graph.edges(data="weight"))
    onnela = nx.clustering(graph, weight="weight") if has_weight else dict.fromkeys(graph, 0)
    barrat = igraph.Graph.from_networkx(graph).transitivity_local_undirected(
        mode="zero", weights="weight"
    )
    return {
        node: (graph.degree(node, "weight"), onnela[node], 0 if math.isnan(share) else share)
        for node, share in zip(graph, barrat, strict=True)
    }


def run(command, path, tmp_path, **options):
    summary = summary_of(command, path, output=tmp_path / "out", output_format="parquet", **options)
    return summary, sorted(read_table(tmp_path / "out", command))


def close_to(rows):
    def close(value):
        return pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value

    return [tuple(map(close, row)) for row in rows]


@pytest.mark.one_of_each
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize("command", ["clustering", "features"])
def test_weighted_columns(tmp_path, command, merge, scale, way):
    records = weighted_records(len(way), scale)
    options = {"weight": "amount", "merge": merge, **WAYS[way]}
    summary, rows = run(command, saved(tmp_path, records), tmp_path, **options)
    more = weighted_columns(weighted_graph(records, merge))
    plain = oracle.table(command, [record[:2] for record in records])
    assert rows == close_to((*row, *more[row[0]]) for row in plain)
    if command == "clustering":
        averages = tuple(summary[f"average_clustering_{name}"] for name in ("onnela", "barrat"))
        assert [averages] == close_to([np.mean(list(more.values()), axis=0)[1:].tolist()])


@pytest.mark.parametrize("way", WAYS)
def test_features_without_weights(write, tmp_path, way):
    records = [(f"n{a}", f"n{b}") for a, b in oracle.random_records(len(way))]
    summary, rows = run("features", write(records), tmp_path, **WAYS[way])
    expected = oracle.table("features", records)
    assert rows == close_to(expected)
    _, degrees, ins, _, _, triangles, _, cycles, cores, _ = zip(*expected, strict=True)
    assert list(timeless(summary).items())[2:-1] == [
        ("nodes", len(rows)),
        ("edges", sum(degrees) // 2),
        ("arcs", sum(ins)),
        ("triangles", sum(triangles) // 3),
        ("cycles", sum(cycles) // 3),
        ("max_core", max(cores)),
    ]


@pytest.mark.parametrize("merge", MERGES)
def test_simplify_gives_each_edge_its_weight(tmp_path, monkeypatch, merge):
    """With small batches and few edges, so that repeats are merged in many rounds."""
    monkeypatch.setattr(spill, "batch_records", lambda budget: 4096)
    monkeypatch.setattr(Needs, "colours", lambda *_: 2)
    records = weighted_records(1, "vast", nodes=12, records=20_000)
    options = {"merge": merge, "weight": None if merge == "count" else "amount", "order": "id"}
    _, rows = run("simplify", saved(tmp_path, records), tmp_path, task_memory="4KB", **options)
    edges = weighted_graph(records, merge).edges(data="weight")
    assert rows == close_to(sorted((min(a, b), max(a, b), weight) for a, b, weight in edges))


def test_each_group_is_scaled_by_its_own_largest_weight(tmp_path):
    groups = {
        team: [(a, b, weight * 10**power) for a, b, weight in weighted_records(power, nodes=15)]
        for power, team in enumerate("abc")
    }
    records = [(*record, team) for team, records in groups.items() for record in records]
    path = saved(tmp_path, records, ("source", "target", "amount", "team"))
    _, rows = run("clustering", path, tmp_path, weight="amount", group_by="team", task_memory="8KB")
    assert [(*row[:2], *row[5:]) for row in rows] == close_to(
        (team, node, *columns)
        for team, records in groups.items()
        for node, columns in sorted(weighted_columns(weighted_graph(records)).items())
    )


@pytest.mark.parametrize(("merge", "strength"), [("sum", 7), ("min", 7), ("count", 2)])
def test_a_symmetric_record_weighs_once(write, tmp_path, merge, strength):
    banner = "%%MatrixMarket matrix coordinate real symmetric\n"
    path = write(banner + "4 4 3\n2 1 3\n3 1 4\n3 2 5\n", "graph.mtx")
    _, rows = run("features", path, tmp_path, weight="3", merge=merge)
    assert (rows[0][10], rows[3][10]) == (strength, 0)


def test_a_long_sum_keeps_its_digits():
    weights = np.array([1.0] + [1e-16] * 10**6)
    rows = Rows(np.array([0, len(weights)], np.uint32), np.zeros(len(weights), np.uint32))
    assert merge_repeats(rows, weights, SUM, np.zeros(1, np.uint32), np.empty(0)) == 1
    assert weights[0] == pytest.approx(1 + 1e-10, rel=1e-14, abs=0)


@pytest.mark.filterwarnings("ignore:overflow")
def test_weights_past_the_largest_float_are_refused(tmp_path):
    with pytest.raises(InputError, match="scale them down"):
        summary_of("simplify", saved(tmp_path, [(1, 2, 1e308), (2, 1, 1e308)]), weight="amount")


def test_weight_that_is_lost_on_the_way_fails_the_job(tmp_path, monkeypatch):
    load_codes = routing.load_codes

    def lossy(task):
        batch = load_codes(task)
        batch.attributes[WEIGHT][batch.attributes[WEIGHT].argmax()] = 0
        return batch

    monkeypatch.setattr(routing, "load_codes", lossy)
    with pytest.raises(DataLossError, match="weight"):
        summary_of("clustering", saved(tmp_path, weighted_records(1)), weight="amount")


def test_trust_ratings_against_igraph(tmp_path):
    path = public_graph("soc-sign-bitcoinotc.csv")
    with pytest.raises(InputError, match="--where"):
        summary_of("features", path, weight="3")
    options = {"weight": "3", "where": "c3 > 0", "task_memory": "256KB"}
    outcome = outcome_of("features", path, output=tmp_path / "out", **options)
    records = [(int(a), int(b), w) for a, b, w, _ in np.loadtxt(path, delimiter=",") if w > 0]
    graph = weighted_graph(records)
    more, cores = weighted_columns(graph), nx.core_number(graph)
    rows = sorted(read_table(tmp_path / "out", "features"))
    assert outcome.details["colours"] > 2
    assert [(row[0], row[8], *row[10:]) for row in rows] == close_to(
        (node, cores[node], *more[node]) for node in sorted(graph)
    )
