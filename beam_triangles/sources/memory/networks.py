"""Makes sources of NetworkX and igraph graphs, with their isolated nodes and their attributes."""

import itertools
import os
import tempfile
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, UsageError
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.memory.node_objects import NODE, labels_of
from beam_triangles.sources.memory.source import MemorySource, PairSource, integer_pairs
from beam_triangles.sources.memory.tables import TableSource
from beam_triangles.sources.python_values import column_of
from beam_triangles.sources.typed import edge_table, table_dialect

_NAME = "the graph"
_ENDPOINTS = {"source", "target"}


class Attributed(NamedTuple):
    """Holds the edges and their attributes, in the graph's own order."""

    sources: Array
    targets: Array
    attributes: Mapping[str, Sequence[object]]  # Each has a value or None for every edge.


class Network(NamedTuple):
    nodes: Sequence[Hashable]
    sources: Array  # The endpoints are places in `nodes`.
    targets: Array
    is_directed: bool
    attributed: Callable[[], Attributed]  # It is lazy, as it makes objects for each edge.

    @property
    def role(self) -> Role:
        return Role.RECORDS if self.is_directed else Role.SYMMETRIC


def from_networkx(graph: Any) -> Network:
    """Take the edges in the order of `graph.edges`. Parallel ones are records of their own."""
    nodes = list(graph)
    place_of = dict(zip(nodes, itertools.count())).__getitem__
    around = dict(graph.adjacency())
    lists = list(around.values())
    owners = np.fromiter(map(place_of, around), np.int64, len(lists))
    list_of = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64, len(lists)))
    listed = itertools.chain.from_iterable(lists)
    targets = np.fromiter(map(place_of, listed), np.int64, len(list_of))
    # An undirected edge is listed at both its endpoints, and counts at the one that comes first.
    repeats = np.asarray(graph.is_directed() | (list_of <= np.argsort(owners)[targets]), np.int64)
    if graph.is_multigraph():
        parallel = (len(edges) for neighbours in lists for edges in neighbours.values())
        repeats *= np.fromiter(parallel, np.int64, len(list_of))

    sources, targets = np.repeat(owners[list_of], repeats), np.repeat(targets, repeats)

    def attributed() -> Attributed:
        edges = [data for _, _, data in graph.edges(data=True)]
        names = dict.fromkeys(itertools.chain.from_iterable(edges))
        values = {str(name): [data.get(name) for data in edges] for name in names}
        return Attributed(sources, targets, values)

    return Network(nodes, sources, targets, graph.is_directed(), attributed)


def from_igraph(graph: Any) -> Network:
    nodes: Sequence[Hashable] = range(graph.vcount())
    if "name" in graph.vertex_attributes():
        nodes = graph.vs["name"]
        if not all(isinstance(node, Hashable) for node in nodes) or len(set(nodes)) < len(nodes):
            raise InputError(
                "the igraph graph's vertices do not each have a name of their own: "
                "mend the attribute 'name', or delete it to use their indices"
            )
    endpoints = [np.empty(0, np.int64)] * 2
    if graph.ecount():  # Only through a file does igraph make no object for each edge.
        with tempfile.TemporaryDirectory(prefix="beam_triangles-") as folder:
            graph.write_edgelist(path := os.path.join(folder, "edges"))
            names = pyarrow.csv.ReadOptions(column_names=["source", "target"])
            table = pyarrow.csv.read_csv(path, names, pyarrow.csv.ParseOptions(delimiter=" "))
        endpoints = [column.to_numpy() for column in table.columns]
    if len(endpoints[0]) != graph.ecount():
        raise InputError(f"igraph could not write its edges: is {tempfile.gettempdir()} full?")

    def attributed() -> Attributed:
        """Ask igraph again, as the file's edges are sorted and their attributes are not."""
        sources, targets = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
        values = {str(name): graph.es[name] for name in graph.edge_attributes()}
        return Attributed(sources, targets, values)

    return Network(nodes, endpoints[0], endpoints[1], graph.is_directed(), attributed)


def by_place(network: Network, weights: Array | None = None) -> MemorySource:
    """Make each node's place its id. `weights` has one for each edge."""
    places = pa.array(np.arange(len(network.nodes)))
    if weights is None:
        return _of_pairs(network, places, ReadOptions())
    return _of_table(network, places, {"weight": pa.array(weights)}, ReadOptions(weight="weight"))


def of_network(network: Network, options: ReadOptions) -> MemorySource:
    nodes = network.nodes
    would_be_missing = options.attribute_flags and "" in nodes  # A table's empty id is.
    if not would_be_missing and (ids := _plain_ids(nodes)) is not None:
        return _with_ids(network, ids, options, are_the_nodes=True)
    if options.max_id is not None:
        raise UsageError("max_id needs a graph whose nodes are all integers")
    labels = labels_of(nodes)
    if options.given & {"output", "report", "summary"}:  # Files must show the nodes themselves.
        return replace(_with_ids(network, labels, options), restore_ids=_as_nodes)
    try:
        order = np.array(sorted(range(len(nodes)), key=nodes.__getitem__))  # type: ignore[arg-type]
    except TypeError:
        order = np.arange(len(nodes))
    ranks, ranked = pa.array(np.argsort(order)), pa.chunked_array([labels.take(order)])
    graph = _with_ids(network, ranks, options)
    return replace(graph, restore_ids=lambda ids: _as_nodes(ranked.take(ids)))


def _with_ids(
    network: Network, ids: pa.Array, options: ReadOptions, are_the_nodes: bool = False
) -> MemorySource:
    if not options.attribute_flags:
        return _of_pairs(network, ids, options)
    sources, targets, attributes = network.attributed()
    named = {name.lower() for name in options.attribute_names}
    if not are_the_nodes and named & ({"1", "2"} | _ENDPOINTS - set(map(str.lower, attributes))):
        raise UsageError("source and target can be named only where all nodes are integers or text")
    columns = {name: column_of(values) for name, values in attributes.items()}
    return _of_table(network._replace(sources=sources, targets=targets), ids, columns, options)


def _of_pairs(network: Network, ids: pa.Array, options: ReadOptions) -> MemorySource:
    return PairSource(
        name=_NAME,
        options=options,
        dialect=Dialect("pairs", role=network.role),
        records=len(network.sources),
        nodes=ids,
        endpoints=lambda some: ids.take(integer_pairs(network.sources, network.targets, some)),
    )


def _of_table(
    network: Network, ids: pa.Array, attributes: Mapping[str, pa.Array], options: ReadOptions
) -> MemorySource:
    return TableSource(
        name=_NAME,
        options=options,
        dialect=table_dialect("arrow", "in memory", None, unit="edge", role=network.role),
        records=len(network.sources),
        nodes=ids,
        start=edge_table(ids.take(network.sources), ids.take(network.targets), attributes),
        is_a_graph=True,
    )


def _as_nodes(labels: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array(map(NODE.wrap_array, labels.cast(id_arrays.TEXT).chunks), NODE)


def _plain_ids(nodes: Sequence[Any]) -> pa.Array | None:
    kinds = set(map(type, nodes))
    if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
        integers = list(map(int, nodes))
        kind = id_arrays.narrowest_type(min(integers, default=0), max(integers, default=0))
        return None if kind == id_arrays.TEXT else pa.array(integers, kind)
    try:
        return pa.array(map(str, nodes), id_arrays.TEXT) if kinds <= {str, np.str_} else None
    except UnicodeError:
        return None
