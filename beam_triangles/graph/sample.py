"""Draws a fair sample of distinct nodes by their k minimum hashes, and so estimates how many."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beam_triangles import id_arrays
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.kernels import hashing
from beam_triangles.kernels.compiler import Array, u64

_SIZE = 4096
_HASHES = 2**64
_MISSED_AT_MOST = 64  # A small sample is short of its expected size by fewer nodes than this.


class SampledNode(NamedTuple):
    id: int | str
    group: int | str | None
    kind: int


@dataclass
class NodeSample:
    """Holds every node that hashes below `ceiling`, by its hash."""

    ceiling: int = _HASHES
    nodes: dict[int, SampledNode] = field(default_factory=dict)

    @classmethod
    def of(cls, batch: StoredBatch, of_ids: Array, most_records: int, kinds: int) -> "NodeSample":
        """Sample a batch. `of_ids` has the hashes of its `ids`, if it has any."""
        ceiling = _HASHES * _SIZE // (2 * most_records)
        return cls(ceiling, _below(ceiling, batch, of_ids, kinds))

    @property
    def estimate(self) -> int:
        return len(self.nodes) * _HASHES // self.ceiling

    @property
    def generous_estimate(self) -> int:
        return (len(self.nodes) + _MISSED_AT_MOST) * _HASHES // self.ceiling

    def merged(self, other: "NodeSample") -> "NodeSample":
        nodes, ceiling = self.nodes | other.nodes, min(self.ceiling, other.ceiling)
        if len(nodes) > _SIZE:
            ceiling = min(ceiling, sorted(nodes)[_SIZE])
        return NodeSample(ceiling, {key: node for key, node in nodes.items() if key < ceiling})


def _below(ceiling: int, batch: StoredBatch, of_ids: Array, kinds: int) -> dict[int, SampledNode]:
    if batch.ids is not None and batch.groups is None and kinds == 1:  # Each id is one node.
        batch = batch._replace(endpoints=np.arange(len(batch.ids), dtype=np.uint32))
    spaces, of_spaces = np.empty(0, np.uint32), np.empty(0, np.uint64)
    if batch.groups is not None or kinds > 1:
        of_groups = np.zeros(1, "u8") if batch.groups is None else id_arrays.hashes_of(batch.groups)
        spaces = batch.spaces(kinds)
        of_spaces = np.add.outer(of_groups, np.arange(kinds, dtype=np.uint64)).ravel()
    base = u64(batch.base % 2**64)
    endpoints = hashing.HashedEndpoints(batch.endpoints, base, of_ids, spaces, of_spaces)
    places, hashes = hashing.sampled_endpoints(endpoints, u64(ceiling - 1))
    hashes, firsts = np.unique(hashes, return_index=True)
    places = places[firsts]
    ids = batch.ids_of(batch.endpoints[places]).to_pylist()
    groups = [None] * len(ids)
    if batch.groups is not None:
        groups = batch.groups.take(spaces[places] // kinds).to_pylist()
    nodes = map(SampledNode, ids, groups, (places % kinds).tolist())
    return dict(zip(hashes.tolist(), nodes, strict=True))
