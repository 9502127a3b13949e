"""`--nodes`: a file or a sequence of ids -> batches of declared nodes, beside the edges."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsSingleton

from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import InputError, UsageError, printable, warning
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import Dialect, IdRule, ReadLog
from beam_triangles.sources.memory.frames import of_columns
from beam_triangles.sources.memory.graph import BATCH_RECORDS, MemoryGraph, type_name
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.node_list import NodeScanner, node_options
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.files import Edges, InputSize, ReadFiles
from beam_triangles.table.reading.handover import hand_over
from beam_triangles.table.values.typed_ids import good_ids, holds_ids


def with_nodes(
    edges: Edges,
    nodes: Any,
    options: ReadOptions,
    workspace: Workspace,
    seen: InputSize | None = None,
) -> Edges:
    """`nodes` is a path, or a sequence or an array of ids. `seen` is as for `ReadFiles`."""
    if options.is_grouped:
        raise UsageError("nodes cannot go with groups: it does not say which group has a node")
    if isinstance(nodes, str | os.PathLike):
        of_nodes = node_options(os.fspath(nodes), options)
        reading = ReadFiles(of_nodes, workspace, seen, NodeScanner)
    else:
        reading = _HandOver(in_memory(nodes, options), workspace)
    declared = edges.batches.pipeline | "ReadNodes" >> reading
    batches = (edges.batches, declared.batches) | "AddNodes" >> beam.Flatten()
    # Whatever waits for the audit of the edges now waits for that of the nodes too.
    summary = edges.summary | "NoteNodes" >> beam.Map(_with_notes, AsSingleton(declared.summary))
    return edges._replace(batches=batches, summary=summary)


def in_memory(nodes: Any, options: ReadOptions) -> MemoryGraph:
    """The ids are judged as those of a frame's column are, and at once."""
    if isinstance(nodes, MemoryGraph):
        return nodes
    is_array = hasattr(nodes, "__array__") or isinstance(nodes, pa.Array | pa.ChunkedArray)
    is_flat = getattr(nodes, "ndim", 1) == 1 and not hasattr(nodes, "columns")
    if not is_flat or isinstance(nodes, bytes) or not (is_array or hasattr(nodes, "__iter__")):
        raise UsageError(f"nodes takes a path, or a sequence of ids, not this {type_name(nodes)}")
    column = of_columns("nodes", [("id", nodes if is_array else list(nodes))]).data["id"]
    if len(column) and not holds_ids(column.type):
        raise InputError("nodes must be integers or text")
    dialect, batches = Dialect(ids=IdRule.NAMES.unless(options.ids)), []
    for start in range(0, len(column), BATCH_RECORDS):
        some, log = column.slice(start, BATCH_RECORDS).combine_chunks(), ReadLog()
        ids = good_ids(some, some, dialect, np.arange(len(some)) + start, log)
        for bad in log.bad:
            shown = printable(bad.text[: len(bad.text) // 2], 60)
            raise InputError(f"nodes, item {bad.line + 1}: {bad.reason}: '{shown}'")
        batches.append(EdgeBatch(ids, Role.DECLARED))

    def read(_: object) -> Iterator[EdgeBatch]:
        return iter(batches)

    return MemoryGraph(read, 0)


def as_note_on_nodes(note: str) -> str:
    text = note.removeprefix(warning(""))
    return f"--nodes {text}" if text == note else warning(f"--nodes: {text}")


@dataclass(eq=False)
class _HandOver(beam.PTransform):
    nodes: MemoryGraph
    workspace: Workspace

    def expand(self, start: Any) -> Any:
        """Gives Edges. Beam would warn of that as a type hint."""
        return hand_over(start.pipeline, self.nodes, self.workspace)


def _with_notes(edges: ReadSummary, nodes: ReadSummary) -> ReadSummary:
    return edges._replace(notes=(*edges.notes, *map(as_note_on_nodes, nodes.notes)))
