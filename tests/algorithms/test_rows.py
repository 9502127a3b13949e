"""A sparse graph is joined by whole rows of blocks, which gives the same as any other mode."""

import networkx as nx
import pytest

from beam_triangles.algorithms.join import rows
from beam_triangles.algorithms.join.actions import Action
from beam_triangles.engine.layout import Needs
from tests import oracle
from tests.support import outcome_of, read_table, summary_of, timeless

RECORDS = oracle.random_records(5, nodes=120, records=700)
NAMED = [(f"n{a:03}", f"n{b:03}") for a, b in RECORDS]


def lay_out(monkeypatch, joins_rows=True, colours=5):
    def fixed(_needs, layout, *_):
        return layout._replace(colours=colours, joins_rows=joins_rows)

    monkeypatch.setattr(Needs, "in_bands", fixed)


@pytest.mark.parametrize(
    ("command", "records", "most_copies"),
    [
        ("clustering", RECORDS, 0),
        ("clustering --directed", RECORDS, 6),
        ("cycles", RECORDS, 1),
        ("features", RECORDS, 6),
        ("list", NAMED, 1),
        ("support", RECORDS, 0),
        ("similarity", NAMED, 1),
    ],
    ids=lambda value: "" if isinstance(value, list) else str(value),
)
def test_tables_agree_with_networkx(write, tmp_path, monkeypatch, command, records, most_copies):
    lay_out(monkeypatch)
    monkeypatch.setattr(
        rows, "_MOST_COPIES", most_copies
    )  # With 1, some legs are cut and some not.
    name, *directed = command.split()
    summary_of(name, write(records), output=tmp_path / "out", directed=bool(directed))
    expected = [pytest.approx(row) for row in oracle.table(command, records)]
    assert sorted(read_table(tmp_path / "out", name)) == expected


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("census", {}),
        ("clustering", {"merge": "count"}),
        ("count", {"order": "id"}),
        ("count", {"sample": 0.7}),
    ],
    ids=str,
)
def test_figures_are_those_of_the_other_modes(write, monkeypatch, command, options):
    found = []
    for joins_rows in (False, True):
        lay_out(monkeypatch, joins_rows)
        found.append(timeless(summary_of(command, write(RECORDS), **options)))
    assert found[0] == {
        n: pytest.approx(v) if isinstance(v, float) else v for n, v in found[1].items()
    }


def test_colours_may_have_no_nodes(write, monkeypatch):
    lay_out(monkeypatch, colours=7)
    assert summary_of("count", write([(1, 2), (2, 3), (3, 1)]))["triangles"] == 1


def test_more_colours_do_not_multiply_what_the_join_reads(write, monkeypatch):
    graph = nx.circulant_graph(3000, [1, 2])
    path, read = write(graph.edges), []
    for colours in (4, 16):
        lay_out(monkeypatch, colours=colours)
        outcome = outcome_of("count", path)
        assert outcome.summary["triangles"] == 3000
        read.append(outcome.details["bytes read by the join"])
    assert read[1] < 1.5 * read[0]


@pytest.mark.parametrize(
    ("records", "nodes", "colours", "expected"),
    [
        (20_000_000, 10_000_000, 7, True),
        (20_000_000, 10_000_000, 1, False),
        (50_000_000, 10_000_000, 2, False),
        (1_470_000_000, 41_700_000, 90, False),
        (2**32, 2**31, 90, False),
    ],
)
def test_only_sparse_graphs_in_many_colours_are_joined_by_rows(records, nodes, colours, expected):
    assert Action.needs.favours_rows(records, nodes, colours) == expected


@pytest.mark.parametrize("records", [RECORDS, NAMED], ids=["integers", "text"])
@pytest.mark.parametrize(
    ("joins_rows", "options"),
    [(True, {}), (False, {}), (False, {"strategy": "wedge"}), (False, {"strategy": "broadcast"})],
    ids=str,
)
@pytest.mark.one_of_each
def test_directed_cycles_are_listed_in_every_mode(
    write, tmp_path, monkeypatch, records, joins_rows, options
):
    lay_out(monkeypatch, joins_rows, colours=3)
    summary = summary_of("list", write(records), output=tmp_path / "out", directed=True, **options)
    cycles = nx.simple_cycles(oracle.graph_of(records, nx.DiGraph), length_bound=3)
    turned = [min(zip(c, c[1:] + c[:1], c[2:] + c[:2], strict=True)) for c in cycles if len(c) == 3]
    assert sorted(read_table(tmp_path / "out", "list")) == sorted(turned)
    assert summary["cycles"] == len(turned) > 20
