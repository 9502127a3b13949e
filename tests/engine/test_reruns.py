"""An engine may run any stage again and mix the two attempts, so both must give the same."""

import random

import pytest

from beam_triangles.engine.stage import context as context
from beam_triangles.engine.stage import shuffle
from beam_triangles.graph import spill
from beam_triangles.runners.spark import steady_reshuffle
from tests import oracle
from tests.support import summary_of

RECORDS = oracle.random_records(5, nodes=3000, records=40_000)  # three batches
FIGURES = ("nodes", "edges", "triangles", "triplets")
IDS = {"numbers": RECORDS, "text": [(f"n{a}", f"n{b}") for a, b in RECORDS]}


@pytest.mark.parametrize(
    ("command", "ids"),
    [("support", "text"), pytest.param("reach", "numbers", marks=pytest.mark.extended)],
)
def test_every_stage_sends_the_same_however_its_input_arrives(write, monkeypatch, command, ids):
    path, send, sent = write(IDS[ids]), shuffle.Send.process, []

    def process(self, block):
        for key, chunk in send(self, block):
            sent[-1].append((self._shuffle, key, chunk[:2], chunk.block._replace(path="")))
            yield key, chunk

    def receive(stage, key, values, counters):
        values = list(values)
        random.Random(len(sent)).shuffle(values)
        return shuffle.receive(stage, key, values, counters)

    monkeypatch.setattr(shuffle, "CHUNK_BYTES", 20_000)
    monkeypatch.setattr(shuffle.Send, "process", process)
    monkeypatch.setattr(context, "receive", receive)
    for _ in range(2):
        sent.append([])
        summary_of(command, path, task_memory="512KB")
    assert len({key for stage, key, _, _ in sent[0] if stage == "Encode"}) > 2
    assert sorted(sent[0]) == sorted(sent[1])


@pytest.mark.parametrize("ids", IDS)
def test_batches_of_the_same_content_all_count(write, monkeypatch, ids):
    records, receive, met = IDS[ids][:3000], shuffle.receive, []
    once = summary_of("count", write(records))

    def counting_receive(stage, *group):
        blocks = receive(stage, *group)
        met.extend([len(blocks)] * (stage == "Encode"))
        return blocks

    def add_alone(self, batch, add=spill.Spill._add):
        yield from add(self, batch)
        yield from self._flush()

    monkeypatch.setattr(shuffle, "CHUNK_BYTES", 500)
    monkeypatch.setattr(spill.Spill, "_add", add_alone)
    monkeypatch.setattr(context, "receive", counting_receive)
    thrice = summary_of("count", [write(records, f"{copy}.txt") for copy in range(3)])
    assert met == [3]
    assert [thrice[name] for name in FIGURES] == [once[name] for name in FIGURES]
    assert thrice["counters"]["duplicates"] > 2 * once["edges"]


def test_sparks_reshuffle_gives_one_order_however_its_input_arrives():
    def dealt(pieces):
        deal = steady_reshuffle._Deal()
        deal.start_bundle()
        return [keyed for piece in pieces for keyed in deal.process(piece)]

    def bundle(attempt):
        keyed = [*dealt(range(50)), *dealt(range(50, 100)), *dealt(range(100, 150))]
        random.Random(attempt).shuffle(keyed)
        in_order = steady_reshuffle._InOrder()
        in_order.start_bundle()
        for key, value in keyed:
            assert not list(in_order.process((key, [value])))
        return [piece.value for piece in in_order.finish_bundle()]

    assert bundle(1) == bundle(2)
    assert sorted(bundle(1)) == list(range(150))
    assert len({key for key, _ in dealt(range(50))}) == 50
