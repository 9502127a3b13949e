"""The measures that `features` gives on request, means of weights, and `project`'s scores."""

import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import pandas as pd
import pytest

import beam_triangles as bt
from beam_triangles import UsageError
from beam_triangles.algorithms.pairs import best
from beam_triangles.commands.features import MEASURES
from tests import oracle
from tests.algorithms.test_only import rows_of
from tests.algorithms.test_rows import lay_out
from tests.support import outcome_of

PAIRS = oracle.random_records(3, nodes=40, records=500)
ROWS = [(a, b, random.Random(n).uniform(0, 50)) for n, (a, b) in enumerate(PAIRS)]
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "amount"])
NEW = "in_strength out_strength in_records out_records effective_size constraint closure".split()


def new_measures(node, graph):
    into, out_of = (
        [w for *ends, w in ROWS if ends[side] == node != ends[1 - side]] for side in (1, 0)
    )
    sums = sum(into), sum(out_of), len(into), len(out_of)
    if not graph[node]:
        return (*sums, 0, 0, 0)
    wedges = sum(graph.degree(neighbour) - 1 for neighbour in graph[node])
    burts = (measure(graph, [node])[node] for measure in (nx.effective_size, nx.constraint))
    return (*sums, *burts, 2 * nx.triangles(graph, node) / wedges if wedges else 0)


@pytest.mark.parametrize(
    ("joins_rows", "options"),
    [
        (None, {}),
        (True, {}),
        (False, {"task_memory": "1KB"}),
        pytest.param(False, {"scratch": "none"}, marks=pytest.mark.extended),
    ],
    ids=str,
)
def test_the_new_measures(monkeypatch, joins_rows, options):
    if joins_rows is not None:
        lay_out(monkeypatch, joins_rows, colours=5 if joins_rows else 2)
    graph = oracle.graph_of(PAIRS)
    graph.add_node(-1)
    found = bt.analyze(FRAME, "features", measures=NEW, weight="amount", nodes=[-1], **options)
    assert found.table.column_names == ["node", *NEW]
    assert rows_of(found.table) == [
        pytest.approx((n, *new_measures(n, graph))) for n in sorted(graph)
    ]


def test_all_measures_at_once_have_the_usual_values():
    options = {"weight": "amount", "merge": "max"}
    usual = bt.analyze(FRAME, "features", **options).table
    every = bt.analyze(FRAME, "features", measures=list(MEASURES)[::-1], **options).table
    assert rows_of(every.select(usual.column_names)) == [pytest.approx(r) for r in rows_of(usual)]
    assert sum(every["in_strength"].to_pylist()) == pytest.approx(
        sum(w for a, b, w in ROWS if a != b)
    )


def test_only_the_work_that_the_measures_need_is_done(write):
    outcome = outcome_of("features", write(PAIRS), measures="out_records,degree")
    assert not {"Join", "Peel"} & {cost["stage"] for cost in outcome.details["stages"]}
    assert not {"triangles", "cycles", "max_core"} & outcome.summary.keys()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measures": "degree,pagerank"}, "'pagerank' is none of degree"),
        ({"measures": "degree,degree"}, "once"),
        ({"measures": "in_strength", "merge": "count"}, "in_strength needs --weight"),
        ({"measures": "strength"}, "strength needs --weight"),
        ({"measures": "degree", "weight": "amount"}, "--weight has no effect"),
        ({"measures": "in_strength", "weight": "amount", "merge": "max"}, "--merge has no effect"),
        ({"measures": "degree", "order": "id"}, "--order has no effect"),
    ],
)
def test_measures_that_make_no_sense(options, words):
    with pytest.raises(UsageError, match=words):
        bt.summarize(FRAME, "features", **options)


@pytest.mark.parametrize("options", [{}, {"task_memory": "1KB"}], ids=str)
def test_the_mean_of_an_edges_records_in_both_directions(options):
    options, weights = options | {"weight": "amount", "merge": "mean"}, defaultdict(list)
    for a, b, weight in (row for row in ROWS if row[0] != row[1]):
        weights[min(a, b), max(a, b)].append(weight)
    means = sorted((*edge, sum(some) / len(some)) for edge, some in weights.items())
    edges = bt.analyze(FRAME, "simplify", order="id", **options).table
    assert rows_of(edges) == [pytest.approx(row) for row in means]
    for node, strength in rows_of(
        bt.analyze(FRAME, "features", measures="strength", **options).table
    ):
        assert strength == pytest.approx(sum(mean for *edge, mean in means if node in edge))


def test_an_undirected_record_flows_both_ways_and_weighs_once():
    graph = nx.MultiGraph([(1, 2, {"w": 1}), (2, 1, {"w": 5})])
    options = {"weight": "w", "merge": "mean", "measures": "strength,in_strength,out_records"}
    assert rows_of(bt.analyze(graph, "features", **options).table) == [(1, 3, 6, 2), (2, 3, 6, 2)]


def projected(records, score, top, max_degree=10**9, min_common=1):
    holders, items, rows = defaultdict(set), defaultdict(set), []
    for node, item in records:
        holders[item].add(node)
    for node, item in (record for record in records if len(holders[record[1]]) <= max_degree):
        items[node].add(item)
    for a, b in itertools.permutations(items, 2):
        common, m, n = len(items[a] & items[b]), len(items[a]), len(items[b])
        scores = {"jaccard": [common / (m + n - common)], "cosine": [common / math.sqrt(m * n)]}
        exact = {"jaccard": Fraction(common, m + n - common), "cosine": Fraction(common**2, n)}
        if common >= min_common and (top or a < b):
            rows.append((a, -exact.get(score, common), b, common, *scores.get(score, [])))
    by_source = itertools.groupby(sorted(rows), lambda row: row[0])
    return sorted((a, *row[2:]) for a, some in by_source for row in list(some)[:top])


@pytest.mark.parametrize("limits", [{}, {"max_degree": 9, "min_common": 2}], ids=str)
@pytest.mark.parametrize("name", [int, "n{}".format], ids=["integers", "text"])
@pytest.mark.parametrize(
    ("score", "top"),
    [("jaccard", None), ("cosine", None), ("jaccard", 3), ("cosine", 4), (None, 2)],
)
@pytest.mark.one_of_each
def test_scores_and_the_best_of_project(monkeypatch, score, top, name, limits):
    monkeypatch.setattr(best, "_LEAST_BYTES", 3 * best._BYTES_PER_CANDIDATE)  # Four come in parts.
    monkeypatch.setattr(best, "_BUDGET_DIVISOR", 1 if top != 4 else 1 << 30)
    rng = random.Random(1)
    records = [(name(rng.randrange(30)), int(rng.random() ** 2 * 60)) for _ in range(260)]
    found = bt.analyze(records, "project", score=score, top=top, task_memory="4KB", **limits)
    assert rows_of(found.table) == [
        pytest.approx(r) for r in projected(records, score, top, **limits)
    ]
    assert found.summary["pairs"] == found.table.num_rows > 20
