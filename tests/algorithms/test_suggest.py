"""`suggest` where its work must be cut up, and what it costs. `test_beyond_triangles` has more."""

import random
import tracemalloc

import pytest

from beam_triangles import DataLossError, TrianglesError
from beam_triangles.algorithms.pairs import best, indexes
from tests import oracle
from tests.support import outcome_of, read_table, summary_of

TWO_WORKERS = "--direct_num_workers=2"


def ring(nodes):
    return [(node, (node + 1) % nodes) for node in range(nodes)]


def as_text(records):
    return [(f"n{a}", f"n{b}") for a, b in records]


def suggested(write, tmp_path, records, *flags, **options):
    """The rows by node, each node's in the order in which they were written; and the outcome."""
    outcome = outcome_of("suggest", write(records), *flags, output=tmp_path / "out", **options)
    return sorted(read_table(tmp_path / "out", "suggest"), key=lambda row: row[0]), outcome


def best_first(records, top, max_degree=None):
    rows = oracle.suggestions(records, top, max_degree)
    return sorted(rows, key=lambda row: (row[0], -row[2], row[1]))


@pytest.fixture
def passes(monkeypatch):
    """The heaps' sizes, in each pass over the inverted indexes."""
    sizes, rank = [], best.candidates.rank
    monkeypatch.setattr(
        best.candidates, "rank", lambda it: sizes.append(it.offsets[-1]) or rank(it)
    )
    return sizes


@pytest.mark.parametrize(
    ("spell", "options"),
    [(list, {}), (as_text, {"max_degree": 60}), (as_text, {"scratch": "none"})],
    ids=["numbers", "text", "no scratch"],
)
def test_nodes_are_ranked_in_runs_that_fit(write, tmp_path, passes, spell, options):
    records = spell(oracle.random_records(4, 800, 3000))
    rows, outcome = suggested(write, tmp_path, records, top=150, task_memory="200KB", **options)
    assert rows == best_first(records, 150, options.get("max_degree"))
    assert 1 < outcome.details["colours"] < len(passes)
    assert max(passes) <= 1 << 14


@pytest.mark.parametrize("top", [50, 51, 100, 130, 10**12])
def test_a_node_with_more_candidates_than_fit_gets_instalments(
    write, tmp_path, monkeypatch, passes, top
):
    monkeypatch.setattr(best, "_LEAST_BYTES", 50 * best._BYTES_PER_CANDIDATE)
    rng = random.Random(1)
    spider = [(0, leg) for leg in range(1, 201)] + [(leg, 1000 + leg) for leg in range(1, 151)]
    spider += [(leg, rng.randrange(1001, 1151)) for leg in range(151, 201)]
    monkeypatch.setattr(best, "_BUDGET_DIVISOR", 1 << 30)
    rows, _ = suggested(write, tmp_path, spider, top=top, max_degree=20, task_memory="32KB")
    assert rows == best_first(spider, top, 20)
    assert (sum(row[0] == 0 for row in rows), max(passes)) == (min(top, 150), 50)


def test_workers_share_a_colour(write, tmp_path):
    records = ring(9000) + [(node, node * node % 9000) for node in range(0, 9000, 7)]
    rows, outcome = suggested(write, tmp_path, records, TWO_WORKERS, top=3)
    assert rows == best_first(records, 3)
    alone = outcome_of("suggest", write(records), "--direct_num_workers=1", top=3)
    assert outcome.details["tasks"] > alone.details["tasks"] + 3


def test_a_large_top_costs_nothing_where_candidates_are_few(write, passes):
    summary = summary_of("suggest", write(ring(20_000)), "--direct_num_workers=1", top=10**6)
    assert (summary["suggestions"], passes) == (40_000, [40_000])


def test_no_room_is_made_for_paths_through_a_hub_that_does_not_count(write, passes):
    star = [(0, leaf) for leaf in range(1, 20_000)] + [(1, 2), (2, 3)]
    assert summary_of("suggest", write(star), max_degree=1000)["suggestions"] == 2
    assert sum(passes) == 10  # one for each path between two nodes


def test_a_large_top_keeps_to_the_budget(write, tmp_path, monkeypatch):
    options = {"top": 1000, "task_memory": "4MB", "output": tmp_path / "out", "overwrite": True}
    summary_of("suggest", write(ring(5)), **options)  # loads the kernels
    path, peaks = write([(0, leaf) for leaf in range(1, 1501)]), []

    def traced_runs(*arguments, runs_within=best.runs_within):
        tracemalloc.start()
        try:
            yield from runs_within(*arguments)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(best, "runs_within", traced_runs)
    found = summary_of("suggest", path, "--direct_num_workers=1", **options)
    assert found["suggestions"] == 1_500_000
    assert 1 << 20 < max(peaks) < 4 << 20  # the keys alone are 12 MB


def test_ids_at_both_ends_of_32_bits(write, tmp_path):
    records = [(5, 0), (5, 2**32 - 1), (5, 2**31), (5, 7), (6, 7), (6, 2**32 - 1)]
    assert suggested(write, tmp_path, records, top=2)[0] == best_first(records, 2)


def test_an_index_past_its_offsets_is_refused(write, monkeypatch):
    monkeypatch.setattr(indexes, "MOST_MEMBERS", 19)
    with pytest.raises(TrianglesError, match="lower --task_memory"):
        summary_of("suggest", write(ring(10)))


@pytest.mark.parametrize("command", ["suggest", "project"])
def test_a_path_that_is_not_walked_fails_the_audit(write, monkeypatch, command):
    joined = indexes._joined

    def without_the_last_member(pieces, starts):
        index = joined(pieces, starts)
        index.offsets[-1] -= len(index.members) > 0
        return index

    monkeypatch.setattr(indexes, "_joined", without_the_last_member)
    with pytest.raises(DataLossError, match="walked"):
        summary_of(command, write([(1, 10), (2, 10), (3, 10)]))
