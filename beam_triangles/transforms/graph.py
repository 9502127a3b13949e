"""Preprocessing: batches -> cells without repeats -> node tables.

A cell holds the edges between two colours. Edges are shuffled once, into their cell, and stay
there: degrees travel to the edges, not edges to the degrees.
"""

from functools import partial
from typing import NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks import nodes as node_arrays
from beam_triangles.blocks.cell import LEFT, RIGHT, build_cell
from beam_triangles.blocks.ids import Role
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.tally import links_of
from beam_triangles.kernels.routing import route
from beam_triangles.transforms.degrees import tabulate_nodes
from beam_triangles.transforms.flow import Flow, Results, Task, by_label, colour_count
from beam_triangles.transforms.numbering import Numbered, load_codes

_BYTES_PER_CELL_RECORD = 14


class Graph(NamedTuple):
    """A graph without loops and repeats. Counters are named after `links`."""

    directed: bool
    cells: PCollection  # (left colour, right colour): sparse rows, numbered within the cell
    ends: PCollection  # (left colour, right colour, side): those numbers' nodes
    nodes: PCollection  # (colour,): see `blocks.nodes`

    @property
    def links(self) -> str:
        return links_of(self.directed)

    @property
    def shelves(self) -> list[str]:
        """The scratch that `orient` is the last to read."""
        return [f"cells of {self.links}", f"ends of {self.links}"]


def build_graph(flow: Flow, numbered: Numbered, directed: bool, alone: bool = True) -> Graph:
    """`alone` says that no other graph is built from the same batches."""
    links = links_of(directed)
    routed = flow.stage(
        f"Route {links}",
        {name: (getattr(numbered, name), by_label(0)) for name in ("narrow", "places", "codes")},
        partial(_route, directed=directed),
        ["pieces"],
        tasks=lambda layout: layout.batches,
        frees=["distinct"],
    )
    simplified = flow.stage(
        f"Simplify {links}",
        {"pieces": (routed["pieces"], by_label(0, 1))},
        partial(_simplify, directed=directed),
        ["cells", "degrees"],
        tasks=partial(Layout.cell_count, directed=directed),
        frees=["batches", "places", "codes"] if alone else [],
    )
    counted = flow.stage(
        f"Count degrees of {links}",
        {"degrees": (simplified["degrees"], by_label(0)), "names": (numbered.names, by_label(0))},
        partial(tabulate_nodes, directed=directed),
        ["nodes", "ends"],
        tasks=colour_count,
        frees=[f"pieces of {links}"],
    )
    return Graph(directed, simplified["cells"], counted["ends"], counted["nodes"])


def names_of(name: str, graph: Graph) -> PCollection:
    """The node tables cut down to what `Names.load` reads."""
    return graph.nodes | name >> beam.Map(node_arrays.only_names)


def _route(task: Task, directed: bool) -> Results:
    codes, shift, role = load_codes(task)
    links, colours = links_of(directed), task.layout.colours
    if directed and role == Role.SYMMETRIC:
        pairs = codes.reshape(-1, 2)
        mirrored = pairs[pairs[:, 0] != pairs[:, 1], ::-1]
        task.tally.add("mirrored", len(mirrored))
        codes = np.concatenate([codes, mirrored.ravel()])
    pairs = np.empty_like(codes)
    starts, loops = route(codes, shift, colours, directed, pairs)
    if role != Role.DECLARED:
        task.tally.add((links, "self_loops"), loops)
    pieces = [
        ((a, b), [pairs[2 * starts[a * colours + b] : 2 * starts[a * colours + b + 1]]])
        for a, b in task.layout.cells(directed)
    ]
    for piece in task.store_all(f"pieces of {links}", pieces):
        yield "pieces", piece


def _simplify(task: Task, directed: bool) -> Results:
    links, (left, right), layout = links_of(directed), task.key, task.layout
    # In a fixed order, so that a second attempt numbers the cell as the first did.
    pieces = sorted(task["pieces"], key=lambda piece: piece.parts[0].checksum)
    most_records = task.settings.task_memory // _BYTES_PER_CELL_RECORD
    cell = build_cell(pieces, layout.nodes // layout.colours, most_records, left == right)
    task.tally.add((links, "duplicates"), cell.duplicates)
    task.tally.add((links, "kept"), len(cell.targets))
    yield (
        "cells",
        task.store(
            f"cells of {links}",
            task.key,
            cell.offsets,
            cell.targets,
            cell.left_codes,
            cell.right_codes,
        ),
    )
    degrees = [
        ((left, left, right, LEFT), [cell.left_codes, np.diff(cell.offsets)]),
        ((right, left, right, RIGHT), [cell.right_codes, cell.right_degrees]),
    ]
    for block in task.store_all(f"degrees of {links}", degrees):
        yield "degrees", block
