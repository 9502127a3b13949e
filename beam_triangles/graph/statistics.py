"""Learns about the records as they are read, and chooses the layout from that."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.engine.keys import Keys
from beam_triangles.engine.layout import Layout, Needs, batch_records, choose_name_shards
from beam_triangles.graph.attributes import SECONDS
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.event_statistics import EventStatistics
from beam_triangles.graph.sample import NodeSample
from beam_triangles.id_arrays import BYTES, TEXT
from beam_triangles.kernels import numbers

# Groups are numbered by a list, which every block carries, only if that is short.
_MOST_LISTED_GROUPS, _MOST_LISTED_CHARACTERS = 64, 1024
_FEW_GROUPS = 1 << 18  # One task can add up this many.
_MOST_SPACE_BITS = 12  # All the nodes of one id then have one colour, so they must be few.
_ROOM_PER_ID = 4  # Shards are uneven, so they need this many codes for each id that is expected.


class Range(NamedTuple):
    """Describes the range of some ids or groups."""

    has_text: bool = False
    bounds: tuple[int, ...] = ()  # These are the lowest and the highest of the integers.

    @classmethod
    def of(cls, values: pa.Array) -> "Range":
        if id_arrays.is_text(values):
            return cls(has_text=True)
        return cls(bounds=(int(values.to_numpy().min()), int(values.to_numpy().max())))

    @property
    def lowest(self) -> int:
        return min(self.bounds, default=0)

    @property
    def span(self) -> int:
        return max(self.bounds, default=0) - self.lowest + 1

    @property
    def type(self) -> str:
        highest = max(self.bounds, default=0)
        return TEXT if self.has_text else id_arrays.narrowest_type(self.lowest, highest)

    @property
    def is_long(self) -> bool:
        """Tell whether such values cannot be their own codes."""
        return self.type == TEXT or self.span > 2**32

    def merged(self, other: "Range") -> "Range":
        bounds = self.bounds + other.bounds
        return Range(self.has_text or other.has_text, bounds and (min(bounds), max(bounds)))


class Plan(NamedTuple):
    layout: Layout
    splitters: pa.Array  # At these ids or keys, one name shard ends and the next begins.
    events: EventStatistics | None = None


@dataclass
class Statistics:
    """Describes records."""

    records: int = 0
    batches: int = 0
    batch_nodes: int = 0  # A node counts once for every batch that it is in.
    ids: Range = Range()
    sources: Range | None = None  # In a two-mode table, the sources have a type of their own.
    groups: Range | None = None
    few_groups: frozenset[int | str] | None = frozenset()  # None means too many to list.
    sample: NodeSample = field(default_factory=NodeSample)
    id_sample: NodeSample = field(default_factory=NodeSample)  # This ignores groups and kinds.
    events: EventStatistics | None = None
    has_text_keys: bool = False  # These are the values of `--key`.

    @classmethod
    def of(cls, batch: StoredBatch, most_records: int, kinds: int) -> "Statistics":
        """Describe a batch. Batches usually grow to `most_records`; two-mode ones have 2 kinds."""
        if batch.ids is None:
            ids = Range(bounds=(batch.base, batch.base + int(batch.endpoints.max())))
        else:
            ids = Range.of(batch.ids)
        statistics = cls(records=batch.records, batches=1, ids=ids)
        if kinds > 1:
            is_settled = batch.has_text_sources or not ids.has_text
            statistics.sources = ids if is_settled else _range_of_sources(batch)
        if batch.groups is not None:
            statistics.groups = Range.of(batch.groups)
            statistics.few_groups = _if_few(batch.groups[: _MOST_LISTED_GROUPS + 1].to_pylist())
        statistics.has_text_keys = bool(batch.record_keys and id_arrays.is_text(batch.record_keys))
        if SECONDS in batch.attributes:
            statistics.events = EventStatistics.of(batch)
        of_ids = np.empty(0, np.uint64) if batch.ids is None else id_arrays.hashes_of(batch.ids)
        bare = batch._replace(group_places=None, groups=None)
        statistics.sample = statistics.id_sample = NodeSample.of(bare, of_ids, most_records, 1)
        if batch.groups is not None or kinds > 1:
            statistics.sample = NodeSample.of(batch, of_ids, most_records, kinds)
        statistics.batch_nodes = statistics.nodes
        return statistics

    @property
    def nodes(self) -> int:
        return self.sample.estimate

    def merge(self, other: "Statistics") -> "Statistics":
        self.records += other.records
        self.batches += other.batches
        self.batch_nodes += other.batch_nodes
        self.ids = self.ids.merged(other.ids)
        if other.sources is not None:
            self.sources = other.sources.merged(self.sources or Range())
        if other.groups is not None:
            self.groups = other.groups.merged(self.groups or Range())
        if self.few_groups is not None:
            theirs = other.few_groups
            self.few_groups = None if theirs is None else _if_few([*self.few_groups | theirs])
        self.has_text_keys |= other.has_text_keys
        if other.events is not None:
            self.events = other.events.merged(self.events) if self.events else other.events
        self.sample = self.sample.merged(other.sample)
        self.id_sample = self.id_sample.merged(other.id_sample)
        return self

    def typed_as(self, whole: "Statistics") -> "Statistics":
        """Describe some of the records, with the types that all of them call for."""
        events = (
            self.events
            and whole.events
            and whole.events._replace(sample=self.events.sample, key_bytes=self.events.key_bytes)
        )
        sizes = ("records", "batches", "batch_nodes", "sample", "id_sample")
        return replace(whole, events=events, **{name: getattr(self, name) for name in sizes})

    def regardless_of_batches(self, budget: int, workers: int) -> "Statistics":
        """Bound `batch_nodes` by what every run of the job agrees on, so that all lay out alike."""
        usual = min(
            2 * self.records, self.nodes * (self.records // batch_records(budget) + workers)
        )
        return replace(self, batch_nodes=max(usual, self.batch_nodes // 2))

    def lay_out(
        self, budget: int, workers: int, needs: Needs, sorted_for: int, shows_ids: bool
    ) -> Plan:
        """Choose the layout. The readers have sorted batches for `sorted_for` colours, if any."""
        keys, names = self._keys()
        numbers_keys = keys is not None and not keys.space_bits
        name_type = BYTES if keys and numbers_keys and not keys.span else names.type
        sample = self._sampled_names(keys).cast(name_type).sort()
        keeps_ids = shows_ids or numbers_keys  # Such keys are all that tells a node's group.
        id_bytes, splitters = 0, sample[:0]
        if names.is_long:
            id_bytes = sample.nbytes // max(len(sample), 1) or 8
            shards = choose_name_shards(self.batch_nodes, id_bytes, budget, workers)
            shards = max(min(shards, len(sample)), 1)
            splitters = sample.take(np.arange(1, shards) * len(sample) // shards)
        sizes = self.records, self.nodes, budget, workers, id_bytes * keeps_ids
        colours = needs.colours(*sizes)
        if joins_rows := needs.favours_rows(self.records, self.nodes, colours):
            colours = needs.for_rows(id_bytes * keeps_ids).colours(*sizes)
        if not names.is_long and not keys and colours <= sorted_for <= colours + colours // 4:
            colours = sorted_for
        formatted = "".join(str(node.id) for node in self.sample.nodes.values()).encode()
        layout = Layout(
            colours=colours,
            batches=self.batches,
            records=self.records,
            id_type=name_type,
            lowest_id=names.lowest,
            name_shards=len(splitters) + 1 if names.is_long else 0,
            nodes=self.nodes,
            code_span=self._code_span(keys, names),
            id_width=len(formatted) // max(len(self.sample.nodes), 1),
            joins_rows=joins_rows,
            keys=keys,
            group_shards=1 if self._most_groups() <= _FEW_GROUPS else colours,
            keeps_ids=keeps_ids,
            record_key_type=TEXT if self.has_text_keys else "int64",
        )
        return Plan(needs.in_bands(layout, self.records, budget, workers), splitters, self.events)

    def _code_span(self, keys: Keys | None, names: Range) -> int:
        if not names.is_long:
            return names.span
        if keys and keys.space_bits:
            return self.id_sample.estimate << keys.space_bits
        return self.nodes

    def _most_groups(self) -> int:
        """Return how many numbers the groups need."""
        if self.groups is None:
            return 1
        if self.few_groups is not None:
            return len(self.few_groups)
        return 2**64 if self.groups.type == TEXT else self.groups.span

    def _keys(self) -> tuple[Keys | None, Range]:
        """Return the keys, if ids do not tell nodes apart, and the range of what is numbered."""
        if self.groups is None and self.sources is None:
            return None, self.ids
        id_types = (self.ids.type,) if self.sources is None else (self.sources.type, self.ids.type)
        keys = Keys(id_types, self.groups.type if self.groups else "")
        listed = _typed(self.few_groups or (), keys.group_type or TEXT).unique().sort()
        numbered = keys._replace(
            lowest_group=self.groups.lowest if self.groups else 0,
            listed_groups=tuple(listed.to_pylist()),
        )
        spaces = self._most_groups() * keys.kinds
        space_bits = max((spaces - 1).bit_length(), 1)
        if self.ids.is_long and len(set(id_types)) == 1 and self._has_room_for(space_bits):
            return numbered._replace(space_bits=space_bits), self.ids
        count = spaces * self.ids.span
        if self.ids.type == TEXT or count >= 2**63:
            return keys, Range(has_text=True)
        as_integers = numbered._replace(span=self.ids.span, lowest_id=self.ids.lowest)
        return as_integers, Range(bounds=(0, count - 1))

    def _has_room_for(self, space_bits: int) -> bool:
        codes = _ROOM_PER_ID * self.id_sample.generous_estimate << space_bits
        return space_bits <= _MOST_SPACE_BITS and codes <= 2**32

    def _sampled_names(self, keys: Keys | None) -> pa.Array:
        if keys and keys.space_bits:
            return _typed([node.id for node in self.id_sample.nodes.values()], self.ids.type)
        nodes = self.sample.nodes.values()
        ids = _typed([node.id for node in nodes], self.ids.type)
        if keys is None:
            return ids
        spaces = np.array([node.kind for node in nodes], np.int64)
        if not keys.group_type:
            return keys.join(ids, spaces, None)
        groups = _typed([node.group for node in nodes], keys.group_type)
        return keys.join(ids, spaces + keys.kinds * np.arange(len(nodes)), groups)


def _typed(values: Collection[int | str | None], wanted_type: str) -> pa.Array:
    return pa.array([str(v) if wanted_type == TEXT else v for v in values], wanted_type)


def _if_few(groups: Collection[int | str]) -> frozenset[int | str] | None:
    if len(groups) > _MOST_LISTED_GROUPS:
        return None
    is_short = sum(len(str(group)) for group in groups) <= _MOST_LISTED_CHARACTERS
    return frozenset(groups) if is_short else None


def _range_of_sources(batch: StoredBatch) -> Range:
    """Return the range of the sources of a batch that has text ids, perhaps only as items."""
    assert batch.ids is not None
    is_source = np.zeros(len(batch.ids), bool)
    is_source[batch.endpoints[::2]] = True
    sources = id_arrays.to_arrays(batch.ids.filter(is_source))
    spellings, values, negatives = numbers.read_numbers(*sources)
    if (spellings != numbers.PLAIN).any():
        return Range(has_text=True)
    lowest = values.view(np.int64)[negatives].min(initial=0)
    return Range(bounds=(int(lowest), int(values[~negatives].max(initial=0))))
