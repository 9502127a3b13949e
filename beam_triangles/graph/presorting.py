"""Batches that their readers have sorted by cell already. See `preprocessing.routing`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block, checksum_of
from beam_triangles.engine.layout import Layout
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import route
from beam_triangles.kernels.rows import NOTHING_CARRIED
from beam_triangles.sources.batches import Role


class SortedBatch(NamedTuple):
    """It can be read as a StoredBatch too, and as Cuts."""

    role: int
    endpoints: Array
    colours: int
    directed: bool
    loops: int
    starts: Array
    checksums: Array


class Cuts(NamedTuple):
    loops: int
    starts: Array  # in records, of each cell: row * colours + column
    checksums: Array  # of each cell's ends


def can_be_sorted(batch: StoredBatch) -> bool:
    """Whether its ends are the ids themselves, and all that it has."""
    is_bare = batch.ids is None and not batch.attributes and batch.groups is None
    return is_bare and batch.base == 0 and batch.role == Role.RECORDS


def sorted_by_partition(batch: StoredBatch, colours: int, directed: bool) -> SortedBatch:
    endpoints = np.empty_like(batch.endpoints)
    starts, loops = route(batch.endpoints, 0, colours, directed, endpoints, NOTHING_CARRIED)
    checksums = np.array([checksum_of(endpoints[a:b]) for a, b in pairwise(2 * starts)], np.uint64)
    return SortedBatch(batch.role, endpoints, colours, directed, loops, starts, checksums)


def is_sorted_for(block: Block, layout: Layout, directed: bool) -> bool:
    if not (block.path and block.has("starts") and layout.has_ids_as_codes):
        return False
    return (block.fact("colours"), block.fact("directed")) == (layout.colours, directed)
