"""`--sample`. Its bias and coverage over 200 seeds are measured by benchmarks/coverage.py."""

import itertools
import statistics

import networkx as nx
import numpy as np
import pytest

from beam_triangles.algorithms.estimate import interval
from tests import oracle
from tests.support import summary_of, timeless

RECORDS = oracle.random_records(13, nodes=400, records=12_000)


def test_estimates_are_marked_and_nodes_left_out(write):
    summary = summary_of("count", write(RECORDS), sample=0.5, seed=4)
    counters = summary["counters"]
    assert summary["exact"] is False and "nodes" not in summary
    assert summary["estimated"] == ["edges", "triangles", "triplets", "transitivity"]
    assert summary["triangles"] == 8 * counters["sampled_triangles"]
    dropped = sum(counters[name] for name in ("unsampled", "self_loops", "duplicates"))
    assert counters["records"] - dropped == counters["sampled_edges"] == summary["edges"] / 2
    assert "interval" not in summary_of("count", write(RECORDS), sample=1)


def test_an_edges_fate_depends_on_the_seed_and_its_ends_alone(write):
    def estimate(path, **options):
        summary = summary_of("count", path, **{"sample": 0.4, "seed": 1} | options)
        return summary["edges"], summary["triangles"], summary["interval"]

    records = [(a - 200, b - 200) for a, b in RECORDS]
    plain, turned = write(records), write([(b, a) for a, b in records] * 2, "turned.txt")
    mixed = [plain, write([*records, ("x", "x")], "text.txt")]
    assert estimate(plain) == estimate(turned, task_memory="32KB") == estimate(mixed)
    assert estimate(plain) != estimate(plain, seed=2)
    assert timeless(summary_of("count", plain, sample=0.4))["seed"] == 0


def test_the_mean_is_near_the_truth(write):
    path, truth = write(RECORDS), summary_of("count", write(RECORDS))
    runs = [summary_of("count", path, sample=0.5, seed=seed) for seed in range(12)]
    for name in ("edges", "triangles", "triplets", "transitivity"):
        assert statistics.mean(run[name] for run in runs) == pytest.approx(truth[name], rel=0.05)
    assert (
        sum(low <= truth["triangles"] <= high for low, high in (r["interval"] for r in runs)) >= 10
    )


def test_the_interval_is_the_formula_on_the_samples_shared_edges(write, monkeypatch):
    """With every edge let through, the sample's triangles and their overlaps are known."""
    monkeypatch.setattr(
        "beam_triangles.graph.spill.sampled_records",
        lambda hashes, *_: np.ones(len(hashes) // 2, bool),
    )
    graph = nx.complete_graph(7)
    triangles = [set(t) for t in itertools.combinations(graph, 3)]
    sharing = sum(len(a & b) == 2 for a, b in itertools.combinations(triangles, 2))
    summary = summary_of("count", write(graph.edges), sample=0.5, task_memory="1KB")
    assert summary["interval"] == list(interval(len(triangles), sharing, 0.5))
    assert interval(35, 0, 0.5)[1] < summary["interval"][1]


def test_an_empty_sample_still_bounds_the_count():
    low, high = interval(0, 0, 0.1)
    assert low == 0 and 3000 < high < 4000
