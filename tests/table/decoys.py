"""Seeded tables of edges among other columns, as real files have them."""

import datetime
import random

import networkx as nx

END_NAMES = [
    ("source", "target"),
    ("from_wallet", "to_wallet"),
    ("Partner A", "Partner B"),
    ("payer", "payee"),
    ("wer", "wen"),
    ("SrcHost", "DstHost"),
]


def random_edges(rng, bipartite=False):
    nodes = rng.choice([8, 15, 40, 120, 500])
    size, seed = min(nodes * rng.choice([2, 3, 6]), nodes * (nodes - 1) // 3), rng.randrange(10**6)
    if rng.random() < 0.5:
        edges = list(nx.gnm_random_graph(nodes, size, seed).edges)
    else:
        edges = list(nx.powerlaw_cluster_graph(nodes, size // nodes, 0.5, seed).edges)
    if bipartite:
        edges = [(a, nodes + b) for a, b in edges]
    elif rng.random() < 0.6:
        edges = [edge[:: rng.choice([1, -1])] for edge in edges]
    if rng.random() < 0.2:
        edges += rng.choices(edges, k=len(edges) // 2)
    if rng.random() < 0.15 and not bipartite:
        edges += [(a, a) for a, _ in rng.sample(edges, len(edges) // 40 + 1)]
    sparse = sorted(rng.sample(range(10**7), 2 * nodes))
    name = rng.choice([int, (1).__add__, (1000).__add__, sparse.__getitem__, "u{}".format])
    rng.shuffle(edges)
    return [(name(a), name(b)) for a, b in (sorted(edges) if rng.random() < 0.35 else edges)]


def _rising(rng, rows, start, step):
    return [start := start + rng.choice([0, step, 3 * step]) for _ in range(rows)]


def _span(rng, rows):
    starts = _rising(rng, rows, rng.choice([0, 1_600_000_000]), 5)
    return {"start": starts, "end": [start + rng.choice([0, 5, 10]) for start in starts]}


def _dates(rng, rows):
    first = datetime.date(2020, 1, 1)
    return {"when": [str(first + datetime.timedelta(n)) for n in _rising(rng, rows, 0, 1)]}


MEASURES = [
    lambda rng, rows: {"weight": [round(rng.uniform(0, 9), 3) for _ in range(rows)]},
    lambda rng, rows: {"stars": rng.choices(range(1, 6), k=rows)},
    lambda rng, rows: {"menge": rng.choices(range(1, rng.choice([20, 100, 5000])), k=rows)},
    lambda rng, rows: {"tick": _rising(rng, rows, rng.choice([0, 100]), rng.choice([1, 20]))},
    lambda rng, rows: {"ts": [1_500_000_000 + rng.randrange(10**8) for _ in range(rows)]},
    _dates,
    _span,
]
DECOYS = [
    *MEASURES,
    lambda rng, rows: {"nr": list(range(first := rng.choice([0, 1, 9000]), first + rows))},
    lambda rng, rows: {"tx": [f"{rng.getrandbits(40):010x}" for _ in range(rows)]},
    lambda rng, rows: {"carrier": rng.choices(["AA", "BA", "LH"], k=rows)},
    lambda rng, rows: {"ebene": sorted(rng.choices(range(1, rng.choice([2, 4])), k=rows))},
]


def table_with_decoys(seed, nodes_first=False, bipartite=False):
    """The columns by name, in their order, and the edges."""
    rng = random.Random(seed)
    edges = random_edges(rng, bipartite)
    ends = rng.choice(END_NAMES)
    others = {}
    for make in rng.sample(MEASURES if nodes_first else DECOYS, rng.randint(1, 3)):
        others |= make(rng, len(edges))
    order = list(others)
    rng.shuffle(order)
    places = (0, 1) if nodes_first else sorted(rng.sample(range(len(order) + 2), 2))
    for place, name in zip(places, ends, strict=True):
        order.insert(place, name)
    columns = others | dict(zip(ends, map(list, zip(*edges, strict=True)), strict=True))
    return {name: columns[name] for name in order}, edges
