"""Finds each node's degree and strength, and the measures that weigh triangles against them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.engine.counters import WEIGHTS_TOO_LARGE, Count, exact_sum
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.stage import Phase, Results, Task, addresses
from beam_triangles.errors import InputError
from beam_triangles.graph import Blocks
from beam_triangles.graph.attributes import weights_of
from beam_triangles.graph.groups import groups_of
from beam_triangles.graph.nodes import Names, Nodes
from beam_triangles.graph.sparse import ROW_LENGTHS, SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.profiles import BARRAT, ONNELA
from beam_triangles.kernels.weights import Incident, add_incident, add_neighbours


class _Largest(NamedTuple):
    """Holds the largest weight at one colour's nodes, in each of their groups."""

    groups: pa.Array
    largest: Array


class _NodeStatistics(NamedTuple):
    degrees: Array  # These are the degrees in the undirected graph.
    strengths: Array | None = None
    groups: pa.Array | None = None
    largest: Array | None = None


class WeightedClustering(NamedTuple):
    strengths: Array
    onnela: Array
    barrat: Array


class SurveyNodes(Phase):
    """Finds each node's degree and strength, and the largest weight, for later stages."""

    def expand(self, graph: Blocks) -> Blocks:
        inputs = {
            "blocks": (graph.blocks, addresses.to_both_colours),
            "nodes": (graph.nodes, addresses.by_colour),
        }
        stage, tasks = graph.context.stage, addresses.colour_count
        made = stage("Survey nodes", inputs, _survey, ["statistics"], tasks)["statistics"]
        return graph.with_input_for_nodes("statistics", made, addresses.to_every_colour)


def _survey(task: Task) -> Results:
    nodes, is_weighted = task.block("nodes").part("codes").length, task.settings.is_weighted
    strengths, largest = np.zeros((2, nodes * is_weighted))
    incident = Incident(np.zeros(nodes, np.uint32), strengths, largest)
    for block, by_row in _blocks_at_colour(task):
        add_incident(block.rows, weights_of(block.attributes), by_row, incident)
    task.counters.add(Count.ENDPOINTS_SURVEYED, exact_sum(incident.degrees))
    found = _NodeStatistics(incident.degrees)
    if is_weighted:
        task.counters.add_amount(Count.STRENGTHS, strengths.sum())
        places, groups = _groups_of(task, task.block("nodes").read(Names))
        by_group = np.zeros(len(groups))
        np.maximum.at(by_group, places, largest)
        found = _NodeStatistics(incident.degrees, strengths, groups, by_group)
    yield "statistics", task.store(Folder.RESULTS, task.key, found)


def undirected_degrees(task: Task, colour: int) -> Array:
    return task.of_colour("statistics", colour).array("degrees")


def strengths_of(task: Task) -> Array:
    return task.block("statistics", task.key).array("strengths")


def neighbours_degrees(task: Task, nodes: int) -> Array:
    """Return the sum of each node's neighbours' degrees. The task needs its colour's blocks."""
    sums = np.zeros(nodes, np.uint64)
    for block, by_row in _blocks_at_colour(task, "targets", *ROW_LENGTHS):
        degrees = undirected_degrees(task, block.label.column if by_row else block.label.row)
        add_neighbours(block.rows, degrees, by_row, sums)
    return sums


def weighted_clustering(task: Task, nodes: Nodes, counts: Array) -> WeightedClustering:
    """Return the coefficients of the task's colour. Both are 0 where their divisor is."""
    strengths = strengths_of(task)
    degrees = undirected_degrees(task, task.key.colour).astype(np.float64)
    means = ratio(counts[:, ONNELA], degrees * (degrees - 1) / 2)
    onnela = ratio(means, _largest_weights(task, nodes))
    barrat = ratio(ratio(counts[:, BARRAT], degrees - 1), strengths)
    if not (np.isfinite(onnela).all() and np.isfinite(barrat).all()):
        raise InputError(WEIGHTS_TOO_LARGE)
    return WeightedClustering(strengths, np.minimum(onnela, 1), np.minimum(barrat, 1))


def ratio(numerators: Array, divisors: Array) -> Array:
    """Divide, and give 0 where the divisor is not above 0."""
    fractions = np.zeros(len(divisors))
    np.divide(numerators, divisors, out=fractions, where=divisors > 0)
    return fractions


def _largest_weights(task: Task, nodes: Nodes) -> Array:
    """Return, for each node, the largest weight in its whole group."""
    places, groups = _groups_of(task, Names(nodes.codes, nodes.ids))
    largest = np.zeros(len(groups) + 1)  # The last is for the groups that have no node here.
    for block in task["statistics"]:
        theirs = block.read(_Largest)
        ours = pc.index_in(theirs.groups, groups).fill_null(len(groups)).to_numpy()
        np.maximum.at(largest, ours, theirs.largest)
    return np.asarray(largest[places])


def _groups_of(task: Task, nodes: Names) -> tuple[Array, pa.Array]:
    """Return the nodes' groups as `groups_of` does. A graph without groups is one group."""
    if task.layout.keys is None:
        return np.zeros(len(nodes.codes), np.uint8), pa.array([0])
    return groups_of(task.layout, nodes.codes, nodes.ids)


def _blocks_at_colour(task: Task, *arrays: str) -> Iterator[tuple[SparseBlock, bool]]:
    """Yield each block that has the task's nodes, and whether it has them as its rows."""
    ours = task.key.colour
    for other in range(task.layout.colours):
        for by_row, row, column in ((True, ours, other), (False, other, ours)):
            block = task.block("blocks", Label(UP, row=row, column=column))
            yield SparseBlock.load(block.only(*arrays) if arrays else block), by_row
