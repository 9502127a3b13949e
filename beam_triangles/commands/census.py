"""The triad census. The join sorts the closed triads, and all the others follow from degrees."""

import itertools
import math
from typing import Any

import numpy as np

from beam_triangles.blocks.block import single
from beam_triangles.blocks.counters import (
    Count,
    CounterName,
    Counters,
    exact_sum,
    expect,
    sum_of_pairs,
)
from beam_triangles.blocks.nodes import DEGREES, IN_DEGREES
from beam_triangles.kernels.actions import find_hits, last_mark
from beam_triangles.kernels.cells import BACKWARD, FORWARD, MUTUAL
from beam_triangles.kernels.compiler import ZERO, Array, bare, kernel, u64
from beam_triangles.kernels.walk import walk
from beam_triangles.settings import Settings
from beam_triangles.transforms.join import CloseWedges, EmitWedges, actions
from beam_triangles.transforms.join.tasks import Sweep
from beam_triangles.transforms.preprocessing import (
    Blocks,
    MergeLayers,
    NumberNodes,
    Orient,
    Records,
    Simplify,
)
from beam_triangles.transforms.preprocessing.merge import audit_merge, mutual_pairs
from beam_triangles.transforms.stage import (
    Figures,
    Phase,
    Results,
    Task,
    audit_graph,
    audit_join,
    by_label,
    colour_count,
    only,
)

# A name's digits are its mutual, one-way and empty pairs.
TRIADS = "003 012 102 021D 021U 021C 111D 111U 030T 030C 201 120D 120U 120C 210 300".split()
# By the directions of two links, as seen from the node at which they meet.
_OPEN = {
    (FORWARD, FORWARD): "021D",
    (BACKWARD, BACKWARD): "021U",
    (FORWARD, BACKWARD): "021C",
    (BACKWARD, MUTUAL): "111D",
    (FORWARD, MUTUAL): "111U",
    (MUTUAL, MUTUAL): "201",
}
_TURNED = {FORWARD: BACKWARD, BACKWARD: FORWARD, MUTUAL: MUTUAL}


class _Count(CounterName):
    TRIANGLES = "by the directions of v-u, v-w and u-w"
    CORNERS = "pairs of links that meet, by their open triad"


def stages(records: Records) -> None:
    blocks = (
        records | NumberNodes() | Simplify(directed=True) | Orient(for_bands=True) | MergeLayers()
    )
    blocks | CountCorners()
    blocks | EmitWedges() | CloseWedges(_SortTriangles())


class CountCorners(Phase):
    """nodes -> counters of the pairs of links that meet at them, by direction"""

    def expand(self, graph: Blocks) -> Any:
        nodes = graph.nodes | "Select" >> only(DEGREES, IN_DEGREES)
        inputs = {"nodes": (nodes, by_label(0)), "mutual": (graph.mutual, by_label(0))}
        return graph.context.stage("Count corners", inputs, _count_corners, tasks=colour_count)


def _count_corners(task: Task) -> None:
    (degrees, in_degrees), mutual = single(task["nodes"]).load(), mutual_pairs(task)
    links = {FORWARD: degrees - in_degrees - mutual, BACKWARD: in_degrees - mutual, MUTUAL: mutual}
    for (a, b), name in _OPEN.items():
        pairs = sum_of_pairs(links[a]) if a == b else exact_sum(links[a] * links[b])
        task.counters.add((_Count.CORNERS, name), pairs)


class _SortTriangles(actions.Action):
    def walk(self, task: Task, sweep: Sweep) -> Results:
        closing = sweep.closing()
        # Hits take turns among four tables, so that none waits for the one before it.
        tables, of_marks = np.zeros((4, 64), np.uint64), np.empty(closing.width, np.uint8)
        for legs in map(sweep.legs, sweep.rows):
            directions = tuple(block.directions for block in (*legs, closing))
            state = (actions.rows_and_hits(closing), directions, of_marks, tables)
            actions.walk_with(_sort, task, legs, state)
            del legs, directions, state
        for shape, count in np.ndenumerate(tables.sum(axis=0).reshape(4, 4, 4)):
            task.counters.add((_Count.TRIANGLES, shape), count)
        yield from ()


@bare
def _sort_row(
    state: Any, marks: Array, _v: Any, us: Array, legs: Any, ws: Array, marked: Any
) -> Any:
    closing, (first, second, third), of_marks, tables = state
    for place in range(marked[0], marked[1]):
        of_marks[ws[place]] = second[place] << 2
    total, last = ZERO, last_mark(closing, ws, marked)
    for leg in range(legs[0], legs[1]):
        found, vu = find_hits(closing, marks, us, leg, last), u64(first[leg]) << u64(4)
        for hit in range(found):
            place = closing[2][hit]
            tables[hit & u64(3), vu | u64(of_marks[closing[1][place]]) | u64(third[place])] += 1
        total += found
    return total, legs[1]


@kernel
def _sort(first: Any, second: Any, marks: Array, state: Any, cursor: Array) -> Any:
    return walk(first, second, marks, _sort_row, state, cursor)


def figures(counters: Counters, settings: Settings) -> Figures:
    found, mutual = audit_graph(counters, "arcs"), audit_merge(counters)
    nodes, arcs = found["nodes"], found["arcs"]
    triads = dict.fromkeys(TRIADS, 0) | counters.family(_Count.CORNERS)
    for vu, vw, uw in itertools.product(_TURNED, repeat=3):
        count = counters[_Count.TRIANGLES, (vu, vw, uw)]
        sides = ((vu, vw), (_TURNED[vu], uw), (_TURNED[vw], _TURNED[uw]))
        corners = [_OPEN[min(links), max(links)] for links in sides]
        triads[_closed(corners)] += count
        for name in corners:
            triads[name] -= count
    closed = sum(count for name, count in triads.items() if name[2] == "0")
    expect("triangles sorted by direction", counters[Count.FOUND], closed)
    # A pair makes a triad with every other node, and those not counted yet have no other link.
    for name, digit, pairs in (("102", 0, mutual), ("012", 1, arcs - 2 * mutual)):
        triads[name] = pairs * (nodes - 2) - sum(int(n[digit]) * c for n, c in triads.items())
    triads["003"] = math.comb(nodes, 3) - sum(triads.values())
    expect("the least of the triads", 0, min(0, *triads.values()))
    found |= {"reciprocity": 2 * mutual / arcs if arcs else 0.0, "triads": triads}
    return found, {"wedges": audit_join(counters, "edges", settings)}


def _closed(corners: list[str]) -> str:
    mutual = sum(int(name[0]) for name in corners) // 2
    if mutual == 1:  # the corner without the mutual pair tells which
        return "120" + next(name[3] for name in corners if name[0] == "0")
    return {0: "030T" if "021D" in corners else "030C", 2: "210", 3: "300"}[mutual]
