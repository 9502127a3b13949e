"""NetworkX and igraph graphs: their nodes, lonely ones too, and their edges with attributes."""

import itertools
import os
import tempfile
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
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
from beam_triangles.sources.dialect import ReadLog
from beam_triangles.sources.formats import tables
from beam_triangles.sources.formats.tables.edges import edge_table, plan_edges, refuse_undirected
from beam_triangles.sources.memory.columns import audited
from beam_triangles.sources.memory.graph import MemoryGraph, Reading, declared, graph_of, in_batches
from beam_triangles.sources.memory.node_objects import NODE, labels_of
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import column_of
from beam_triangles.table.edges import EdgeBatch

_NAME = "the graph"
_ENDS = {"source", "target"}


class Attributed(NamedTuple):
    """Edges in the graph's own order."""

    sources: Array
    targets: Array
    attributes: Mapping[str, Sequence[object]]  # a value or None for each edge


class Network(NamedTuple):
    nodes: Sequence[Hashable]
    sources: Array  # places in `nodes`
    targets: Array
    is_directed: bool
    attributed: Callable[[], Attributed]  # which takes objects for each edge

    @property
    def role(self) -> Role:
        return Role.RECORDS if self.is_directed else Role.SYMMETRIC


def from_networkx(graph: Any) -> Network:
    """The edges are in the order of `graph.edges`, and parallel ones are records of their own."""
    nodes = list(graph)
    place_of = dict(zip(nodes, itertools.count())).__getitem__
    around = dict(graph.adjacency())
    lists = list(around.values())
    owners = np.fromiter(map(place_of, around), np.int64, len(lists))
    turns = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64, len(lists)))
    targets = np.fromiter(map(place_of, itertools.chain.from_iterable(lists)), np.int64, len(turns))
    # An undirected edge is listed at both its ends, and counts at the one that comes first.
    repeats = np.asarray(graph.is_directed() | (turns <= np.argsort(owners)[targets]), np.int64)
    if graph.is_multigraph():
        parallel = (len(edges) for neighbours in lists for edges in neighbours.values())
        repeats *= np.fromiter(parallel, np.int64, len(turns))

    sources, targets = np.repeat(owners[turns], repeats), np.repeat(targets, repeats)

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
    ends = [np.empty(0, np.int64)] * 2
    if graph.ecount():  # a file is igraph's only way out that makes no object for each edge
        with tempfile.TemporaryDirectory(prefix="beam_triangles-") as folder:
            graph.write_edgelist(path := os.path.join(folder, "edges"))
            names = pyarrow.csv.ReadOptions(column_names=["source", "target"])
            table = pyarrow.csv.read_csv(path, names, pyarrow.csv.ParseOptions(delimiter=" "))
        ends = [column.to_numpy() for column in table.columns]
    if len(ends[0]) != graph.ecount():
        raise InputError(f"igraph could not write its edges: is {tempfile.gettempdir()} full?")

    def attributed() -> Attributed:
        """The file has the edges sorted, and so not in the order of their attributes."""
        sources, targets = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
        values = {str(name): graph.es[name] for name in graph.edge_attributes()}
        return Attributed(sources, targets, values)

    return Network(nodes, ends[0], ends[1], graph.is_directed(), attributed)


def by_place(network: Network, weights: Array | None = None) -> MemoryGraph:
    """With each node's place as its id. `weights` has one for each edge."""
    places = pa.array(np.arange(len(network.nodes)))
    if weights is None:
        return _plain_graph(network, places, with_lonely_nodes=True)
    options = ReadOptions(weight="weight")
    return _table_graph(network, places, {"weight": pa.array(weights)}, options)


def of_network(network: Network, options: ReadOptions) -> MemoryGraph:
    if options.is_two_mode and not network.is_directed:
        raise refuse_undirected(_NAME)
    nodes = network.nodes
    if (ids := _plain_ids(nodes)) is not None:
        return _with_ids(network, ids, options, are_the_nodes=True)
    if options.max_id is not None:
        raise UsageError("max_id needs a graph whose nodes are all integers")
    labels = labels_of(nodes)
    if options.given & {"output", "report"}:  # these must show the nodes themselves
        return replace(_with_ids(network, labels, options), restore=_as_nodes)
    try:
        order = np.array(sorted(range(len(nodes)), key=nodes.__getitem__))  # type: ignore[arg-type]
    except TypeError:
        order = np.arange(len(nodes))
    ranks, ranked = pa.array(np.argsort(order)), pa.chunked_array([labels.take(order)])
    graph = _with_ids(network, ranks, options)
    return replace(graph, restore=lambda ids: _as_nodes(ranked.take(ids)))


def _with_ids(
    network: Network, ids: pa.Array, options: ReadOptions, are_the_nodes: bool = False
) -> MemoryGraph:
    if not options.attribute_flags:
        return _plain_graph(network, ids, with_lonely_nodes=not options.is_two_mode)
    sources, targets, attributes = network.attributed()
    named = {name.lower() for name in options.attribute_names}
    if not are_the_nodes and named & ({"1", "2"} | _ENDS - set(map(str.lower, attributes))):
        raise UsageError("source and target can be named only where all nodes are integers or text")
    columns = {name: column_of(values) for name, values in attributes.items()}
    return _table_graph(network._replace(sources=sources, targets=targets), ids, columns, options)


def _plain_graph(network: Network, ids: pa.Array, with_lonely_nodes: bool) -> MemoryGraph:
    def batches() -> Iterator[EdgeBatch]:
        yield from _named(in_batches(network.sources, network.targets, network.role), ids)
        if with_lonely_nodes:
            yield from _named(declared(len(ids)), ids)

    return graph_of(batches, len(network.sources))


def _table_graph(
    network: Network, ids: pa.Array, attributes: Mapping[str, pa.Array], options: ReadOptions
) -> MemoryGraph:
    edges = edge_table(ids.take(network.sources), ids.take(network.targets), attributes)
    dialect = tables.table_dialect("arrow", "in memory", None, unit="edge", role=network.role)
    split = plan_edges(Part(_NAME, 0, label=_NAME), options, dialect, edges)

    def read(reading: Reading) -> Iterator[EdgeBatch]:
        log = ReadLog()
        yield from audited(split, log, tables.read_table(split, log, [edges]), options, reading)
        if not options.is_two_mode:
            yield from _named(declared(len(ids)), ids)

    return MemoryGraph(read, edges.num_rows)


def _named(batches: Iterator[EdgeBatch], ids: pa.Array) -> Iterator[EdgeBatch]:
    return (batch._replace(ids=ids.take(batch.ids)) for batch in batches)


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
