"""What a task needs to multiply two strips."""

import numpy as np

from beam_triangles.engine.label import Label
from beam_triangles.engine.stage import Task
from beam_triangles.graph.nodes import Names
from beam_triangles.kernels.products import InvertedIndex, Tally


def load_index(task: Task, colour: int) -> InvertedIndex:
    return task.block("indexes", Label(colour=colour)).read(InvertedIndex)


def load_names(task: Task, colour: int) -> Names:
    return task.block("nodes", Label(colour=colour)).read(Names)


def new_tally(nodes: int) -> Tally:
    return Tally(counts=np.zeros(nodes, np.uint32), touched=np.empty(nodes + 1, np.uint32))
