"""Counts the wedges exactly, and works out from them what each strategy would cost."""

from beam_triangles.algorithms.join import CountWedges
from beam_triangles.algorithms.join.actions import Action
from beam_triangles.algorithms.join.materialised import WEDGE_BYTES, wedge_batch
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, audit_graph
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.settings import Settings

_ORDERS = ("id", "degree")
_LEG_BYTES = 6  # A leg has a target, and a share of its row's number and offset.


def stages(records: Records) -> None:
    numbered = records | NumberNodes(Action.needs)
    numbered | "SimplifyArcs" >> Simplify(directed=True, alone=False)
    graph = numbered | Simplify(alone=False)
    for order in _ORDERS:
        graph | f"Orient by {order}" >> Orient(order) | f"CountWedges by {order}" >> CountWedges()


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "edges") | audit_graph(counters, "arcs")
    found["max_degree"] = counters.peaks.get((Count.MAX_DEGREE, "edges"), 0)
    found |= {f"wedges_by_{order}": counters[Count.WEDGES, order] for order in _ORDERS}
    found["paths2"] = counters[Count.PATHS2]
    colours = found["colours"] = counters.peaks.get(Count.COLOURS, 1)

    wedges, graph = (counters[name, settings.order] for name in (Count.WEDGES, Count.BLOCK_BYTES))
    task = Needs().task_bytes(found["edges"], found["nodes"], colours)
    batch = min(wedge_batch(settings.task_memory), wedges) * WEDGE_BYTES
    joined = graph * (3 * colours - 1)  # A block is a leg of 2c - 1 tasks, and closes c.
    if counters.peaks.get(Count.JOINS_ROWS):  # A wedge brings each of its legs at most twice.
        joined = graph + min(4 * _LEG_BYTES * wedges, colours * graph)
        task = Action.needs.for_rows(0).task_bytes(found["edges"], found["nodes"], colours)
    elif bands := counters.peaks.get(Count.BANDS):
        banded = 4 * (found["edges"] + found["nodes"] * bands)
        joined = graph * bands + banded * (colours + counters.peaks[Count.TASKS_PER_BAND])
        task = max(task, min(2 * banded // (colours * bands), settings.task_memory))
    costs = {
        "block": (joined, task),
        "wedge": (graph * (2 * colours) + wedges * WEDGE_BYTES, task + batch),
        "broadcast": (0, max(graph, task)),
    }
    found["strategies"] = {
        name: {"shuffle_bytes": shuffled, "task_memory": memory}
        for name, (shuffled, memory) in costs.items()
    }
    return found, {"wedges": wedges}
