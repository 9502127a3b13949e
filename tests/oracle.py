"""Seeded graphs, and the right answers by routes that share no code with the product."""

import itertools
import random
from collections import Counter

import networkx as nx


def random_records(seed, nodes=80, records=900):
    """Skewed, with loops, repeats and both directions."""
    rng = random.Random(seed)
    ids = rng.sample(range(5 * nodes), nodes)
    weights = [1 / (rank + 3) for rank in range(nodes)]
    ends = rng.choices(ids, weights, k=2 * records)
    return [*zip(ends[::2], ends[1::2], strict=True), (5 * nodes, 5 * nodes)]


def graph_of(records, kind=nx.Graph):
    graph = kind(records)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def node_iterator(records):
    """Every triangle, ascending, by the serial NodeIterator."""
    neighbours = {}
    for a, b in records:
        if a != b:
            neighbours.setdefault(a, set()).add(b)
            neighbours.setdefault(b, set()).add(a)
    return sorted(
        (v, u, w)
        for v, around in neighbours.items()
        for u, w in itertools.combinations(sorted(n for n in around if n > v), 2)
        if w in neighbours[u]
    )


def oriented(records, order):
    graph = graph_of(records)
    key = (lambda node: (graph.degree(node), node)) if order == "degree" else None
    return sorted(tuple(sorted(edge, key=key)) for edge in graph.edges)


def wedges(records, order):
    return sum(k * (k - 1) // 2 for k in Counter(a for a, _ in oriented(records, order)).values())


def table(command, records):
    """The command's rows: sorted, but for reach, which has an order of its own."""
    graph, arcs = graph_of(records), graph_of(records, nx.DiGraph)
    if command == "clustering":
        triangles, clustering = nx.triangles(graph), nx.clustering(graph)
        return sorted((n, graph.degree(n), triangles[n], clustering[n]) for n in graph)
    if command == "list":
        return node_iterator(records)
    if command == "support":
        edges = oriented(records, "id")
        return [(a, b, len(set(nx.common_neighbors(graph, a, b)))) for a, b in edges]
    if command == "simplify":
        return oriented(records, "degree")
    if command == "cycles":
        cycles = (cycle for cycle in nx.simple_cycles(arcs, length_bound=3) if len(cycle) == 3)
        counts = Counter(node for cycle in cycles for node in cycle)
        return sorted((node, counts[node]) for node in arcs)
    if command == "similarity":
        edges = table("support", records)
        scores = (
            f(graph, [row[:2] for row in edges])
            for f in (nx.jaccard_coefficient, nx.adamic_adar_index)
        )
        return [(*row, j[2], float(a[2])) for row, j, a in zip(edges, *scores, strict=True)]
    if command == "clustering --directed":
        fagiolo = nx.clustering(arcs)
        among = {n: arcs.subgraph(graph[n]).size() / max(d * (d - 1), 1) for n, d in graph.degree}
        return sorted(
            (n, arcs.in_degree(n), arcs.out_degree(n), fagiolo[n], among[n]) for n in arcs
        )
    if command == "core":
        return sorted(nx.core_number(graph).items())
    if command == "features":
        cycles, cores = dict(table("cycles", records)), nx.core_number(graph)
        around = nx.average_neighbor_degree(graph)
        return [
            (n, degree, arcs.in_degree(n), arcs.out_degree(n), len(arcs.pred[n].keys() & arcs[n]))
            + (triangles, clustering, cycles[n], cores[n], around[n])
            for n, degree, triangles, clustering in table("clustering", records)
        ]
    assert command == "reach"
    reach = {n: len(nx.single_source_shortest_path_length(arcs, n, 2)) - 1 for n in arcs}
    return sorted(reach.items(), key=lambda row: (-row[1], row[0]))


def suggestions(records, top, max_degree=None):
    graph, rows = graph_of(records), []
    for node in graph:
        middles = (n for n in graph[node] if max_degree is None or graph.degree(n) <= max_degree)
        common = Counter(
            far for n in middles for far in graph[n] if far != node and far not in graph[node]
        )
        rows += [
            (node, *best) for best in sorted(common.items(), key=lambda c: (-c[1], c[0]))[:top]
        ]
    return sorted(rows)
