"""Lets readers sort their batches by edge partition. `routing` says why."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block, checksum_of
from beam_triangles.engine.layout import Layout
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import Partitioning, route
from beam_triangles.kernels.rows import NOTHING_CARRIED
from beam_triangles.sources.batches import Role


class SortedBatch(NamedTuple):
    """Holds a batch in order of edge partition. It can be read as a StoredBatch, or as Cuts."""

    role: int
    endpoints: Array
    colours: int
    directed: bool
    loops: int
    starts: Array
    checksums: Array


class Cuts(NamedTuple):
    loops: int
    starts: Array  # Item row * colours + column is the first record of that partition.
    checksums: Array  # Each is that of one partition's endpoints.


def can_be_sorted(batch: StoredBatch) -> bool:
    """Tell whether a batch's endpoints are the ids themselves, and it has nothing else."""
    is_bare = batch.ids is None and not batch.attributes and batch.groups is None
    return is_bare and batch.base == 0 and batch.role == Role.RECORDS


def sorted_by_partition(batch: StoredBatch, colours: int, directed: bool) -> SortedBatch:
    endpoints = np.empty_like(batch.endpoints)
    starts, loops = route(
        batch.endpoints, 0, Partitioning(colours, directed), endpoints, NOTHING_CARRIED
    )
    checksums = np.array([checksum_of(endpoints[a:b]) for a, b in pairwise(2 * starts)], np.uint64)
    return SortedBatch(batch.role, endpoints, colours, directed, loops, starts, checksums)


def is_sorted_for(block: Block, layout: Layout, directed: bool) -> bool:
    if not (block.path and block.has("starts") and layout.has_ids_as_codes):
        return False
    return (block.fact("colours"), block.fact("directed")) == (layout.colours, directed)
