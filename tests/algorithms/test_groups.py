"""A grouped job gives what separate jobs on each group's records would."""

import random
from collections import Counter, defaultdict

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beam_triangles.graph import statistics
from tests import oracle
from tests.support import outcome_of, read_table, summary_of

# Between them: keys that are narrow, wide and bytes; groups that are listed and counted.
GROUPS = {
    "few numbers": [-5, 0, 7, 10**15],
    "few names": ["a", "ab", 'b,\n"é"', "7"],
    "many numbers": range(-40, 40),
    "many names": [f"g{n}" for n in range(80)],
    "far apart": [-(2**63), 2**63 - 1, *range(70)],
}
IDS = {
    "small": lambda n: n - 20,
    "far apart": lambda n: (n - 20) * 2**33,
    "vast": lambda n: (n - 60) * 2**56,
    "text": lambda n: f"n{n}",
}


def table_of(tmp_path, groups, spell, seed=0):
    """One giant among small groups. Returns the path, and each group's records."""
    rng, groups, by_group = random.Random(seed), list(groups), defaultdict(list)
    for place, group in enumerate(groups):
        records = oracle.random_records(seed + place, *((24, 300) if place == 0 else (5, 12)))
        by_group[group] = [(spell(a), spell(b)) for a, b in records]
    rows = [(*record, group) for group, records in by_group.items() for record in records]
    rng.shuffle(rows)
    path = tmp_path / "table.parquet"
    columns = dict(zip(("source", "target", "team"), zip(*rows, strict=True), strict=True))
    pq.write_table(pa.table(columns), path, row_group_size=200)
    return path, by_group


def run_grouped(command, path, tmp_path, **options):
    name, *directed = command.split()
    options |= {"output": tmp_path / "out", "output_format": "parquet", "task_memory": "16KB"}
    summary = summary_of(name, path, group_by="team", directed=bool(directed), **options)
    return summary, sorted(read_table(tmp_path / "out", name))


def count_row(records):
    graph = oracle.graph_of(records)
    triplets = sum(degree * (degree - 1) // 2 for _, degree in graph.degree)
    triangles = len(oracle.node_iterator(records))
    return len(graph), graph.size(), triangles, triplets, nx.transitivity(graph)


@pytest.mark.one_of_each
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("groups", GROUPS)
def test_count_has_a_row_for_each_group(tmp_path, monkeypatch, groups, ids):
    monkeypatch.setattr(statistics, "_FEW_GROUPS", 10)
    path, by_group = table_of(tmp_path, GROUPS[groups], IDS[ids])
    summary, rows = run_grouped("count", path, tmp_path)
    expected = sorted((group, *count_row(records)) for group, records in by_group.items())
    assert rows == [pytest.approx(row) for row in expected]
    totals = [sum(column) for column in list(zip(*expected, strict=True))[1:5]]
    assert [summary[name] for name in ("nodes", "edges", "triangles", "triplets")] == totals
    assert summary["groups"] == len(by_group)


COMMANDS = ["clustering", "list", "support", "cycles", "simplify", "similarity", "suggest", "core"]


@pytest.mark.one_of_each
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("groups", GROUPS)
@pytest.mark.parametrize("command", [*COMMANDS, "clustering --directed", "features"])
def test_a_grouped_run_equals_separate_runs(tmp_path, command, groups, ids):
    path, by_group = table_of(tmp_path, GROUPS[groups], IDS[ids], seed=len(command))
    summary, rows = run_grouped(command, path, tmp_path)

    def alone(records):
        is_suggest = command == "suggest"
        return oracle.suggestions(records, 10) if is_suggest else oracle.table(command, records)

    expected = sorted((group, *row) for group, r in by_group.items() for row in alone(r))
    assert rows == [pytest.approx(row) for row in expected]
    assert summary["groups"] == len(by_group)


@pytest.mark.one_of_each
@pytest.mark.parametrize("items", IDS)
@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("groups", [None, "few names", "many names"])
def test_project_keeps_nodes_and_items_apart(tmp_path, groups, ids, items):
    rng, teams = random.Random(1), GROUPS[groups] if groups else ["all"]
    rows = [
        (IDS[ids](rng.randrange(12)), IDS[items](rng.randrange(9)), rng.choice(teams))
        for _ in range(400 if groups else 40)
    ]
    columns = dict(zip(("source", "target", "team"), zip(*rows, strict=True), strict=True))
    pq.write_table(pa.table(columns), tmp_path / "table.parquet")
    options = {"output": tmp_path / "out", "output_format": "parquet", "task_memory": "16KB"}
    options |= {"group_by": groups and "team", "report": tmp_path / "report.html"}
    summary = summary_of("project", tmp_path / "table.parquet", **options)
    common = Counter(
        (team, a, b) if groups else (a, b)
        for a, item, team in set(rows)
        for b, *same in set(rows)
        if same == [item, team] and a < b
    )
    assert sorted(read_table(tmp_path / "out", "project")) == sorted(
        (*pair, count) for pair, count in common.items()
    )
    assert summary["items"] == len({row[1:] for row in rows})


def test_groups_that_are_numbers_in_one_file_and_text_in_another(write, tmp_path):
    triangle = "source,target,team\n1,2,{0}\n2,3,{0}\n3,1,{0}\n"
    paths = [write(triangle.format(7), "a.csv"), write(triangle.format("x") + "3,4,7\n", "b.csv")]
    _, rows = run_grouped("count", paths, tmp_path)
    assert [row[:4] for row in rows] == [("7", 4, 4, 1), ("x", 3, 3, 1)]


@pytest.mark.parametrize(
    ("every", "starts"),
    [
        ("hour", ["1969-12-31T23:00:00Z", "2024-03-01T13:00:00Z"]),
        ("week", ["1969-12-29", "2024-02-26"]),
        ("month", ["1969-12-01", "2024-03-01"]),
    ],
)
def test_a_period_is_named_by_its_start(write, tmp_path, every, starts):
    path = write("source,target,team\n1,2,2024-03-01 13:59:59\n1,2,1969-12-31 23:01:00\n", "t.csv")
    assert [row[0] for row in run_grouped("count", path, tmp_path, every=every)[1]] == starts


def test_a_group_is_users_text_wherever_it_is_written(write, tmp_path):
    path = write("source,target,team\n1,2,=1+1\n1,2,<b>\n", "t.csv")
    summary_of("count", path, group_by="team", output=tmp_path / "out", report=tmp_path / "r.html")
    assert sorted(row[0] for row in read_table(tmp_path / "out", "count")) == ["'=1+1", "<b>"]
    assert "&lt;b&gt;" in (tmp_path / "r.html").read_text()


def test_no_records_make_no_groups(write, tmp_path):
    path = write("source,target,team\n1,2,a\n", "t.csv")
    outcome = outcome_of("count", path, group_by="team", where="team = 'b'", output=tmp_path / "o")
    assert (outcome.summary["groups"], read_table(tmp_path / "o", "count")) == (0, [])
