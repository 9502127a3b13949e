"""Adds up each group's figures from the tables of nodes, as counters would not hold a million."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.pvalue import PCollection

from beam_triangles import id_arrays
from beam_triangles.engine import group_keys
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters, exact_sum, expect
from beam_triangles.engine.dictionary import encode
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.result_table import group_labels
from beam_triangles.engine.stage import Context, Results, Task
from beam_triangles.engine.stage.addresses import by_shard
from beam_triangles.graph import charts
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import add_at

GROUPS = "groups"  # `send_group_sums` yields to this output.


class _Groups(NamedTuple):
    groups: pa.Array


class _Sums(NamedTuple):
    """Holds sums over some of the nodes of each group."""

    groups: pa.Array
    nodes: Array
    endpoints: Array
    corners: Array | None = None  # These are the corners of triangles.
    triplets: Array | None = None


def groups_of(layout: Layout, codes: Array, keys: pa.Array) -> tuple[Array, pa.Array]:
    """Return each node's place among some distinct groups, and those groups."""
    assert layout.keys
    if layout.space_bits:
        spaces, groups = layout.keys.spaces_of_codes(codes)
        return spaces // np.uint32(layout.keys.kinds), groups
    return encode(layout.keys.groups(keys))


def send_group_sums(task: Task, nodes: Nodes, triangles: Array | None = None) -> Results:
    """Send the sums over the nodes of a task's colour to the shards of their groups."""
    places, groups = groups_of(task.layout, nodes.codes, nodes.ids)

    def total(values: Array) -> Array:
        sums = np.zeros(len(groups), np.uint64)
        add_at(sums, places, values)
        return sums

    degrees = nodes.degrees
    sums = _Sums(groups, total(np.ones_like(degrees)), total(degrees))
    if triangles is not None:
        triplets = degrees * (degrees.astype(np.uint64) - np.uint64(1)) >> np.uint64(1)
        sums = sums._replace(corners=total(triangles), triplets=total(triplets))
    sums = _taken(sums, np.flatnonzero(sums.nodes))
    shard_of = id_arrays.hashes_of(sums.groups) % np.uint64(task.layout.group_shards)
    shards = [
        (task.key._replace(shard=shard), _taken(sums, np.flatnonzero(shard_of == shard)))
        for shard in range(task.layout.group_shards)
    ]
    yield from task.emit(GROUPS, Folder.RESULTS, shards)


def sum_by_group(context: Context, sums: PCollection) -> PCollection:
    """Count the groups, and return the table of `count` if the sums have triangles."""
    inputs = {"sums": (sums, by_shard)}
    return context.table("Sum by group", inputs, _total, _shard_count)


def send_groups(task: Task, batch: Block) -> Results:
    """Send a batch's groups to `count_groups`, for a command that makes no tables of nodes."""
    assert task.layout.keys
    groups = batch.read(_Groups).groups.cast(task.layout.keys.group_type)
    shard_of = id_arrays.hashes_of(groups) % np.uint64(task.layout.group_shards)
    shards = [
        (Label(shard=shard), _Groups(groups.filter(shard_of == shard)))
        for shard in range(task.layout.group_shards)
    ]
    return task.emit(GROUPS, Folder.RESULTS, shards)


def count_groups(context: Context, groups: PCollection) -> None:
    context.stage("Count groups", {"groups": (groups, by_shard)}, _count, tasks=_shard_count)


def _count(task: Task) -> None:
    _, groups = encode(pa.concat_arrays([block.read(_Groups).groups for block in task["groups"]]))
    task.counters.add(Count.GROUPS, len(groups))


def _shard_count(layout: Layout) -> int:
    return layout.group_shards


def audit_groups(counters: Counters, links: str) -> int:
    """Check that every node is in one group, and return the number of groups."""
    expect("nodes in groups", counters[Count.NODES, links], counters[Count.NODES_IN_GROUPS])
    return counters[Count.GROUPS]


def _total(task: Task) -> Results:
    sums = _added_up([block.read(_Sums) for block in task["sums"]])
    columns = group_keys.apart(sums.groups, task.layout.types.groups)
    by_name = {str(number): column for number, column in enumerate(columns)}
    order = pc.sort_indices(pa.table(by_name), [(name, "ascending") for name in by_name])
    sums = _taken(sums, order.to_numpy())
    task.counters.add(Count.GROUPS, len(sums.groups))
    task.counters.add(Count.NODES_IN_GROUPS, exact_sum(sums.nodes))
    figures = {"nodes": sums.nodes, task.settings.declaration.links: sums.endpoints // 2}
    if sums.corners is not None and sums.triplets is not None:
        expect("triangles that leave their group", 0, int(np.count_nonzero(sums.corners % 3)))
        closed = sums.corners / np.maximum(sums.triplets, 1)
        figures |= {"triangles": sums.corners // 3, "triplets": sums.triplets}
        figures["transitivity"] = closed
        yield from task.rows(sums.groups, *figures.values())
    if task.settings.report:
        table = pa.table(
            {"group": group_labels(sums.groups, task.settings, task.layout), **figures}
        )
        is_a_timeline = len(task.settings.group_by) == 1 and not task.settings.has_bare_periods
        charts.note_groups(task.counters, table, task.settings.every if is_a_timeline else None)


def _added_up(parts: list[_Sums]) -> _Sums:
    """Add these sums up, so that each group comes once."""
    places, groups = encode(pa.concat_arrays([part.groups for part in parts]))
    totals = {}
    for name in _Sums._fields[1:]:
        if getattr(parts[0], name) is not None:
            totals[name] = np.zeros(len(groups), np.uint64)
            np.add.at(totals[name], places, np.concatenate([getattr(p, name) for p in parts]))
    return _Sums(groups, **totals)


def _taken(sums: _Sums, places: Array) -> _Sums:
    return _Sums._make(None if field is None else field.take(places) for field in sums)
