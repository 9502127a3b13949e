"""A block that is dropped, repeated or damaged in any shuffle must fail the job."""

import itertools
import threading
from pathlib import Path

import apache_beam as beam
import pytest

from beam_triangles import DataLossError, TrianglesError, files
from beam_triangles.engine.stage import shuffle
from beam_triangles.graph import spill
from tests import oracle
from tests.algorithms.test_rows import lay_out
from tests.support import needed_options, summary_of, timeless

RECORDS = oracle.random_records(8, nodes=40, records=300)
NAMED = [(f"n{a}", f"n{b}") for a, b in RECORDS]
JOBS = {
    "count": ("count", RECORDS, {}),
    "text ids": ("clustering", NAMED, {}),
    "wedge": ("count", RECORDS, {"strategy": "wedge"}),
    "broadcast": ("count", RECORDS, {"strategy": "broadcast"}),
    "support": ("support", RECORDS, {}),
    "list": ("list", RECORDS, {}),
    "simplify": ("simplify", RECORDS, {}),
    "cycles": ("cycles", RECORDS, {}),
    "reach": ("reach", RECORDS, {}),
    "census": ("census", RECORDS, {}),
    "suggest": ("suggest", RECORDS, {}),
    "project": ("project", RECORDS, {}),
    "score": ("score", RECORDS, needed_options("score")),
    "only": ("clustering", RECORDS, {"only": RECORDS[0][0]}),
    "constraint": ("features", RECORDS, {"measures": "constraint,in_records"}),
    "rings": ("rings", RECORDS, needed_options("rings")),
    "motifs": ("motifs", RECORDS, needed_options("motifs") | {"group_by": 1, "every": 10**6}),
}
SHUFFLES = {
    "count": ["Encode", "Route edges", "Simplify edges", "Count degrees of edges"]
    + ["Orient and stitch edges", "Join"],
    "text ids": ["Encode", "Number", "Route edges", "Sum by node"],
    "wedge": ["Materialise wedges", "Join"],
    "broadcast": ["Join"],
    "support": ["Count wedges (degree)", "Sum by edge"],
    "list": ["Estimate rows", "Join"],
    "simplify": ["Name edges"],
    "census": ["Orient arcs (degree)", "Merge layers", "Stitch bands", "Count corners"],
    "suggest": ["Build inverted indexes", "Rank candidates"],
    "project": ["List pairs"],
    "score": ["Intersect neighbours", "Sum by pair"],
    "only": ["Mark neighbours"],
    "constraint": ["Sum by edge", "Measure nodes"],
    "rings": ["Join events", "Name nodes", "List rings"],
    "motifs": ["Route events", "Count groups", "Sum by node"],
    "cycles": ["Simplify arcs", "Join"],
    "reach": ["Class followers", "Bound reach", "Count likely users", "Count likely users: sum"]
    + ["Count likely users: choose", "Count other users", "Rank users"],
}


def damaged(element):
    key, chunk = element
    block = chunk.block
    if block.data:
        block = block._replace(data=bytes([block.data[0] ^ 1]) + block.data[1:])
    else:
        block = block._replace(layout=block.layout._replace(nodes=-1))
    return [(key, chunk._replace(block=block))]


FAULTS = {"drop": lambda element: [], "repeat": lambda element: [element] * 2, "damage": damaged}


def strike_once(monkeypatch, stage, fault, skip=0):
    """Tamper with one element after it has been booked as sent."""
    send, turn, lock, struck = shuffle.Send.process, itertools.count(), threading.Lock(), []

    def process(self, block):
        for element in send(self, block):
            with lock:
                worth_it = self._shuffle == stage and (block.data or stage == "Join")
                hit = (worth_it or (self._shuffle == stage and not block.size)) and next(
                    turn
                ) == skip
            if hit:
                struck.append(element)
            yield from fault(element) if hit else [element]

    monkeypatch.setattr(shuffle.Send, "process", process)
    return struck


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("job", "stage"), [(j, s) for j in SHUFFLES for s in SHUFFLES[j]])
@pytest.mark.one_of_each
def test_a_fault_in_a_shuffle_of_blocks(write, tmp_path, monkeypatch, job, stage, fault):
    command, records, options = JOBS[job]
    struck = strike_once(monkeypatch, stage, FAULTS[fault])
    with pytest.raises(DataLossError):
        summary_of(command, write(records), output=tmp_path / "out", task_memory="6KB", **options)
    assert struck
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("command", "stage"), [("count", "Join"), ("support", "Sum by edge")])
def test_a_fault_in_the_join_by_rows(write, tmp_path, monkeypatch, command, stage, fault):
    lay_out(monkeypatch, joins_rows=True, colours=3)
    struck = strike_once(monkeypatch, stage, FAULTS[fault])
    with pytest.raises(DataLossError):
        summary_of(command, write(RECORDS), output=tmp_path / "out" if command != "count" else None)
    assert struck


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_one_chunk_of_a_block(write, monkeypatch, fault):
    monkeypatch.setattr(shuffle, "CHUNK_BYTES", 64)
    assert summary_of("count", write(RECORDS))["triangles"] == len(oracle.node_iterator(RECORDS))
    struck = strike_once(monkeypatch, "Simplify edges", FAULTS[fault], skip=2)
    with pytest.raises(DataLossError):
        summary_of("count", write(RECORDS))
    assert struck[0][1].places > 2


@pytest.mark.parametrize("fault", ["drop", "repeat", "damage"])
@pytest.mark.parametrize("place", [0, 1], ids=["parts", "splits"])
def test_a_fault_in_a_shuffle_of_the_readers(write, monkeypatch, place, fault):
    turn, reshuffle = itertools.count(), beam.Reshuffle

    def cut(task):
        return task._replace(split=task.split._replace(stop=99))

    def shorter(element):
        what, rest = element
        if place == 0:
            return [([part._replace(size=part.size - 9) for part in what], rest)]
        return [(cut(what), rest)]

    def faulty():
        strike = shorter if fault == "damage" else FAULTS[fault]
        return reshuffle() | beam.FlatMap(strike) if next(turn) == place else reshuffle()

    monkeypatch.setattr(beam, "Reshuffle", faulty)
    with pytest.raises(TrianglesError, match="lost or repeated|changed while it was read"):
        summary_of("count", write(RECORDS))


@pytest.mark.parametrize("harm", ["flip", "cut", "remove"])
@pytest.mark.parametrize(
    "subfolder",
    ["batches", "fragments", "partitions", "endpoints", "blocks", "bands"],
)
@pytest.mark.one_of_each
def test_a_damaged_scratch_file(write, monkeypatch, subfolder, harm):
    write_file = files.write

    def harmful(path, parts):
        write_file(path, parts)
        if f"/{subfolder}/" in path:
            data = Path(path).read_bytes()
            Path(path).write_bytes(bytes([data[0] ^ 4]) + data[1:] if harm == "flip" else data[:99])
            if harm == "remove":
                Path(path).unlink()

    monkeypatch.setattr(files, "write", harmful)
    monkeypatch.setattr(spill, "can_be_sorted", lambda batch: subfolder != "batches")
    with pytest.raises(DataLossError):
        summary_of("count", write(oracle.random_records(1, nodes=30_000, records=60_000)))


def test_a_repeated_bundle_counts_once(write):
    path = write(NAMED)
    once = summary_of("clustering", path, task_memory="6KB")
    retried = summary_of("clustering", path, "--direct_runner_bundle_repeat=1", task_memory="6KB")
    assert timeless(retried) == timeless(once)
