"""Makes a row of measures for each node, from one reading, one graph and one walk."""

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import node_statistics
from beam_triangles.algorithms.cores import PeelCores, audit_cores, check_estimate
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByNode
from beam_triangles.algorithms.join.profiles import ProfileNodes
from beam_triangles.algorithms.node_statistics import SurveyNodes, ratio, weighted_clustering
from beam_triangles.engine.counters import Count, CounterName, Counters, exact_sum, expect
from beam_triangles.engine.stage import Figures, Results, Task, audit_graph, audit_join
from beam_triangles.engine.stage.addresses import by_colour, to_both_colours
from beam_triangles.graph import MergeLayers, NumberNodes, Orient, Records, Simplify, charts
from beam_triangles.graph.merge import audit_merge, mutual_pairs
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.profiles import CYCLES, TRIANGLES
from beam_triangles.settings import Settings


class _Count(CounterName):
    CYCLES = "as counted at nodes, so thrice each"
    NEIGHBOURS_DEGREES = "their sum"
    SQUARED_DEGREES = "which must be the same"


def stages(records: Records) -> PCollection:
    action = ProfileNodes(records.context.settings.is_weighted)
    arcs = records | NumberNodes(action.needs, check_estimate) | Simplify(directed=True)
    graph = arcs | Orient(for_bands=True) | MergeLayers() | SurveyNodes()
    graph = graph.with_input_for_nodes("cores", (graph | PeelCores()).numbers, by_colour)
    graph = graph.with_input_for_nodes("blocks", graph.blocks, to_both_colours)
    return graph | EmitWedges() | CloseWedges(action) | SumByNode(_rows)


def _rows(task: Task, nodes: Nodes, counts: Array) -> Results:
    degrees = node_statistics.undirected_degrees(task, task.key.colour).astype(np.uint64)
    triangles, cycles = (counts[:, column].astype(np.uint64) for column in (TRIANGLES, CYCLES))
    clustering = ratio(triangles, degrees * (degrees - 1.0) / 2)
    around = node_statistics.neighbours_degrees(task, len(degrees))
    task.counters.add(_Count.CYCLES, exact_sum(cycles))
    task.counters.add(_Count.NEIGHBOURS_DEGREES, exact_sum(around))
    task.counters.add(_Count.SQUARED_DEGREES, exact_sum(degrees * degrees))
    charts.note_triangles(task, nodes, triangles, clustering)
    if task.settings.report:
        charts.note_outliers(task.counters, degrees, clustering, nodes.codes, task.shown(nodes.ids))
    return task.rows(
        nodes.ids,
        degrees,
        nodes.in_degrees,
        nodes.degrees - nodes.in_degrees,
        mutual_pairs(task, len(degrees)),
        triangles,
        clustering,
        cycles,
        task.block("cores").array(),
        ratio(around, degrees),
        *(weighted_clustering(task, nodes, counts) if task.settings.is_weighted else ()),
    )


def figures(counters: Counters, settings: Settings) -> Figures:
    graph, edges = audit_graph(counters, "arcs"), counters[Count.KEPT, "edges"]
    audit_merge(counters)
    cycles, left_over = divmod(counters[_Count.CYCLES], 3)
    expect("partial counts left over from the cycles", 0, left_over)
    squares = counters[_Count.SQUARED_DEGREES]
    expect("degrees of neighbours", squares, counters[_Count.NEIGHBOURS_DEGREES])
    found = {
        "nodes": graph["nodes"],
        "edges": edges,
        "arcs": graph["arcs"],
        "triangles": counters[Count.FOUND],
        "cycles": cycles,
        "max_core": audit_cores(counters, graph["nodes"], edges),
    }
    return found, {"wedges": audit_join(counters, "edges", settings)}
