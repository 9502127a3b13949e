"""Given pairs get NetworkX's scores, with one row for each record."""

import random

import apache_beam as beam
import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

import beam_triangles as bt
from beam_triangles import InputError, TrianglesError, UsageError
from tests import oracle
from tests.library.pipelines import results
from tests.support import outcome_of, read_table, summary_of

NAMES = {"integers": int, "text": "n{}".format, "long": lambda node: node - 30 << 40}


def scores(records, pairs):
    arcs, graph = oracle.graph_of(records, nx.DiGraph), oracle.graph_of(records)
    for each in (arcs, graph):
        each.add_nodes_from(node for pair in pairs for node in pair)
    measures = nx.jaccard_coefficient, nx.adamic_adar_index, nx.resource_allocation_index
    for u, v in pairs:
        if u == v:
            yield (u, v, *[0] * 7)
            continue
        figures = [
            next(each(graph, [(u, v)]))[2] for each in (*measures, nx.preferential_attachment)
        ]
        common, cycles = set(graph[u]) & set(graph[v]), set(arcs.succ[v]) & set(arcs.pred[u])
        yield u, v, int(graph.has_edge(u, v)), len(common), *figures, len(cycles)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.extended) for n in (1, 2))]
)
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{}, {"task_memory": "6KB"}, {"task_memory": "12KB", "scratch": "none"}], ids=str
)
@pytest.mark.one_of_each
def test_pairs_with_a_hub_repeats_and_unknown_ids(write, tmp_path, name, options, seed):
    rng, spell = random.Random(seed), NAMES[name]
    records = [(rng.randrange(60), rng.randrange(60)) for _ in range(400)]
    records = [(spell(a), spell(b)) for a, b in records + [(0, n) for n in range(1, 55)]]
    pairs = [
        (spell(rng.choice([0, rng.randrange(70)])), spell(rng.randrange(70))) for _ in range(300)
    ]
    text = "".join(f"{b},k{n:03},{a}\n" for n, (a, b) in enumerate(pairs))
    options = options | {"pairs": write("target,id,source\n" + text, "pairs.csv"), "key": "id"}
    summary = summary_of("score", write(records), output=tmp_path / "out", **options)
    rows = sorted(read_table(tmp_path / "out", "score"))
    assert [row[1:] for row in rows] == [pytest.approx(row) for row in scores(records, pairs)]
    graph = oracle.graph_of(records)
    assert [summary[n] for n in ("nodes", "edges", "pairs")] == [len(graph), graph.size(), 300]


def test_the_condition_and_the_direction_are_the_graphs_alone():
    graph = pd.DataFrame({"source": [2, 3, 4, 3], "target": [1, 2, 1, 4], "day": [1, 1, 9, 9]})
    pairs = pd.DataFrame({"source": pd.array([3, 1], "int32"), "target": pd.array([1, 3], "int32")})
    table = bt.analyze(graph, "score", pairs=pairs, where="day < 5", reverse=True).table
    assert table.select(["source", "common", "closes_cycles"]).to_pydict() == {
        "source": [3, 1],
        "common": [1, 1],
        "closes_cycles": [1, 0],
    }
    assert table["source"].type == pa.int32()


def test_ids_that_are_spelled_otherwise_get_a_warning(write, tmp_path):
    path, pairs = write([(7, 8), (8, 9)]), write("007 009\n007 8\n", "pairs.txt")
    [note] = [n for n in outcome_of("score", path, pairs=pairs).notes if "only 1 of the 4 ids" in n]
    assert "lacks '007', '009', and has '7', '8'" in note
    outcome = outcome_of("score", path, pairs=pairs, ids="integer", output=tmp_path / "out")
    assert not [note for note in outcome.notes if note.startswith("warning")]
    assert [row[:4] for row in read_table(tmp_path / "out", "score")] == [
        (7, 9, 0, 1),
        (7, 8, 1, 0),
    ]


@pytest.mark.parametrize(("graph", "pairs"), [("", "1 2\n"), ("1 2\n", ""), ("", "")])
def test_an_empty_side(write, tmp_path, graph, pairs):
    summary = summary_of(
        "score", write(graph), pairs=write(pairs, "p.txt"), output=tmp_path / "out"
    )
    assert (summary["edges"], summary["pairs"]) == (len(graph) // 4, len(pairs) // 4)
    assert read_table(tmp_path / "out", "score") == [(1, 2, *[0] * 7)] * bool(pairs)


def test_pairs_in_doubt_and_bad_pairs_stop_the_job(write):
    visits = (
        f"{1_600_000_000 + 90 * n},{1_600_000_007 + 91 * n},u{n % 5},i{n % 7}\n" for n in range(27)
    )
    path, wide = write([(1, 2)]), write("start,end,q,r\n" + "".join(visits), "wide.csv")
    with pytest.raises(InputError, match="Add --pairs_columns q,r"):
        summary_of("score", path, pairs=wide)
    assert summary_of("score", path, pairs=wide, pairs_columns="q,r")["pairs"] == 27
    with pytest.raises(InputError, match="bad.csv, line 3"):
        summary_of("score", path, pairs=write("a,b\n1,2\n3,\n", "bad.csv"), max_bad_records=5)


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("score", {}, "needs --pairs"),
        ("score", {"pairs": [(1, 2)], "key": "id"}, "no column 'id'"),
        ("score", {"pairs": [(1, 2)], "group_by": 3}, "--group_by applies to"),
        ("count", {"pairs": [(1, 2)]}, "--pairs applies to score"),
    ],
)
def test_options_that_make_no_sense(command, options, words):
    with pytest.raises(TrianglesError, match=words):
        bt.summarize([(1, 2, 3)], command, **options)


@pytest.mark.parametrize("kind", ["elements", "ReadEdges", "path"])
def test_the_transform(write, kind):
    path, graph = write("source,target,id\n3,1,70\n", "pairs.csv"), write([(1, 2), (2, 3)])

    def build(p):
        edges, options = p | "Graph" >> bt.ReadEdges(graph), {"pairs": path, "key": "id"}
        if kind == "elements":
            options["pairs"] = p | beam.Create([{"source": 3, "target": 1, "id": 70}])
        elif kind == "ReadEdges":
            options = {"pairs": p | bt.ReadEdges(path, key="id")}
        return edges | bt.ScorePairs(**options)

    [row] = results(build)
    assert (row.key, row.source, row.common, row.closes_cycles) == (70, 3, 1, 1)


def test_a_key_of_the_graphs_reading_is_refused():
    edges = beam.Pipeline("FnApiRunner") | bt.ReadEdges("edges.csv", key="id")
    with pytest.raises(UsageError, match="a column of the pairs"):
        edges | bt.ScorePairs(pairs="pairs.csv")
