"""Reads what the comments and size lines of Matrix Market, KONECT, SNAP and others declare."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.headers import kinds
from beam_triangles.sources.text.head import Head
from beam_triangles.sources.text.refusals import SampleRows, all_whole

_MOST_NODES = 2**32 - 1
_MATRIX_COLUMNS = (("value", 2), ("weight", 2))
_KONECT_COLUMNS = (("weight", 2), ("time", 3), ("timestamp", 3))


class Preamble(NamedTuple):
    format: str = ""
    role: Role = Role.RECORDS
    size_lines: int = 0  # So many of the first rows give sizes, and are no records.
    nodes: range | None = None
    records: int | None = None
    announced_records: int | None = None
    suspected_records: int | None = None
    aliases: tuple[tuple[str, int], ...] = ()  # These are the attributes' names and places.
    error_if_one_mode: str = ""  # It is set if the two columns number different nodes.

    @property
    def is_plain(self) -> bool:
        """Say whether a header may follow, and the endpoints may be in any columns."""
        return self.format in ("", "SNAP")


def checked_nodes(name: str, nodes: int) -> range:
    if nodes > _MOST_NODES:
        raise InputError(f"{name} declares {nodes:,} nodes; the limit is {_MOST_NODES:,}")
    return range(1, nodes + 1)


def read_preamble(name: str, head: Head, rows: SampleRows, options: ReadOptions) -> Preamble:
    comments = head.comments
    first = comments[0].lower() if comments else ""
    if re.match(r"%+\s*matrixmarket", first):
        return _matrix_market(name, first, comments, rows)
    if konect := re.match(r"%\s*(sym|asym|bip)\b", first):
        if "dynamic" in first.split():
            raise InputError(
                f"{name} is a dynamic KONECT network, in which a record may delete an edge: "
                "export the edges that it has at one time"
            )
        size = _numbers(comments[1].lstrip("%").split()) if len(comments) > 1 else None
        role = Role.SYMMETRIC if konect[1] == "sym" else Role.RECORDS
        announced = size[0] if size else None
        preamble = Preamble("KONECT", role, announced_records=announced, aliases=_KONECT_COLUMNS)
        if konect[1] != "bip" or options.columns:
            return preamble
        error = (
            f"{name} is a bipartite KONECT network: its two columns number different nodes, "
            f"and it has no triangles. {kinds.remedy()}"
        )
        return preamble._replace(error_if_one_mode=error)
    size = _numbers(rows[0]) if rows else None
    is_sized = size and (size[0] == size[1] or ".mtx" in name.lower() and size[2] == len(rows) - 1)
    if size and is_sized and _fits(rows[1:], max(size[:2])):
        narrower = len(rows) > 1 and all(len(row) == 2 for row in rows[1:])
        if narrower or ".mtx" in name.lower():
            return _matrix_market(name, "", comments, rows)
    snap = re.search(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})\b", "\n".join(comments))
    return Preamble("SNAP", announced_records=int(snap[1])) if snap else Preamble()


def read_sizes(head: Head, rows: SampleRows) -> Preamble:
    """Detect counts above the edges: one or two lone numbers, or a line of nodes and edges."""
    lines = next((n for n, row in enumerate(rows[:3]) if len(row) > 1 or not all_whole([row])), 0)
    lines = lines or int(len(rows) > 1 and len(rows[0]) == 2 and all_whole(rows[:1]))
    sizes, body = [int(cell) for row in rows[:lines] for cell in row], rows[lines:]
    if not sizes or not body:
        return Preamble()
    ids = {cell for row in body for cell in row[:2]}
    highest = max(map(int, ids)) if all_whole([list(ids)]) else 0
    holds_nodes = sizes[0] >= max(len(ids), highest)
    if len(sizes) == 1:
        counts_edges = sizes[0] == len(body) if head.complete else sizes[0] > len(body)
        return Preamble(size_lines=1) if holds_nodes or counts_edges else Preamble()
    if lines == 2:
        return Preamble(size_lines=2, announced_records=sizes[1] if holds_nodes else None)
    # This line has the shape of an edge, so it takes more to tell it from one.
    nodes, edges = sizes
    is_narrower = all(len(row) > 2 for row in body) or not highest
    if head.complete:
        fits = edges == len(body) and (is_narrower or edges > nodes or nodes == len(ids))
        if fits and holds_nodes and (len(body) > 4 or is_narrower):
            return Preamble(size_lines=1, records=edges)
    elif holds_nodes and (is_narrower or edges > nodes):
        if edges / 8 < head.estimated_records < edges * 4:
            return Preamble(size_lines=1, records=edges)
    return Preamble(suspected_records=edges + 1 if edges > 4 else None)


def _matrix_market(name: str, banner: str, comments: Sequence[str], rows: SampleRows) -> Preamble:
    if "array" in banner.split():
        raise InputError(
            f"{name} is a dense Matrix Market array, an adjacency matrix: "
            "save it in coordinate format"
        )
    role = Role.SYMMETRIC if re.search("symmetric|hermitian", banner) else Role.RECORDS
    size = _numbers(rows[0]) if rows else None
    # Network Repository comments the size line out, or leaves it off.
    commented = _numbers(comments[-1].lstrip("%").split()) if comments else None
    if size and commented and not (size[0] == size[1] and _fits(rows[1:], size[0])):
        size = None
    declared = size or commented
    if not declared:
        if not rows:
            raise InputError(f"{name} is cut short: it has a Matrix Market banner and no size line")
        return Preamble("Matrix Market", role, aliases=_MATRIX_COLUMNS)
    height, width, entries = declared
    size_lines = int(bool(size))
    preamble = Preamble("Matrix Market", role, size_lines, records=entries, aliases=_MATRIX_COLUMNS)
    if height == width:
        return preamble._replace(nodes=checked_nodes(name, height))
    return preamble._replace(
        error_if_one_mode=f"{name} is a {height} x {width} Matrix Market matrix: a graph needs a "
        "square one, or its size line is missing. To link the rows that share columns, use the "
        "command `project`"
    )


def _numbers(cells: Sequence[str]) -> list[int] | None:
    return list(map(int, cells)) if len(cells) == 3 and all_whole([cells]) else None


def _fits(rows: SampleRows, nodes: int) -> bool:
    ids = [cell for row in rows for cell in row[:2]]
    return all_whole([ids]) and all(1 <= int(id_) <= nodes for id_ in ids)
