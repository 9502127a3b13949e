"""Graphs that overflow 32 bits or drown a naive join."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from beam_triangles.graph import partition
from beam_triangles.kernels.rows import sparse_rows
from tests.support import outcome_of, read_table, summary_of

LEAVES = range(2, 100_002)


def test_more_triangles_than_31_bits_hold(tmp_path):
    sources, targets = np.triu_indices(2346, 1)
    pyarrow.parquet.write_table(pa.table({"a": sources, "b": targets}), tmp_path / "k.parquet")
    assert summary_of("count", tmp_path / "k.parquet")["triangles"] == 2_149_201_880


def test_a_hub_with_more_pairs_than_31_bits_hold(write, tmp_path):
    star = [(0, leaf) for leaf in range(1, 70_001)] + [(1, 2)]
    summary_of("clustering", write(star), output=tmp_path / "out")
    assert min(read_table(tmp_path / "out", "clustering")) == (0, 70_000, 1, 1 / 2_449_965_000)


@pytest.mark.parametrize("strategy", ["block", "wedge"])
def test_two_hubs_that_share_their_leaves(write, strategy):
    records = [(0, 1)] + [(hub, leaf) for hub in (0, 1) for leaf in LEAVES]
    summary = summary_of("count", write(records), strategy=strategy)
    assert (summary["triangles"], summary["counters"]["wedges"]) == (100_000, 100_000)


def test_a_user_in_the_middle_of_ten_billion_paths(write, tmp_path):
    path = write([(0, leaf) for leaf in LEAVES] + [(-leaf, 0) for leaf in LEAVES])
    top = summary_of("reach", path)["top"]
    assert top == [{"node": -leaf, "reach": 100_001} for leaf in LEAVES[:-11:-1]]
    summary_of("reach", path, top="all", output=tmp_path / "out")
    assert sum(reach == 100_001 for _, reach in read_table(tmp_path / "out", "reach")) == 100_000
    cycles = summary_of("cycles", path)
    assert (cycles["paths2"], cycles["counters"]["directed_wedges"]) == (10**10, 0)


def test_one_edge_fifty_million_times(write, monkeypatch):
    held_at_once = []

    def watched(sources, targets, *more):
        rows = sparse_rows(sources, targets, *more)
        held_at_once.append(sources.nbytes + targets.nbytes + rows.targets.nbytes)
        return rows

    monkeypatch.setattr(partition, "sparse_rows", watched)
    path = write(gzip.compress(b"1 2\n" * 1_000_000, 1) * 50, "repeats.gz")
    summary = outcome_of("count", path, task_memory="64MB").summary
    assert (summary["edges"], summary["counters"]["duplicates"]) == (1, 49_999_999)
    assert max(held_at_once) < 64 << 20
