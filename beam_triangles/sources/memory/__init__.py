"""Recognises which kind of graph the caller holds in memory, and makes a source of it."""

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.settings import OPTIONS, SIDE_INPUTS
from beam_triangles.settings.options import Scope
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.memory import arrays, networks
from beam_triangles.sources.memory.frames import as_frame, is_a
from beam_triangles.sources.memory.rows import TABLE_OPTIONS
from beam_triangles.sources.memory.source import MemorySource, type_name
from beam_triangles.sources.memory.tables import of_frame, with_columns_by_label

FILE_OPTIONS = [name for name, each in OPTIONS.items() if each.scope is Scope.FILES]
_KINDS = (
    "a path, a DataFrame, an Arrow table, an N x 2 array, a SciPy sparse matrix, "
    "a NetworkX or igraph graph, or (source, target) pairs"
)


@contextlib.contextmanager
def explaining_arrow_errors(graph: object) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"cannot read this {type_name(graph)}: {printable(str(error))}") from error


def recognise(
    graph: Any, options: ReadOptions, keywords: Mapping[str, object], twice: bool = False
) -> MemorySource | list[Any]:
    """Return the graph's source, or else its paths. `twice` keeps a stream to be read again."""
    if isinstance(graph, str | os.PathLike):
        return [graph]
    if isinstance(graph, MemorySource):
        return graph

    def refuse(names: Sequence[str], kinds: str) -> None:
        for name in (name for name in names if name in options.given):
            raise UsageError(f"{name} applies to {kinds}, not to this {type_name(graph)}")

    if is_a(graph, "networkx", "Graph") or is_a(graph, "igraph", "Graph"):
        refuse(FILE_OPTIONS, "files")
        may_have_bad = ["max_bad_records"] if options.attribute_flags else []
        refuse([name for name in TABLE_OPTIONS if name not in may_have_bad], "files and tables")
        is_networkx = is_a(graph, "networkx", "Graph")
        network = networks.from_networkx(graph) if is_networkx else networks.from_igraph(graph)
        for name in options.given & {"only", *SIDE_INPUTS}:
            if not _are_plain_ids(network.nodes):
                remedy = "add them to the graph itself" if name == "nodes" else "relabel them"
                raise UsageError(
                    f"{name} takes integers or text, and this {type_name(graph)} has other nodes: "
                    + remedy
                )
        return networks.of_network(network, options)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        refuse(FILE_OPTIONS, "files")
        refuse(["columns", "split"], "files and tables")
        return arrays.of_sparse(graph, options)
    if frame := as_frame(graph, options.attribute_names):
        refuse(FILE_OPTIONS, "files")
        if twice and not isinstance(frame.data, pa.Table):
            frame = frame._replace(data=frame.data.read_all())
        return of_frame(frame, with_columns_by_label(frame, keywords, options))
    items = graph
    if hasattr(graph, "__array__"):
        items = _as_array(graph)
        if items.ndim != 1 or (len(items) and items.dtype.kind not in "OUT"):
            refuse(FILE_OPTIONS, "files")
            return arrays.of_array(items, options)
    listed = _as_list(items, graph)
    if listed and all(isinstance(item, str | os.PathLike) for item in listed):
        return listed
    refuse(FILE_OPTIONS, "files")
    return arrays.of_rows(listed, keywords, options)


def _are_plain_ids(nodes: Sequence[object]) -> bool:
    """Say whether the nodes are their own ids in the pipeline, so that `nodes` can add more."""
    if set(map(type, nodes)) <= {str, np.str_}:
        return True
    integers = [int(n) for n in nodes if type(n) is int or isinstance(n, np.integer)]
    return len(integers) == len(nodes) and max(map(abs, integers)) < 2**63


def _as_array(graph: Any) -> Any:
    try:
        return np.asanyarray(graph)
    except (TypeError, ValueError, RuntimeError) as error:  # A tensor may be on a GPU.
        raise InputError(
            f"cannot read this {type_name(graph)} as a NumPy array: {printable(str(error))}"
        ) from error


def _as_list(items: Any, graph: Any) -> list[Any]:
    try:
        rows = None if isinstance(items, bytes | bytearray) else iter(items)
    except TypeError:
        rows = None
    if rows is None:
        raise InputError(f"cannot read a graph from {type_name(graph)}: pass {_KINDS}")
    if hasattr(items, "readline"):
        raise InputError(
            f"cannot read a graph from an open file ({type_name(graph)}): pass its path"
        )
    return list(rows)
