"""Each rolling window gives what a separate run on its records does."""

import random
from collections import Counter
from datetime import date, datetime, timedelta

import networkx as nx
import pandas as pd
import pytest

import beam_triangles as bt
from beam_triangles import InputError, UsageError
from tests import oracle
from tests.in_process import run_here

FIRST_DAY = date(2024, 3, 27)  # Amsterdam's clocks change on the fifth day.


def payments(name=int, rows=500):
    rng, days = random.Random(4), [0, 1, 2, 3, 4, 5, 9]
    start = datetime(2024, 3, 27)
    times = [
        start + timedelta(days=rng.choice(days), hours=rng.choice([0, 1, 23])) for _ in range(rows)
    ]
    return pd.DataFrame(
        {
            "source": [name(rng.randrange(14)) for _ in times],
            "target": [name(rng.randrange(14)) for _ in times],
            "amount": [rng.randrange(1, 9) for _ in times],
            "kind": [rng.choice(["card", "wire"]) for _ in times],
            "time": pd.to_datetime(times).tz_localize("Europe/Amsterdam"),
        }
    )


def windows_of(frame, window):
    """Each window's name and records."""
    for last in (FIRST_DAY + timedelta(days=n) for n in range(10)):
        first = FIRST_DAY if window == "all" else last - timedelta(days=window - 1)
        if len(inside := frame[frame.time.dt.date.between(first, last)]):
            yield str(last), inside


def by_day(frame, command, window, group_by="time", **options):
    options |= {"every": "day", "window": window, "timezone": "Europe/Amsterdam"}
    return bt.analyze(frame, command, group_by=group_by, **options)


def rows_of(table):
    return sorted(tuple(row.values()) for row in table.to_pylist())


@pytest.mark.parametrize("window", [1, 3, "all"])
@pytest.mark.parametrize(
    "name", [int, "n{}".format, lambda n: n << 40], ids=["int", "text", "long"]
)
@pytest.mark.one_of_each
def test_counts_agree_with_networkx(window, name):
    frame = payments(name)
    found, expected = by_day(frame, "count", window), []
    for day, inside in windows_of(frame, window):
        graph = oracle.graph_of(list(zip(inside.source, inside.target, strict=True)))
        expected.append((day, len(graph), len(graph.edges), sum(nx.triangles(graph).values()) // 3))
    assert [row[:4] for row in rows_of(found.table)] == expected
    copies = sum(len(inside) for _, inside in windows_of(frame, window))
    assert found.summary["counters"]["window_copies"] == copies - len(frame)


def test_weights_in_the_windows_of_each_group():
    frame = payments("n{}".format, rows=120)
    found = by_day(frame, "simplify", 5, ["kind", "time"], weight="amount", order="id")
    expected = Counter()
    for day, inside in windows_of(frame, 5):
        for row in inside[inside.source != inside.target].itertuples():
            expected[(row.kind, day, *sorted((row.source, row.target)))] += row.amount
    assert rows_of(found.table) == sorted((*edge, weight) for edge, weight in expected.items())


@pytest.mark.extended
@pytest.mark.parametrize("command", ["features", "project", "suggest", "list", "similarity"])
def test_each_window_of_each_group_is_a_filtered_run(command):
    frame, options = payments("n{}".format, rows=120), {"columns": "source,target"}
    found = by_day(frame, command, 5, ["kind", "time"], task_memory="6KB", **options)
    expected = [
        (kind, day, *row)
        for day, inside in windows_of(frame, 5)
        for kind, records in inside.groupby("kind")
        for row in rows_of(bt.analyze(records, command, **options).table)
    ]
    assert rows_of(found.table) == [pytest.approx(row) for row in sorted(expected)]


def test_a_window_of_hours_has_the_hour_that_the_clocks_repeat():
    times = pd.date_range("2024-10-26 23:30Z", periods=4, freq="h")
    frame = pd.DataFrame({"source": range(4), "target": range(1, 5), "time": times})
    options = {"every": "hour", "window": 2, "timezone": "Europe/Amsterdam"}
    table = bt.analyze(frame, group_by="time", **options).table
    hours = ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]
    assert table["group"].to_pylist() == [f"2024-10-27T{hour}" for hour in hours]
    assert table["edges"].to_pylist() == [1, 2, 2, 2]


def test_a_vast_window_is_warned_of_with_its_factor(write):
    path = write("source,target,step\n1,2,0\n2,3,0\n3,1,0\n4,5,19999\n", "steps.csv")
    flags = path, "--group_by=step", "--every=1", "--json", "--quiet"
    done = run_here(*flags, "--window=all")
    assert "--window multiplies the records by 15,000, to 60,001" in done.stderr
    assert '"triangles": 20000' in done.stdout
    assert "multiplies" not in run_here(*flags, "--window=4").stderr


def test_copies_beyond_one_batch():
    rows = [(1, 2, 0), (2, 3, 0), (3, 1, 0), (4, 5, 19_999)]
    summary = bt.summarize(rows, group_by=3, every=1, window="all", task_memory="2MB")
    assert (summary["groups"], summary["triangles"]) == (20_000, 20_000)


def test_too_many_periods_and_no_periods_are_refused():
    with pytest.raises(InputError, match="--window takes up to .* from 0 to 16777216"):
        bt.summarize([(1, 2, 0), (2, 3, 2**24)], group_by=3, every=1, window=2)
    with pytest.raises(UsageError, match="--window counts periods"):
        bt.summarize([(1, 2, 0)], group_by=3, window=2)


def test_no_records_make_no_windows():
    summary = bt.summarize([(1, 2, 0)], group_by=3, every=1, window=2, where="c3 > 0")
    assert summary["groups"] == 0
