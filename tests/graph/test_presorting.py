"""Readers sort their batches for the likely colours. Right or wrong, the answer is the same."""

import gzip
from collections import Counter

import pytest

from beam_triangles.engine.layout import Needs
from beam_triangles.settings import make_settings
from beam_triangles.sources import file_source
from beam_triangles.sources.file_source import FileSource
from beam_triangles.table.reading.transform import Input
from tests import oracle
from tests.support import outcome_of, read_table

RECORDS = oracle.random_records(4, nodes=3000, records=20_000)  # enough to go through scratch
ARCS, TRIANGLES = set(RECORDS), oracle.node_iterator(RECORDS)
ROUNDS = [round_ for a, b, c in TRIANGLES for round_ in ((a, b, c), (a, c, b))]
FOUND = {
    "clustering": TRIANGLES,
    "cycles": [(a, b, c) for a, b, c in ROUNDS if {(a, b), (b, c), (c, a)} <= ARCS],
}
LATE_IDS = {"none": [], "negative": [(-1, 0)], "wide": [(2**40, 0)]}


@pytest.mark.one_of_each
@pytest.mark.parametrize("late", LATE_IDS)
@pytest.mark.parametrize("guess", [4, 5, 3, 9])
@pytest.mark.parametrize("command", ["clustering", "cycles"])
def test_any_guess_gives_the_same(write, tmp_path, monkeypatch, command, guess, late):
    monkeypatch.setattr(Needs, "colours", lambda *_: 4)
    monkeypatch.setattr(Needs, "likely_colours", lambda *_: guess)
    paths = [write(RECORDS), write([*LATE_IDS[late], (7, 7)], "more.txt")]
    records = [*RECORDS, *LATE_IDS[late], (7, 7)]
    outcome = outcome_of(command, paths, output=tmp_path / "out", task_memory="2MB")
    counts = Counter(node for triangle in FOUND[command] for node in triangle)
    nodes = sorted({node for record in records for node in record})
    rows = sorted(read_table(tmp_path / "out", command))
    assert [(row[0], row[-1 if command == "cycles" else 2]) for row in rows] == [
        (node, counts[node]) for node in nodes
    ]
    assert outcome.summary["counters"]["self_loops"] == sum(a == b for a, b in records)


def test_a_good_guess_spares_the_records_a_trip(write):
    stages = outcome_of("count", write(RECORDS)).details["stages"]
    assert [cost["bytes_out"] for cost in stages if cost["stage"] == "Route edges"] == [0]


def test_the_guess_follows_how_well_a_file_is_compressed(tmp_path, monkeypatch):
    monkeypatch.setattr(file_source, "_LARGE_FILE", 1 << 21)
    lines = 1_500_000
    path = tmp_path / "edges.gz"
    text = "".join(f"{10**7 + n // 50} {10**7 + n}\n" for n in range(lines))
    path.write_bytes(gzip.compress(text.encode(), 1))
    found = Input.looked_at(FileSource(make_settings("count", {"input": path}))).estimate
    assert found.records < 0.7 * lines
    assert 0.8 * lines < found.records * found.margin < 1.25 * lines
