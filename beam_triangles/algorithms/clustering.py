"""Finds each node's triangles and local clustering coefficient."""

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, OrientInBands, SumByNode
from beam_triangles.algorithms.join.actions import CountByNode
from beam_triangles.algorithms.node_statistics import ratio
from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.stage import Figures, Results, Task
from beam_triangles.graph import NumberNodes, Records, Simplify, charts
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings


class _Count(CounterName):
    COEFFICIENTS = "their sum"
    BRANCHING = "nodes with two neighbours or more"


def stages(records: Records) -> PCollection:
    blocks = records | NumberNodes(CountByNode.needs) | Simplify() | OrientInBands()
    return blocks | EmitWedges() | CloseWedges(CountByNode()) | SumByNode(_rows)


def _rows(task: Task, nodes: Nodes, triangles: Array) -> Results:
    return task.rows(nodes.ids, nodes.degrees, triangles, coefficients(task, nodes, triangles))


def coefficients(task: Task, nodes: Nodes, triangles: Array) -> Array:
    """Return triangles / (degree (degree - 1) / 2), or 0 for a degree under 2, and note the sum."""
    degrees = nodes.degrees
    pairs = degrees * (degrees - 1.0) / 2
    fractions = ratio(triangles, pairs)
    task.counters.add_fractions(_Count.COEFFICIENTS, fractions)
    task.counters.add(_Count.BRANCHING, np.count_nonzero(degrees > 1))
    charts.note_triangles(task, nodes, triangles, fractions)
    return fractions


def figures(counters: Counters, settings: Settings) -> Figures:
    found, more = count.figures(counters, settings)
    for name, nodes in (("", found["nodes"]), ("_degree_2_plus", counters[_Count.BRANCHING])):
        found[f"average_clustering{name}"] = counters.mean_fraction(_Count.COEFFICIENTS, nodes)
    return found, more
