"""What the tasks collect for the report, against plain Python."""

import json
import pickle
import random
from collections import Counter
from datetime import datetime, timedelta

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from beam_triangles.engine.counters import Counters
from beam_triangles.graph import charts
from beam_triangles.graph.group_charts import MOST_SPANS, TOP_GROUPS


def collected(note, rows, tasks):
    """Gives the rows to so many tasks. The result has been through JSON, as in a job."""
    reports = [Counters() for _ in range(tasks)]
    for task, counters in enumerate(reports):
        note(counters, rows[task::tasks])
    assert all(len(items) <= MOST_SPANS for each in reports for items in each.items.values())
    return json.loads(
        json.dumps(charts.chart_data(Counters.total(pickle.loads(pickle.dumps(reports)))))
    )


def group_rows(groups, figures=("nodes", "edges", "triangles", "triplets")):
    chance = random.Random(1)
    rows = [{"group": g, **{name: chance.randrange(1, 90) for name in figures}} for g in groups]
    return chance.sample(rows, len(rows))


def of_groups(rows, every, tasks):
    def note(counters, some):
        charts.note_groups(counters, pa.Table.from_pylist(some), every)

    return collected(note, rows, tasks)


@pytest.mark.parametrize("name", [int, str])
def test_the_largest_groups(name):
    rows = group_rows(map(name, range(3000)), ("nodes", "arcs"))
    best = sorted(rows, key=lambda row: (-row["arcs"], row["group"]))[:TOP_GROUPS]
    expected = [[row["group"], [row["nodes"], row["arcs"], None, None]] for row in best]
    assert of_groups(rows, None, 1)["groups"] == of_groups(rows, None, 7)["groups"] == expected


@pytest.mark.parametrize(
    ("every", "hours", "spelling"),
    [("hour", 1, "%Y-%m-%dT%H:00:00Z"), ("day", 24, "%Y-%m-%d"), ("week", 168, "%Y-%m-%d")],
)
@pytest.mark.parametrize("periods", [1, MOST_SPANS, MOST_SPANS + 1, 3000])
def test_a_timeline_loses_no_period_however_the_work_is_cut(every, hours, spelling, periods):
    monday = datetime(1969, 12, 1)
    rows = group_rows(f"{monday + timedelta(hours=hours * n):{spelling}}" for n in range(periods))
    timeline = of_groups(rows, every, 1)["timeline"]
    assert timeline == of_groups(rows, every, 13)["timeline"]
    assert min(periods, MOST_SPANS // 2) <= len(timeline) <= MOST_SPANS
    assert sum(count for *_, count, _ in timeline) == periods
    for level, _, first, last, count, (_, edges, _, _) in timeline:
        inside = [row["edges"] for row in rows if first <= row["group"] <= last]
        assert (len(inside), sum(inside)) == (count, edges) and count <= 1 << level
        assert (level == 0) == (periods <= MOST_SPANS)


def test_the_distribution_of_cores():
    cores = np.random.default_rng(1).integers(0, 40, 500).astype(np.uint32)
    assert dict(collected(charts.note_cores, cores, 3)["cores"]) == Counter(cores.tolist())


def test_a_spammer_stands_out_and_a_larger_community_does_not():
    graph = nx.ring_of_cliques(8, 30)
    graph.add_edges_from((1000, 30 * clique + 5) for clique in range(8))
    graph.add_node(1001)
    clustering = nx.clustering(graph)

    def note(counters, nodes):
        degrees = np.array([graph.degree[node] for node in nodes], np.uint32)
        shares = np.array([clustering[node] for node in nodes], float)
        charts.note_outliers(counters, degrees, shares, np.array(nodes), pa.array(nodes))

    assert collected(note, list(graph), 4)["outliers"] == [[1000, 8, 0, 8]]
