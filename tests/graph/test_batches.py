"""A reader's batch gives its ids back exactly, however it keeps them."""

import numpy as np
import pyarrow as pa
import pytest

from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph import spill
from beam_triangles.graph.batch import OpenBatch, StoredBatch
from beam_triangles.graph.numbering import Distinct
from beam_triangles.graph.statistics import Statistics
from beam_triangles.id_arrays import TEXT
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch
from tests import oracle
from tests.support import outcome_of

PARTS = {
    "small": ("int64", [[5, 0], [2**32 - 1, 5]], False),
    "negative": ("int64", [[7, 3], [-9, 7]], False),
    "across a multiple of 2^32": ("int64", [[2**40 + 1, 2**40 - 1], [2**40 - 2**31, 2**40]], False),
    "the widest span that is narrow": ("int64", [[1, 2], [2**32, 2]], False),
    "one wider": ("int64", [[0, 2], [2**32, 2], [0, 1]], True),
    "narrow and far out at first": ("int64", [[-(2**63), 1 - 2**63], [2**63 - 1, -(2**63)]], True),
    "unsigned": ("uint64", [[2**64 - 1, 2**64 - 2], [0, 2**64 - 1]], True),
    "unsigned and small at first": ("uint64", [[1, 2], [2**64 - 1, 1]], True),
    "text": (TEXT, [["a", "b"], ["b", "ab"]], True),
}


def closed(id_type, parts):
    batch = OpenBatch(Role.RECORDS)
    for part in parts:
        batch.add(EdgeBatch(pa.array(part, id_type)))
    return batch.close()


@pytest.mark.parametrize("case", PARTS)
def test_ids_come_back_as_they_were_added(case):
    id_type, parts, has_dictionary = PARTS[case]
    stored = closed(id_type, parts)
    assert stored.ids_of(stored.endpoints).to_pylist() == [each for part in parts for each in part]
    assert (stored.ids is not None) == has_dictionary


def test_a_dictionary_that_grows_keeps_each_id_once():
    random = np.random.default_rng(1)
    ids = random.choice(random.integers(0, 2**62, 400_000), 1_000_000)
    stored = closed("int64", np.split(ids, 10))
    assert np.array_equal(stored.ids_of(stored.endpoints), ids)
    assert len(stored.ids) == len(set(ids.tolist()))


@pytest.mark.parametrize("spell", [lambda n: n << 40, "user{}".format], ids=["wide", "text"])
def test_a_reader_ships_a_long_id_once(write, monkeypatch, spell):
    monkeypatch.setattr(spill, "batch_records", lambda budget: 4096)
    records = oracle.random_records(1, nodes=100, records=20_000)
    outcome = outcome_of("count", write([(spell(a), spell(b)) for a, b in records]))
    assert outcome.summary["triangles"] == len(oracle.node_iterator(records))
    [numbering] = (cost for cost in outcome.details["stages"] if cost["stage"] == "Number")
    assert numbering["bytes_in"] < 100 * 16


def test_a_dictionary_is_dropped_where_almost_every_id_is_new():
    batch, ids = OpenBatch(Role.RECORDS), np.random.default_rng(2).integers(0, 2**62, 1 << 18)
    for part in np.split(ids, 4):
        batch.add(EdgeBatch(pa.array(part)))
    assert not batch.has_dictionary
    batch.add(EdgeBatch(pa.array(ids[:10])))
    stored = batch.close()
    assert np.array_equal(stored.ids, np.unique(ids))
    assert np.array_equal(stored.ids_of(stored.endpoints), np.append(ids, ids[:10]))


@pytest.mark.parametrize("longest", [255, 256, 65_536])
@pytest.mark.parametrize("cut", [(0, 0), (0, 2), (1, 4), (4, 4)], ids=str)
def test_a_slice_of_stored_ids_is_read_alone(longest, cut):
    ids = pa.array(["a", "bb", "c" * longest, "d"], TEXT)
    [block] = Workspace().store(Folder.BATCHES, Layout(), [(Label(), Distinct(ids))])
    assert block.slice_of("ids", ids, *cut).read(Distinct).ids == ids[slice(*cut)]


@pytest.mark.parametrize(
    ("groups", "ids", "space_bits"),
    [(1, 10, 1), (4096, 10, 12), (4097, 10, 0), (4096, 2**18, 0)],
)
def test_few_groups_share_their_ids_codes_while_there_is_room(groups, ids, space_bits):
    names = pa.array(np.arange(ids) << 33)
    places = np.arange(groups, dtype=np.uint32)
    batch = StoredBatch(
        Role.RECORDS, places.repeat(2) % 10, names, 0, {}, places, pa.array(places, "int64")
    )
    plan = Statistics.of(batch, 1 << 21, 1).lay_out(1 << 30, 2, Needs(), 0, False)
    assert plan.layout.space_bits == space_bits
