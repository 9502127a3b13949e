"""An attribute of any fixed width travels with its edge, though no stage knows its name."""

import numpy as np
import pytest

from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout, Needs
from beam_triangles.engine.stage import Task
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph import partition, spill
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.partition import Fragment
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.table.edges import WEIGHT
from tests import oracle
from tests.support import summary_of, timeless

RECORDS = oracle.random_records(1, nodes=50, records=6000)
DTYPES = {
    "one of 8 bytes": {"time": "int64"},
    "one narrower": {"kind": "uint16"},
    "several": {"time": "int64", "kind": "float32"},
}


def mark(sources, targets):
    """Return a value that tells each edge apart, whichever way it points."""
    return 100 * np.minimum(sources, targets) + np.maximum(sources, targets)


@pytest.fixture
def stored(monkeypatch):
    """Collect every block that a task stores, by its folder."""
    blocks, store_all = {}, Task.store_all

    def watched(task, folder, contents):
        made = store_all(task, folder, contents)
        blocks.setdefault(folder, []).extend(made)
        return made

    monkeypatch.setattr(Task, "store_all", watched)
    monkeypatch.setattr(Workspace, "free", lambda *_: None)
    monkeypatch.setattr("beam_triangles.engine.workspace._INLINE_BYTES", 2**40)
    return blocks


@pytest.mark.one_of_each
@pytest.mark.parametrize("dtypes", DTYPES.values(), ids=DTYPES)
@pytest.mark.parametrize("merge", [None, "count"])
@pytest.mark.parametrize("ids", [int, lambda node: node << 40], ids=["narrow", "numbered"])
def test_attributes_follow_their_edges_into_the_bands(
    write, tmp_path, monkeypatch, stored, dtypes, merge, ids
):
    add = spill.Spill._add

    def add_with_attributes(self, batch):
        nodes = batch.ids.to_numpy() // ids(1)
        marks = {name: mark(nodes[0::2], nodes[1::2]).astype(t) for name, t in dtypes.items()}
        return add(self, batch._replace(attributes={**batch.attributes, **marks}))

    def check(block, sources, targets):
        assert (WEIGHT in block.attributes) == bool(merge)
        for name, dtype in dtypes.items():
            assert block.attributes[name].dtype == dtype
            assert np.array_equal(block.attributes[name], mark(sources, targets))

    def fixed(_needs, layout, *_):
        return layout._replace(colours=3, bands=1)

    path, options = write([(ids(a), ids(b)) for a, b in RECORDS]), {"merge": merge}
    monkeypatch.setattr(Needs, "in_bands", fixed)
    expected = timeless(summary_of("features", path, **options))
    stored.clear()
    monkeypatch.setattr(spill.Spill, "_add", add_with_attributes)
    monkeypatch.setattr(spill, "batch_records", lambda budget: 4096)
    monkeypatch.setattr(partition, "_BYTES_PER_RECORD", 2**40)  # Repeats are merged in rounds.
    assert timeless(summary_of("features", path, **options)) == expected

    nodes = np.zeros((3, 50), np.int64)  # by colour and number
    for table in stored[Folder.NODES]:
        found = table.read(Names).ids.to_numpy() // ids(1)
        nodes[table.label.colour, : len(found)] = found
    if ids is int:
        for fragment in (block.read(Fragment) for block in stored[Folder.FRAGMENTS]):
            check(fragment, fragment.pairs[0::2], fragment.pairs[1::2])
    for block in map(SparseBlock.load, stored[Folder.BLOCKS] + stored[Folder.MERGED_BLOCKS]):
        row, column = block.label.row, block.label.column
        check(block, nodes[row, block.sources()], nodes[column, block.targets])
    for band in map(SparseBlock.load, stored[Folder.BANDS]):
        check(band, nodes[band.label.row, band.sources()], nodes.T.ravel()[band.targets])


@pytest.mark.parametrize("edges", [0, 5, 50_000], ids=["empty", "inline", "in a file"])
def test_a_stored_sparse_block_keeps_its_attributes(tmp_path, edges):
    targets = np.arange(edges, dtype=np.uint32)
    attributes = {WEIGHT: targets / 7, "time": targets.astype("M8[s]"), "offsets": targets % 2 > 0}
    block = SparseBlock(Label(), np.array([0, edges], np.uint32), targets, edges, attributes)
    contents = [(block.label, block.stored())]
    [stored] = Workspace(str(tmp_path)).store(Folder.BLOCKS, Layout(), contents)
    loaded = SparseBlock.load(stored).attributes
    assert list(loaded) == list(attributes)
    for name, values in attributes.items():
        assert loaded[name].dtype == values.dtype
        assert np.array_equal(loaded[name], values)
    assert SparseBlock.load(stored.only("offsets", "sources", "targets")).attributes == {}
