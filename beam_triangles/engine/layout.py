"""Works out how a graph is cut up, from its size and the memory budget."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from beam_triangles.engine.event_types import EventTypes
from beam_triangles.engine.keys import Keys
from beam_triangles.engine.label import Label

_BYTES_PER_NODE = 80  # A task takes this much at its peak for each node of a colour.
_BYTES_PER_BATCH_RECORD = 128

# Tasks grow as the cube of the colours, and a Python worker alone takes far more than this.
# So a smaller budget is followed only as far as _FEW_COLOURS.
SMALL_BUDGET = 16 << 20
_FEW_COLOURS = 8
RECORDS_WORTH_A_TASK = 100_000
_USUAL_RECORDS_PER_NODE = 32
_SHARDS_PER_WORKER, _NAMES_WORTH_A_SHARD = 8, 1_000_000  # Smaller shards take less memory.

BITSET_DIVISOR = 4  # One part in this many of a join task's budget is for the hubs' bitsets.
_BYTES_PER_BAND_ROW = 24
_WIDEST_BAND = 2**31
_MOST_RECORDS_PER_SPARSE_NODE = 8  # With more, whole rows of blocks would take too many colours.
_JOIN_TASKS_PER_WORKER = 8  # A runner deals tasks out without knowing how long they take.


class ColumnTypes(NamedTuple):
    """Holds the types of those columns of a table that only the data can tell."""

    ids: str
    groups: tuple[str, ...] = ()
    events: EventTypes | None = None
    record_keys: str = "int64"


class Layout(NamedTuple):
    """Says how a graph is cut up. A node's 32-bit code sorts as its id, and hashes to a colour."""

    colours: int = 1
    batches: int = 0
    records: int = 0
    id_type: str = "int64"
    lowest_id: int = 0  # With no name shards, a code is the id minus this.
    name_shards: int = 0  # These number text ids, and integers that span more than 32 bits.
    nodes: int = 0  # This is an estimate.
    code_span: int = 2**32  # This estimates how many codes lie in the ranges that are in use.
    id_width: int = 0  # This is the mean number of characters.
    bands: int = 1  # A band is a set of colours whose blocks the join stitches side by side.
    tasks_per_band: int = 1  # Each of these join tasks walks its own set of colours in turn.
    joins_rows: bool = False  # If so, the graph is sparse, and a join task has a row of blocks.
    keys: Keys | None = None  # If there are keys, they take the place of the ids.
    group_shards: int = 1
    keeps_ids: bool = True  # If not, the tables of nodes have no ids, as nothing would read them.
    events: EventTypes | None = None
    record_key_type: str = "int64"

    @property
    def has_ids_as_codes(self) -> bool:
        return not (self.name_shards or self.lowest_id or self.keys)

    @property
    def space_bits(self) -> int:
        """Return how many low bits of a code tell apart the nodes of one id, and not colours."""
        return self.keys.space_bits if self.keys else 0

    @property
    def types(self) -> ColumnTypes:
        if self.keys is None:
            return ColumnTypes(self.id_type, (), self.events, self.record_key_type)
        groups = self.keys.joined_types or (self.keys.group_type,)
        return ColumnTypes(self.keys.id_types[0], groups, self.events, self.record_key_type)

    def partitions(self, directed: bool) -> Iterator[Label]:
        pairs = itertools.product(range(self.colours), repeat=2)
        return (Label(row=a, column=b) for a, b in pairs if directed or a <= b)

    def partition_count(self, directed: bool) -> int:
        return self.colours**2 if directed else self.colours * (self.colours + 1) // 2


def batch_records(budget: int) -> int:
    return min(long_batch_records(budget), 1 << 21)


def long_batch_records(budget: int) -> int:
    """Return the records of a batch with a dictionary, as an id is shuffled once for each batch."""
    return min(max(budget // _BYTES_PER_BATCH_RECORD, 1 << 14), 1 << 24)


class Needs(NamedTuple):
    """Holds the bytes that a task takes at its peak for each record, column and node."""

    per_record: int = 28  # This is for each record of a block.
    per_record_of_row: int = 0  # This is for each record of a row of blocks.
    per_band_record: int = 8
    per_column: int = 0  # This is for each column of a band.
    per_node: int = _BYTES_PER_NODE  # This is for each node of a colour.
    per_joined_record: int = 0  # This is for each record of a row of blocks, if rows can be joined.

    def task_bytes(self, records: int, nodes: int, colours: int, id_bytes: int = 0) -> int:
        of_colour = self.per_record_of_row * records + (self.per_node + 3 * id_bytes) * nodes
        return self.per_record * records // colours**2 + of_colour // colours

    def colours(self, records: int, nodes: int, budget: int, workers: int, id_bytes: int) -> int:
        """Return the fewest colours whose tasks fit the budget and keep the workers busy."""
        tasks = min(workers, records // RECORDS_WORTH_A_TASK)
        colours = 1
        while True:
            allowed = budget if colours < _FEW_COLOURS else max(budget, SMALL_BUDGET)
            fits = self.task_bytes(records, nodes, colours, id_bytes) <= allowed
            if fits and Layout(colours).partition_count(directed=False) >= tasks:
                return colours
            colours += 1

    def favours_rows(self, records: int, nodes: int, colours: int) -> bool:
        """Tell whether a row of a block would have under two edges, so that many would be empty."""
        is_sparse = records < min(2 * colours, _MOST_RECORDS_PER_SPARSE_NODE) * nodes
        return self.per_joined_record > 0 and is_sparse and colours > 1 and nodes < _WIDEST_BAND

    def for_rows(self, id_bytes: int) -> "Needs":
        """Return the needs of a join whose tasks have whole rows of blocks."""
        per_record_of_row = self.per_joined_record + id_bytes
        return self._replace(
            per_record=0, per_record_of_row=per_record_of_row, per_node=_BYTES_PER_NODE // 2
        )

    def likely_colours(self, records: int, budget: int, workers: int) -> int:
        """Guess the colours before the number of nodes is known."""
        return self.colours(records, records // _USUAL_RECORDS_PER_NODE, budget, workers, 0)

    def in_bands(self, layout: Layout, records: int, budget: int, workers: int) -> Layout:
        """Choose the fewest bands and join tasks that fit the budget and keep the workers busy."""
        colours, wanted = layout.colours, _JOIN_TASKS_PER_WORKER * workers
        nodes = layout.nodes // colours + 1
        room = budget - budget // BITSET_DIVISOR - _BYTES_PER_BAND_ROW * nodes
        member = self.per_band_record * records // colours**2 + self.per_column * nodes + 1
        members = min(room // member, _WIDEST_BAND // nodes, colours**3 // (2 * workers))
        bands = -(-colours // max(members, 1))
        tasks = min(-(-wanted // (colours * bands)), colours)
        return layout._replace(bands=bands, tasks_per_band=tasks)


def choose_name_shards(names: int, id_bytes: int, budget: int, workers: int) -> int:
    """Return the number of name shards. `names` counts an id once for each batch that has it."""
    size = names * (3 * id_bytes + _BYTES_PER_NODE)
    shards = min(size // budget, max(size // SMALL_BUDGET, _FEW_COLOURS)) + 1
    even = min(_SHARDS_PER_WORKER * workers, names // _NAMES_WORTH_A_SHARD)
    return max(shards, even, min(workers, names // RECORDS_WORTH_A_TASK))
