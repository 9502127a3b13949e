"""A repeated `--group_by`, against one filtered graph for each combination."""

import random

import apache_beam as beam
import networkx as nx
import pandas as pd
import pytest

import beam_triangles as bt
from beam_triangles.errors import UsageError
from tests.library.pipelines import results

RNG = random.Random(7)
FRAME = pd.DataFrame(
    {
        "source": RNG.choices(range(9), k=600),
        "target": RNG.choices(range(9, 12), k=300) + RNG.choices(range(9), k=300),
        "site": RNG.choices(["a", "a\0", "\1", "=7"], k=600),
        "shard": RNG.choices([-1, 2, 10], k=600),
        "time": pd.to_datetime(RNG.choices(["2024-01-31", "2024-02-01"], k=600)),
    }
)
OPTIONS = {"group_by": ["site", "shard", "time"], "every": "month"}


def graphs():
    months = FRAME["time"].dt.strftime("%Y-%m-01")
    for key, rows in FRAME.groupby([FRAME["site"].map(repr), "shard", months]):
        graph = nx.from_pandas_edgelist(rows)
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        yield (rows["site"].iloc[0], *key[1:]), graph


def test_each_combination_is_a_graph(tmp_path):
    table = bt.analyze(FRAME, **OPTIONS, output=tmp_path, report=tmp_path / "r.html").table
    assert table.column_names[:4] == ["group", "group_2", "group_3", "nodes"]
    found = [tuple(row.values())[:6] for row in table.to_pylist()]
    expected = [(*key, len(g), g.size(), sum(nx.triangles(g).values()) // 3) for key, g in graphs()]
    assert found == sorted(expected)
    assert "=7, 10, 2024-02-01" in (tmp_path / "r.html").read_text()


def test_the_transforms_give_each_column_its_type():
    transform = bt.ClusteringCoefficients(**OPTIONS, id_type=int, group_type=[str, int, str])
    rows = results(lambda p: p | beam.Create(FRAME.to_dict("records")) | transform)
    found = {(r.group, r.group_2, r.group_3, r.node): r.triangles for r in rows}
    assert found == {
        (*key, n): count for key, g in graphs() for n, count in nx.triangles(g).items()
    }


def test_pairs_keep_their_groups(write):
    path = write("user,film,a,b\n1,5,x,7\n2,5,x,7\n1,5,x,07\n3,5,y,7\n", "t.csv")
    table = bt.analyze(path, "project", group_by=["a", "b"]).table
    assert [tuple(row.values()) for row in table.to_pylist()] == [("x", "7", 1, 2, 1)]
    assert bt.analyze(path, "project", group_by=["a", "b"], where="a = 'z'").table.num_columns == 5


def test_the_same_column_twice_is_refused():
    with pytest.raises(UsageError, match="the same column twice"):
        bt.summarize(FRAME, group_by=["site", "site"])
