"""Rings and motifs agree with brute force, however the work is cut."""

import gzip
import random

import numpy as np
import pyarrow as pa
import pytest

import beam_triangles as bt
from beam_triangles import TrianglesError, UsageError
from beam_triangles.algorithms import rings
from beam_triangles.algorithms.events import listing, table, triangles
from beam_triangles.commands.motifs import MOTIFS
from tests.algorithms import event_oracle as oracle
from tests.algorithms.event_oracle import Event, as_csv, random_events
from tests.in_process import run_here
from tests.support import ROOT, outcome_of, public_graph, read_table, summary_of

CUTS = {
    "whole": (6, {}),
    "slices": (2, {"task_memory": "6KB"}),
    "colours": (25, {"task_memory": "6KB"}),
    "no scratch": (9, {"task_memory": "6KB", "scratch": "none"}),
    "no time": (0, {"task_memory": "6KB"}),
    "all time": (10**20, {"task_memory": "12KB"}),
}
NAMES = {"integers": int, "text": "n{}".format, "long": lambda node: node - 3 << 40}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.extended) for seed in range(1, 4))]


@pytest.fixture
def tiny_batches(monkeypatch):
    monkeypatch.setattr(triangles, "_FEWEST_EVENTS", 3)
    monkeypatch.setattr(triangles, "_TRIANGLES_AT_ONCE", 1)
    monkeypatch.setattr(listing, "batch_rows", lambda budget: 7)


@pytest.fixture
def run(write, tmp_path):
    def run(command, events, within, **options):
        path, output = write(as_csv(events), "events.csv"), tmp_path / "out"
        options |= {"output": output, "overwrite": True, "output_format": "parquet"}
        summary = summary_of(command, path, time="time", within=within, **options)
        return summary, sorted(read_table(output, command))

    return run


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ties", [None, "key"])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.one_of_each
def test_motifs(run, tiny_batches, cut, name, ties, seed):
    (within, options), events = CUTS[cut], random_events(f"{cut}{seed}", name=NAMES[name])
    summary, rows = run("motifs", events, within, ties=ties, key=ties and "id", **options)
    assert rows == oracle.counts_by_node(events, within, ties)
    totals = [sum(row[column] for row in rows) // 3 for column in range(1, 9)]
    assert list(summary["motifs"].items()) == list(zip(MOTIFS, totals, strict=True))
    assert summary["events"] == sum(event.source != event.target for event in events)
    assert any(totals) or not within


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("ties", "tolerance"), [(None, None), ("key", "0.1"), (None, "0")])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.one_of_each
def test_rings(run, tiny_batches, cut, name, ties, tolerance, seed):
    (within, options), events = CUTS[cut], random_events(f"{cut}{seed}", name=NAMES[name])
    options = options | {"weight": "amount", "key": "id", "ties": ties, "tolerance": tolerance}
    summary, rows = run("rings", events, within, **options)
    assert rows == oracle.rings(events, within, ties, tolerance)
    assert summary["rings"] == len(rows)
    assert rows or within < 3 or tolerance


@pytest.mark.parametrize("busy", [(0, 1), (1, 2), (2, 0)], ids=str)
def test_a_busy_arc_may_come_first_second_or_third(run, busy):
    rng = random.Random(3)
    events = [Event(*busy, rng.randrange(300)) for _ in range(150)]
    events += [Event(*rng.sample(range(3), 2), rng.randrange(300)) for _ in range(40)]
    assert run("motifs", events, 25)[1] == oracle.counts_by_node(events, 25)


@pytest.mark.parametrize("groups", [3, 100])
def test_groups_are_apart(run, groups):
    events = random_events(5, count=60 * groups, nodes=4, times=20, name="n{}".format)
    events = [event._replace(id=f"g{event.id % groups}") for event in events]
    summary, rows = run("motifs", events, 3, group_by="id", where="time <> 7")
    of_group = {f"g{n}": [] for n in range(groups)}
    for event in (event for event in events if event.time != 7):
        of_group[event.id].append(event)
    expected = [(g, *row) for g, some in of_group.items() for row in oracle.counts_by_node(some, 3)]
    assert (summary["groups"], rows) == (groups, sorted(expected))


def test_rings_in_rolling_windows(run):
    events, options = random_events(6), {"group_by": "time", "every": 10, "window": 2}
    summary, rows = run("rings", events, 8, weight="amount", key="id", **options)
    expected = [
        (start, *ring)
        for start in range(0, 40, 10)
        for ring in oracle.rings([e for e in events if start - 10 <= e.time < start + 10], 8)
    ]
    assert (summary["groups"], rows) == (4, expected)


def test_an_undirected_record_is_an_event_in_each_direction(write):
    path = write(
        "Source,Target,Type,t\n1,2,Undirected,1\n1,3,Directed,2\n2,3,Undirected,3\n", "g.csv"
    )
    summary = summary_of("motifs", path, time="t", within=5)
    assert (summary["events"], sum(summary["motifs"].values())) == (5, 4)
    assert summary["motifs"]["ab_bc_ca"] == 1


def one_triangle(each):
    """Every event of a side comes before every event of the next."""
    sides = np.arange(3).repeat(each)
    return pa.table({"source": sides, "target": (sides + 1) % 3, "t": np.arange(3 * each)})


def test_counts_without_listing():
    events = one_triangle(200_000)
    assert bt.summarize(events, "rings", time="t", within=10**6)["rings"] == 8 * 10**15
    found = bt.analyze(events, "motifs", time="t", within=10**6)
    assert found.table["ab_bc_ca"].to_pylist() == [8 * 10**15] * 3


def test_counts_are_exact_up_to_63_bits_and_then_refused():
    summary = bt.summarize(one_triangle(2**21 - 1), "rings", time="t", within=10**7)
    assert summary["rings"] == (2**21 - 1) ** 3
    with pytest.raises(TrianglesError, match="too often for a count of 63 bits"):
        bt.summarize(one_triangle(2_700_000), "motifs", time="t", within=10**7)  # Past 2^64.


def test_a_task_with_too_many_events_is_refused(run, monkeypatch):
    monkeypatch.setattr(table, "_MOST_EVENTS", 100)
    with pytest.raises(TrianglesError, match="over 2 billion events"):
        run("motifs", random_events(1), 5)


def test_a_vast_table_is_refused_before_it_is_written(tmp_path):
    with pytest.raises(TrianglesError, match="about 8,000,000,000,000 rows"):
        bt.summarize(one_triangle(20_000), "rings", time="t", within=10**6, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_vast_number_to_test_is_warned_of(write, monkeypatch):
    monkeypatch.setattr(rings, "_VAST", 8)
    path = write(as_csv([Event(n // 2, (n // 2 + 1) % 3, n, n) for n in range(6)]), "events.csv")
    done = run_here("rings", path, "--time=time", "--within=9", "--weight=amount", "--tolerance=1")
    assert "there are 8 rings to test" in done.stderr
    assert "rings   1" in done.stdout


@pytest.mark.parametrize(
    ("command", "events", "options", "words"),
    [
        ("rings", [(1, 2, 5), (2, 3, 5), (3, 1, 6)], {}, "--ties key and --key COLUMN"),
        (
            "rings",
            [(1, 2, 5), (2, 3, 6), (3, 1, 6)],
            {"key": "id", "ties": "key"},
            "keys that differ",
        ),
        ("motifs", [(1, 2, 5), (3, 2, 5), (3, 1, 5)], {}, "--ties key"),
        ("rings", [(1, 2, 5), (3, 2, 5), (3, 1, 5)], {}, None),
        ("motifs", [(1, 2, 5), (1, 2, 5), (2, 3, 6), (3, 1, 7), (4, 5, 7)], {}, None),
        ("motifs", [(1, 2, 5), (2, 3, 5), (3, 1, 9)], {}, None),
    ],
)
def test_ties_are_warned_of_only_where_they_matter(write, command, events, options, words):
    path = write(as_csv([Event(*each) for each in events]), "events.csv")
    notes = outcome_of(command, path, time="time", within=2, **options).notes
    assert [words in note for note in notes if "same time" in note] == [True] * bool(words)


@pytest.mark.parametrize(
    ("keys", "first"),
    [
        (["9", "10", "100"], 1),
        (["-5", "007", str(2**70)], 1),
        (["9", "10", "9a"], None),
        (["c", "a", "b"], 2),
    ],
)
def test_keys_are_in_numeric_order_only_if_all_are_integers(run, keys, first):
    events = [Event(n + 1, (n + 1) % 3 + 1, 0, id=key) for n, key in enumerate(keys)]
    _, rows = run("rings", events, 0, key="id", ties="key")
    assert [row[0] for row in rows] == [first] * bool(first)
    assert all(sorted(map(str, row[-3:])) == sorted(keys) for row in rows)


COLLEGE = {
    "600s": [381, 317, 294, 225, 306, 345, 337, 310],
    "3600": [2663, 2050, 2309, 1653, 1936, 2503, 2595, 2435],
    "1d": [19929, 20000, 16064, 9850, 14138, 20041, 20853, 17848],
}


@pytest.mark.parametrize("within", COLLEGE)
def test_the_public_log_of_messages(within):
    """The counts are those of a self-join in DuckDB."""
    path = public_graph("CollegeMsg.txt.gz")
    summary = summary_of("motifs", path, time="time", within=within, task_memory="1MB")
    assert list(summary["motifs"].values()) == COLLEGE[within]


def test_the_public_log_with_ties_in_the_order_of_the_rows():
    """The counts are Raphtory's."""
    with gzip.open(public_graph("CollegeMsg.txt.gz"), "rt") as lines:
        rows = [(*map(int, line.split()), n) for n, line in enumerate(lines) if n]
    summary = bt.summarize(rows, "motifs", time=3, within="1h", key=4, ties="key")
    assert list(summary["motifs"].values()) == [2663, 2050, 2309, 1657, 1936, 2503, 2595, 2440]


def test_the_rings_that_are_planted_in_the_example():
    options = {"time": "time", "within": "72h", "weight": "amount", "tolerance": 0.05}
    found = bt.analyze(ROOT / "examples/transfers.csv", "rings", **options)
    assert sorted(found.table["a"].to_pylist()) == ["cleo", "ida", "oz"]


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("rings", {"within": None}, "needs --time COLUMN and --within"),
        ("motifs", {"time": None}, "needs --time COLUMN and --within"),
        ("rings", {"ties": "key"}, "needs --key"),
        ("motifs", {"key": 4}, "no effect on motifs without --ties"),
        ("rings", {"tolerance": 0.1}, "with --weight"),
        ("motifs", {"weight": 4}, "--weight applies to"),
        ("rings", {"weight": 4, "merge": "max"}, "--merge applies to"),
        ("rings", {"within": "3m"}, "s, min, h, d or w"),
        ("rings", {"timezone": "Asia/Tokyo"}, "plain numbers"),
        ("count", {"within": None}, "--time applies to rings, motifs"),
    ],
)
def test_options_that_make_no_sense(command, options, words):
    with pytest.raises(UsageError, match=words):
        bt.summarize([(1, 2, 3, 4)], command, **{"time": 3, "within": 5, **options})


@pytest.mark.parametrize("rows", [[(1, 1, 5)], [(1, 2, 5)], [(1, 2, -5)]], ids=str)
def test_no_rings_make_an_empty_table(rows):
    found = bt.analyze(rows, "rings", time=3, within=5, where="c3 > 0")
    assert (found.summary["rings"], found.table.shape) == (0, (0, 6))
