"""Ranks are those of Python's own sort, whatever the ids and however their sort keys collide."""

import random

import numpy as np
import pyarrow as pa
import pytest

from beam_triangles.engine import ranking
from beam_triangles.id_arrays import BYTES
from tests import oracle
from tests.support import read_table, summary_of

LENGTHS = [0, 1, 6, 7, 8, 14, 15, 31, 32, 33, 64, 127, 128, 129, 300]  # around words and chunks


def assert_ranked(values, id_type):
    ranks, distinct = ranking.ranked(pa.array(values, id_type))
    expected = sorted(set(values))
    assert distinct.to_pylist() == expected
    assert [expected[rank] for rank in ranks] == values


def make_all_keys_collide(monkeypatch):
    monkeypatch.setattr(ranking, "_digits", lambda *_: np.zeros((1, 256), np.uint64))


@pytest.mark.parametrize("collide", [False, True])
@pytest.mark.parametrize("alphabet", [b"\0\1", b"ab", b"\0\xff", bytes(range(256))], ids=len)
def test_texts_with_common_prefixes_and_any_bytes(monkeypatch, alphabet, collide):
    rng = random.Random(alphabet)
    monkeypatch.setattr(ranking, "_SAMPLED_TEXTS", 20)  # Many bytes are then not in the sample.
    if collide:
        make_all_keys_collide(monkeypatch)
    for _ in range(20):
        stems = [bytes(rng.choices(alphabet, k=rng.choice(LENGTHS))) for _ in range(4)]
        texts = [
            rng.choice(stems) + bytes(rng.choices(alphabet, k=rng.randrange(4)))
            for _ in range(rng.choice([1, 2, 600]))
        ]
        assert_ranked(texts, BYTES)


@pytest.mark.parametrize(
    ("id_type", "centres", "spread"),
    [
        ("int64", [0], 1),
        ("int64", [-(2**40)], 3000),  # These take a bit vector.
        ("int64", [5], 2**30),
        ("int64", [0, 2**53], 50),  # The widest that fit in a word with their indexes,
        ("int64", [0, 2**54], 50),  # and then those that differ in dropped bits alone.
        ("int64", [-(2**63), 0, 2**63 - 50], 50),
        ("uint64", [0, 2**63, 2**64 - 50], 50),
    ],
    ids=str,
)
def test_integers_of_any_span(id_type, centres, spread):
    rng = random.Random(spread)
    assert_ranked([rng.choice(centres) + rng.randrange(spread) for _ in range(1000)], id_type)


def test_a_job_keeps_ids_apart_and_in_order_when_all_keys_collide(write, tmp_path, monkeypatch):
    make_all_keys_collide(monkeypatch)
    records = [(f"account-{a}", f"account-{b}") for a, b in oracle.random_records(2)]
    summary = summary_of("list", write(records), output=tmp_path / "out", task_memory="6KB")
    assert sorted(read_table(tmp_path / "out", "list")) == oracle.node_iterator(records)
    assert summary["counters"]["wedges"] == oracle.wedges(records, "degree")
