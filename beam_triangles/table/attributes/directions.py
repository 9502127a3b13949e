"""Finds and reads a column that says which edges are undirected, as Gephi's `Type` does."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.kernels.compiler import Array
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.values.numbers import TRUTHS, as_flags
from beam_triangles.table.where.condition import ValueType

_ONE_WAY, _BOTH_WAYS = ("directed", ""), ("undirected", "mutual")
_FLAG = re.compile(r"(?i)(is[_ ]?)?(?P<negated>un)?directed")  # Such a column holds booleans.


def direction_column(sampled: Sequence[InspectedPart]) -> str | None:
    for part in sampled:
        for place, name in enumerate(part.names.all_names):
            if name and _gives_directions(part, place, name):
                return name
    return None


def undirected_rows(cells: Cells) -> Array:
    """Flag the undirected edges. An empty cell leaves its edge directed."""
    if flag := _FLAG.fullmatch(cells.column.title):
        return cells.spread(cells.truths.known & (cells.truths.values == bool(flag["negated"])))
    words = pc.utf8_lower(pc.utf8_trim_whitespace(cells.texts)).fill_null("")
    one_way, both_ways = (
        as_flags(pc.is_in(words, pa.array(some, words.type))) for some in (_ONE_WAY, _BOTH_WAYS)
    )
    cells.reject(cells.spread(~one_way & ~both_ways), "neither Directed nor Undirected")
    return cells.spread(both_ways)


def _gives_directions(part: InspectedPart, place: int, name: str) -> bool:
    if part.stored(place) is not ValueType.TEXT:
        return bool(_FLAG.fullmatch(name)) and part.stored(place) is not ValueType.TIME
    words = [cell.strip().lower() for cell in part.values(place)]
    if _FLAG.fullmatch(name):
        return 2 * sum(word in TRUTHS for word in words) > len(words)
    known = [word for word in words if word in (*_ONE_WAY, *_BOTH_WAYS)]
    return 2 * len(known) > len(words) and set(known) != {"mutual"}
