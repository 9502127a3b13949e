"""Holds the functions that NetworkX calls. Beam is imported only when there is work to do."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import networkx as nx

import beam_triangles

if TYPE_CHECKING:
    from beam_triangles.sources.memory.source import MemorySource

_FEWEST_EDGES_WORTH_IT = 50_000  # With fewer, NetworkX is done before Beam has started.
_Nodes = Sequence[Hashable] | None  # None stands for all.
_HEAVIEST = 1e300
_OF_DIRECTED_GRAPHS = ("triadic_census", "overall_reciprocity", "reciprocity")
_OF_PAIRS = (
    "jaccard_coefficient",
    "adamic_adar_index",
    "resource_allocation_index",
    "preferential_attachment",
)
_BURTS = ("effective_size", "constraint")
_OF_EITHER = ("clustering", "average_clustering", "core_number")


class Graph:
    """Wraps a NetworkX graph, which is read afresh at every call.

    NetworkX caches this object, and does not drop it when a view's graph changes, nor when a
    weight is set as `G[u][v]["weight"] = 2`. So it holds no copy that could be out of date.
    """

    __networkx_backend__ = "beam_triangles"

    def __init__(self, original: Any) -> None:
        self.original = original

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Graph:
    return Graph(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.original if isinstance(result, Graph) else result


def can_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """Return True if the backend can take this call, or else the reason why not."""
    given = _arguments(name, args, kwargs)
    graph, pairs, weight = convert_to_nx(given["G"]), given.get("ebunch"), given.get("weight")
    if graph.is_multigraph():
        return "multigraphs are not supported"
    if name in _BURTS and weight is not None:
        return "weights are not supported"
    if weight is not None and (reason := _fault_of_weights(graph, weight)):
        return reason
    if name == "core_number" and graph.is_directed():
        if any(u != v and graph.has_edge(v, u) for u, v in graph.edges):
            return "mutual arcs are not supported"  # NetworkX counts such a neighbour twice.
    if name not in _OF_EITHER and graph.is_directed() != (name in _OF_DIRECTED_GRAPHS):
        return f"{'directed' if graph.is_directed() else 'undirected'} graphs are not supported"
    if name in _OF_DIRECTED_GRAPHS and given.get("nodes", given.get("nodelist")) is not None:
        return "only the whole graph is supported"
    if name in (*_OF_PAIRS, *_BURTS) and nx.number_of_selfloops(graph):
        return "self-loops are not supported"  # NetworkX makes such a node its own neighbour.
    if name in _OF_PAIRS and not (isinstance(pairs, Collection) and all(u != v for u, v in pairs)):
        return "ebunch must be a collection of pairs of different nodes"
    return True


def _fault_of_weights(graph: Any, weight: Hashable) -> str | None:
    if graph.is_directed():
        return "weights are supported only in undirected graphs"
    weights = [data.get(weight, 1) for _, _, data in graph.edges(data=True)]
    if not all(isinstance(w, numbers.Real) and not w < 0 and w <= _HEAVIEST for w in weights):
        return "weights must be finite numbers, 0 or more"
    if weights and not any(weights):
        return "the largest weight, by which all are divided, is 0"
    return None


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """Return True or a reason. NetworkX asks only if it takes us from `backend_priority`."""
    given = _arguments(name, args, kwargs)
    if given.get("nodes") is not None:
        return "the whole graph would be read for some of its nodes"
    is_small = convert_to_nx(given["G"]).size() < _FEWEST_EDGES_WORTH_IT
    return "the graph is small" if is_small else True


def triangles(G: Graph, nodes: Any = None) -> Any:
    return _chosen(G, nodes, partial(_by_node, G, _edges(G), "clustering", "triangles"))


def clustering(G: Graph, nodes: Any = None, weight: Hashable = None) -> Any:
    if weight is not None:
        return _chosen(G, nodes, partial(_weighted_clustering, G, weight))
    of_nodes = partial(_by_node, G, _edges(G), "clustering", "clustering", directed=G.is_directed())
    return _chosen(G, nodes, of_nodes)


def effective_size(G: Graph, nodes: Any = None, weight: None = None) -> dict[Hashable, float]:
    return _burts(G, nodes, "effective_size")


def constraint(G: Graph, nodes: Any = None, weight: None = None) -> dict[Hashable, float]:
    return _burts(G, nodes, "constraint")


def average_clustering(
    G: Graph, nodes: Any = None, weight: Hashable = None, count_zeros: bool = True
) -> float:
    values = [value for value in clustering(G, nodes, weight).values() if count_zeros or value]
    return float(sum(values) / len(values))


def core_number(G: Graph) -> dict[Hashable, int]:
    if nx.number_of_selfloops(G.original):
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )
    return _by_node(G, _edges(G), "core", "core")


def transitivity(G: Graph) -> float:
    return float(beam_triangles.summarize(_edges(G))["transitivity"])


def triadic_census(G: Graph, nodelist: None = None) -> dict[str, int]:
    return dict(beam_triangles.summarize(_edges(G), "census")["triads"])


def overall_reciprocity(G: Graph) -> float:
    """Return the reciprocity. NetworkX counts self-loops among the arcs, but never as mutual."""
    summary = beam_triangles.summarize(_edges(G), "census")
    arcs = summary["arcs"] + summary["counters"]["self_loops"]
    if not arcs:
        raise nx.NetworkXError("Not defined for empty graphs")
    return float(round(summary["reciprocity"] * summary["arcs"]) / arcs)


def reciprocity(G: Graph, nodes: None = None) -> float:
    return overall_reciprocity(G)


def jaccard_coefficient(G: Graph, ebunch: Any = None) -> Iterator[tuple[Any, Any, float]]:
    return _by_pair(G, ebunch, "jaccard")


def adamic_adar_index(G: Graph, ebunch: Any = None) -> Iterator[tuple[Any, Any, float]]:
    return _by_pair(G, ebunch, "adamic_adar")


def resource_allocation_index(G: Graph, ebunch: Any = None) -> Iterator[tuple[Any, Any, float]]:
    return _by_pair(G, ebunch, "resource_allocation")


def preferential_attachment(G: Graph, ebunch: Any = None) -> Iterator[tuple[Any, Any, float]]:
    return _by_pair(G, ebunch, "preferential_attachment")


def _arguments(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the arguments, by name, of a call of one of NetworkX's functions."""
    return inspect.signature(getattr(nx, name)).bind(*args, **kwargs).arguments


def _by_pair(graph: Graph, pairs: Any, column: str) -> Iterator[tuple[Any, Any, float]]:
    places = _places(graph)
    for node in (node for pair in pairs for node in pair if node not in places):
        raise nx.NodeNotFound(f"Node {node} not in G.")
    rows = [(places[u], places[v], key) for key, (u, v) in enumerate(pairs)]
    if not rows:
        return iter(())
    table = beam_triangles.analyze(_edges(graph), "score", pairs=rows, key=3).table
    assert table is not None
    values = table.sort_by("key")[column].to_numpy().tolist()
    return ((u, v, value) for (u, v), value in zip(pairs, values, strict=True))


def _burts(graph: Graph, nodes: Any, measure: str) -> dict[Hashable, float]:
    """NetworkX gives a node with no edge NaN."""
    some = None if nodes is None else list(nodes)
    values = _by_node(graph, _edges(graph), "features", measure, some, measures=measure)
    return {node: value if graph.original[node] else math.nan for node, value in values.items()}


def _places(graph: Graph) -> dict[Hashable, int]:
    return {node: place for place, node in enumerate(graph.original)}


def _edges(graph: Graph, weights: Any = None) -> "MemorySource":
    from beam_triangles.sources.memory import networks

    return networks.by_place(networks.from_networkx(graph.original), weights)


def _weighted_clustering(graph: Graph, weight: Hashable, nodes: _Nodes) -> dict[Hashable, float]:
    """Weigh as NetworkX does: a missing weight is 1, and the largest may be a self-loop's."""
    import numpy as np

    edges = list(graph.original.edges(data=True))
    weights = np.array([float(data.get(weight, 1)) for _, _, data in edges])
    is_loop = np.array([u == v for u, v, _ in edges], np.bool_)
    largest = float(weights.max()) if edges else 1.0
    weights = np.where(is_loop, 0.0, weights / largest)
    scale = float(weights.max(initial=0))
    values = _by_node(
        graph, _edges(graph, weights), "clustering", "clustering_onnela", nodes, weight="weight"
    )
    return {node: value * scale for node, value in values.items()}


def _by_node(
    graph: Graph,
    edges: "MemorySource",
    command: str,
    column: str,
    nodes: _Nodes = None,
    **options: Any,
) -> dict[Hashable, Any]:
    places = _places(graph)
    if nodes is not None:
        places = {node: places[node] for node in nodes}
        options["only"] = list(places.values())
    table = beam_triangles.analyze(edges, command, **options).table
    assert table is not None
    values = dict(zip(*(table[name].to_numpy().tolist() for name in ("node", column)), strict=True))
    return {node: values[place] for node, place in places.items()}


def _chosen(graph: Graph, nodes: Any, of_nodes: Callable[[_Nodes], dict[Hashable, Any]]) -> Any:
    if nodes is None:
        return of_nodes(None)
    if nodes in graph.original:
        return of_nodes([nodes])[nodes]
    return of_nodes(list(graph.original.nbunch_iter(nodes)))
