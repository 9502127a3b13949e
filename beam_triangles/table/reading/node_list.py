"""The input that `--nodes` gives: ids that are nodes even if they have no edge."""

import os
from dataclasses import replace

import apache_beam as beam
from apache_beam.pvalue import AsSingleton

from beam_triangles.errors import warning
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.file_source import FileSource
from beam_triangles.sources.memory.tables import of_nodes
from beam_triangles.sources.source import Source
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.transform import Edges


def node_source(nodes: object, options: ReadOptions) -> Source:
    """`nodes` is a path, or a sequence or an array of ids."""
    # Of the options that describe the edges, only those that bear on ids apply to the nodes.
    own = ReadOptions(ids=options.ids, encoding=options.encoding, comments=options.comments)
    if isinstance(nodes, str | os.PathLike):
        return FileSource(replace(own, input=(os.fspath(nodes),)), "--nodes", lists_nodes=True)
    return of_nodes(nodes, own)


def with_nodes(edges: Edges, nodes: Edges) -> Edges:
    batches = (edges.batches, nodes.batches) | "AddNodes" >> beam.Flatten()
    # Whatever waits for the audit of the edges now waits for that of the nodes too.
    summary = edges.summary | "NoteNodes" >> beam.Map(_with_notes, AsSingleton(nodes.summary))
    return edges._replace(batches=batches, summary=summary)


def _with_notes(edges: ReadSummary, nodes: ReadSummary) -> ReadSummary:
    return edges._replace(notes=(*edges.notes, *map(_as_note_on_nodes, nodes.notes)))


def _as_note_on_nodes(note: str) -> str:
    text = note.removeprefix(warning(""))
    return f"--nodes {text}" if text == note else warning(f"--nodes: {text}")
