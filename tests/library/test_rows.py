"""Rows as tables, and groups, two modes and `nodes` as they come back from `analyze`."""

import collections
import datetime
import decimal
import itertools
from types import SimpleNamespace

import apache_beam as beam
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.sparse

import beam_triangles as bt
from tests import oracle
from tests.library.graphs import RECORDS, rows_of
from tests.library.pipelines import results
from tests.library.test_every_option import records_of

Event = collections.namedtuple("Event", "event_id payer payee")
CLIQUE = [Event(100 + n, a, b) for n, (a, b) in enumerate(itertools.combinations(range(4), 2))]
PAIRS = [event[1:] for event in CLIQUE]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (CLIQUE, ("payer", "payee")),
        (CLIQUE, None),
        ([beam.Row(**event._asdict()) for event in CLIQUE], ("payer", "payee")),
        ([tuple(event) for event in CLIQUE], (2, 3)),
    ],
)
def test_columns_choose_the_fields_of_rows(rows, columns):
    (row,) = results(lambda p: p | beam.Create(rows) | bt.CountTriangles(columns=columns))
    assert (row.nodes, row.triangles) == (4, 4)
    assert records_of(rows, {"columns": columns}) == PAIRS


@pytest.mark.parametrize("rows", [CLIQUE, PAIRS])
def test_columns_that_the_rows_lack_are_refused(rows):
    with pytest.raises(Exception, match="no columns? '?no"):
        results(lambda p: p | beam.Create(rows) | bt.CountTriangles(columns=("no", "such")))


def test_the_dicts_of_read_from_parquet(tmp_path):
    pyarrow.parquet.write_table(pa.table(pd.DataFrame(CLIQUE)), path := str(tmp_path / "a.parquet"))
    (row,) = results(lambda p: p | beam.io.ReadFromParquet(path) | bt.CountTriangles())
    assert (row.nodes, row.triangles) == (4, 4)


def test_source_and_target_are_the_ends_whatever_else_a_row_has():
    rows = [SimpleNamespace(payer=a + 9, payee=b + 9, target=b, source=a, x={a}) for a, b in PAIRS]
    assert records_of(rows, {}) == PAIRS
    assert records_of([*rows[:2], *PAIRS[2:]], {}) == PAIRS
    with pytest.raises(bt.InputError, match="rows of one kind"):
        records_of([*CLIQUE[:2], *PAIRS[2:]], {})


def test_a_column_with_another_use_is_no_end_of_a_tuple():
    assert records_of([(0.5, 1, 2), (2.5, 3, 4)], {"weight": 1}) == [(1, 2, 0.5), (3, 4, 2.5)]


def test_no_value_of_a_mixed_column_is_lost():
    weights = [0.5, 10**24, decimal.Decimal("1.25"), "2", 1e-12]
    rows = [{"source": n, "target": 9, "paid": paid} for n, paid in enumerate(weights)]
    assert [row[2] for row in records_of(rows, {"weight": "paid"})] == list(map(float, weights))
    assert records_of([*rows, {"source": 7, "target": 9}], {"where": "paid < 1"}) == [
        (0, 9),
        (4, 9),
    ]


def test_a_time_among_dates_keeps_its_hour():
    rows = [(1, 2, datetime.date(1970, 1, 2)), (1, 3, datetime.datetime(1970, 1, 2, 13))]
    assert records_of(rows, {"group_by": 3, "every": "hour"}) == [(1, 2, 24), (1, 3, 37)]


def test_the_index_of_itertuples_is_no_end():
    rows = pd.DataFrame(RECORDS, columns=["p", "q"]).itertuples()
    assert records_of(rows, {}) == sorted(RECORDS)


def test_a_number_that_may_be_a_label_or_a_place_is_refused():
    frame = pd.DataFrame([(5.5, 1, 2, 7.5)])
    with pytest.raises(bt.UsageError, match="weight='4'"):
        records_of(frame, {"weight": 3})
    assert records_of(frame, {"weight": 0, "columns": "2,3"}) == [(1, 2, 5.5)]


GROUPS = {
    "int16": (np.int16, None),
    "dates": (lambda n: datetime.date(2024, 1, 1 + n), None),
    "digits as text": (str, "csv"),
    "text that needs care": ('=a,"{}"\n'.format, "csv"),
    "integers beside text ids": (int, "csv"),
}


@pytest.mark.parametrize("kind", GROUPS)
def test_groups_come_back_as_they_went_in(tmp_path, kind):
    name, written = GROUPS[kind]
    node = str if kind == "integers beside text ids" else int
    frame = pd.DataFrame([(name(n % 3), node(a), node(b)) for n, (a, b) in enumerate(RECORDS)])
    frame.columns = ["g", "source", "target"]
    found = rows_of(frame, "cycles", group_by="g", output=written and tmp_path)
    expected = [
        (name(n), node(each), cycles)
        for n in range(3)
        for each, cycles in oracle.table("cycles", RECORDS[n::3])
    ]
    assert sorted(found) == sorted(expected)


def test_count_has_a_table_for_groups():
    rows = [(a, b, "xy"[n % 2]) for n, (a, b) in enumerate(RECORDS)]
    result = bt.analyze(rows, group_by=3)
    assert result.summary["groups"] == 2
    assert result.summary.keys() <= bt.Summary.__annotations__.keys()
    table = result.table.sort_by("group")
    assert table["group"].to_pylist() == ["x", "y"]
    assert table["triangles"].to_pylist() == [
        len(oracle.node_iterator(RECORDS[n::2])) for n in (0, 1)
    ]


def shared(records):
    items = collections.defaultdict(set)
    for node, item in records:
        items[node].add(item)
    pairs = itertools.combinations(sorted(items), 2)
    return [(a, b, len(items[a] & items[b])) for a, b in pairs if items[a] & items[b]]


@pytest.mark.parametrize("reverse", [False, True])
def test_the_two_columns_of_project_keep_their_own_types(reverse):
    seen = [(user, f"film {film}") for user, film in RECORDS]
    frame = pd.DataFrame(seen, columns=["user", "film"]).astype({"user": "int32"})
    table = bt.analyze(frame, "project", reverse=reverse).table
    found = sorted(tuple(row.values()) for row in table.to_pylist())
    assert found == shared(row[::-1] if reverse else row for row in seen)
    assert (table["source"].type == pa.int32()) != reverse


def test_project_takes_a_matrix_of_any_shape():
    matrix = scipy.sparse.random(9, 20, 0.3, random_state=1)
    assert sorted(rows_of(matrix, "project")) == shared(zip(matrix.row, matrix.col, strict=True))


@pytest.mark.parametrize("reverse", [False, True])
def test_project_after_read_edges(write, reverse):
    path = write("userId,movieId\n" + "".join(f"{a},{b}\n" for a, b in RECORDS), "seen.csv")
    found = results(lambda p: p | bt.ReadEdges(path) | bt.ProjectPairs(reverse=reverse))
    assert sorted(map(tuple, found)) == shared(row[::-1] if reverse else row for row in RECORDS)


@pytest.mark.parametrize("from_a_file", [False, True])
def test_two_kinds_of_node_are_refused_by_the_other_transforms(write, from_a_file):
    path = write("userId,movieId\n" + "".join(f"{a},{b}\n" for a, b in RECORDS), "seen.csv")
    rows = [{"userId": a, "movieId": b} for a, b in RECORDS]
    source = bt.ReadEdges(path) if from_a_file else beam.Create(rows)
    with pytest.raises(Exception, match="two kinds of node"):
        results(lambda p: p | source | bt.CountTriangles())


def test_project_pairs_of_integers_and_text():
    seen = [(user, f"film {film}") for user, film in RECORDS]
    found = results(lambda p: p | beam.Create(seen) | bt.ProjectPairs())
    assert sorted(map(tuple, found)) == shared(seen)


def test_core_and_features_have_tables():
    cores = nx.core_number(oracle.graph_of(RECORDS))
    assert dict(rows_of(np.array(RECORDS), "core")) == cores
    table = bt.analyze(RECORDS, "features").table.to_pydict()
    assert dict(zip(table["node"], table["core"], strict=True)) == cores


@pytest.mark.parametrize(
    ("nodes", "lonely"),
    [(np.array([3, 9]), 9), ([100_000], 100_000), (iter(["x"]), "x"), ("9\n3\n", 9)],
    ids=["array", "too wide for the frame", "text", "file"],
)
def test_nodes_beside_a_frame(write, nodes, lonely):
    frame = pd.DataFrame(PAIRS, columns=["a", "b"], dtype="int16")
    nodes = write(nodes) if isinstance(nodes, str) else nodes
    degrees = {row[0]: row[1] for row in rows_of(frame, "clustering", nodes=nodes)}
    assert degrees == {**dict.fromkeys(map(type(lonely), range(4)), 3), lonely: 0}


def test_nodes_of_the_reading_and_of_a_transform(write):
    reading = bt.ReadEdges(write(PAIRS), nodes=write("7\n8\n", "nodes.txt"))
    (row,) = results(lambda p: p | reading | bt.CountTriangles(nodes=range(8, 10)))
    assert (row.nodes, row.triangles) == (7, 4)
    rows = results(lambda p: p | beam.Create(PAIRS) | bt.DirectedCycles(nodes=["x"]))
    assert sorted(row.node for row in rows) == [*"0123", "x"]


def test_nodes_cannot_join_a_graph_of_objects():
    with pytest.raises(bt.UsageError, match="add them to the graph itself"):
        bt.summarize(nx.grid_2d_graph(2, 2), nodes=[1])


def test_analyze_warns_of_an_option_for_files_that_it_does_not_write(caplog):
    bt.analyze(PAIRS, "list", output_format="csv", top=3)
    assert sorted(caplog.messages) == [
        "warning: --output_format has no effect without --output",
        "warning: --top has no effect on list",
    ]


def test_digits_typed_as_text_are_ordered_as_text_by_project():
    assert rows_of([("9", 1), ("10", 1)], "project") == [("10", "9", 1)]
