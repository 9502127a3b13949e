"""Finds an upper bound on every user's reach, in two passes over the arcs.

Adding up the followers' followers counts a user once for every path to it, and on a follower
graph the keen followers lie on nearly all paths. So users are classed by how many they follow,
and no class counts for more than its size.
"""

from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.stage import Phase, Results, Task, only
from beam_triangles.engine.stage.addresses import colour_count, to_every_colour, to_row_colour
from beam_triangles.graph import Blocks
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import reach as kernels
from beam_triangles.kernels.compiler import Array

_CLASS_TOPS = np.array([1, 2, 4, 8, 16, 64, 256], np.uint32)  # One more class is above these.


class _Profiles(NamedTuple):
    counts: Array  # These count each user's followers by class.
    sizes: Array  # These are the sizes of the classes in the whole graph.
    codes: Array


class UserBounds(NamedTuple):
    bounds: Array
    codes: Array


class BoundedGraph(NamedTuple):
    graph: Blocks
    bounds: PCollection  # These are UserBounds, by colour.


class BoundReach(Phase):
    """Finds an upper bound on each user's reach."""

    def expand(self, graph: Blocks) -> BoundedGraph:
        stage, rows = graph.context.stage, (graph.blocks, to_row_colour)
        nodes = graph.nodes | "Select" >> only("in_degrees", "codes")
        inputs = {"rows": rows, "nodes": (nodes, to_every_colour)}
        classed = stage(
            "Class followers", inputs, _class_followers, ["profiles"], colour_count, graph.spent
        )
        inputs = {"rows": rows, "profiles": (classed["profiles"], to_every_colour)}
        bounded = stage("Bound reach", inputs, _bound, ["bounds"], colour_count)
        return BoundedGraph(graph, bounded["bounds"])


def _class_followers(task: Task) -> Results:
    own = task.key.colour
    codes = task.block("nodes", task.key).array("codes")
    counts = np.zeros((len(codes), kernels.CLASSES), np.uint32)
    sizes = np.zeros(kernels.CLASSES, np.int64)
    for colour in range(task.layout.colours):
        in_degrees = task.of_colour("nodes", colour).array("in_degrees")
        classes = np.searchsorted(_CLASS_TOPS, in_degrees).astype(np.uint8)
        sizes += np.bincount(classes[in_degrees > 0], minlength=kernels.CLASSES)
        block = SparseBlock.load(task.block("rows", Label(UP, row=own, column=colour)))
        kernels.count_by_class(block.rows, classes, counts)
    yield "profiles", task.store(Folder.RESULTS, task.key, _Profiles(counts, sizes, codes))


def _bound(task: Task) -> Results:
    own = task.key.colour
    profiles = task.block("profiles", task.key).read(_Profiles)
    totals = profiles.counts.reshape(-1, kernels.CLASSES)
    for colour in range(task.layout.colours):
        counts = task.of_colour("profiles", colour).array("counts")
        block = SparseBlock.load(task.block("rows", Label(UP, row=own, column=colour)))
        kernels.add_followers_counts(block.rows, counts.reshape(-1, kernels.CLASSES), totals)
        del counts, block
    np.minimum(totals, profiles.sizes.astype(np.uint32), out=totals)
    bounds = totals.sum(axis=1, dtype=np.int64)
    yield "bounds", task.store(Folder.RESULTS, task.key, UserBounds(bounds, profiles.codes))
