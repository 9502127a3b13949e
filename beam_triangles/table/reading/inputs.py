"""Reads a job's named inputs. Each has a schema and an audit of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.pvalue import AsSingleton

from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import warning
from beam_triangles.settings import Settings
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.addresses import source_for
from beam_triangles.sources.memory.tables import of_nodes
from beam_triangles.sources.source import Source
from beam_triangles.table.attributes.request import with_parsed_conditions
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.transform import Edges, Input, ReadInput

EDGES, NODES = "edges", "nodes"  # The graph is made of these two.
PAIRS, ONLY, ONLY_FROM = "pairs", "only", "only_from"  # These are what is asked about.


class ReadInputs(NamedTuple):
    graph: Edges  # Its summary waits for the audit of every input, and has the notes of all.
    others: Mapping[str, Edges]  # These are the inputs outside the graph.


def sources_of(options: ReadOptions) -> dict[str, Source]:
    """Return the inputs that the options name. Those in the caller's memory have no path."""
    sources: dict[str, Source] = {}
    if options.input:
        sources[EDGES] = source_for(with_parsed_conditions(options))
    if options.nodes is not None:
        sources[NODES] = _file_of_ids(options, options.nodes, NODES)
    if not isinstance(options, Settings):
        return sources
    if options.pairs is not None:
        of_file = replace(options_of_pairs(options), input=(options.pairs,))
        sources[PAIRS] = source_for(of_file, "--pairs", is_graph=False)
    if options.only_from is not None:
        sources[ONLY_FROM] = _file_of_ids(options, options.only_from, ONLY_FROM)
    if ONLY in options.given:
        sources[ONLY] = of_nodes(options.only, options_of_ids(options), ONLY)
    return sources


def options_of_ids(options: ReadOptions) -> ReadOptions:
    """Of the options that describe the edges, only those that bear on ids apply to other inputs."""
    return ReadOptions(ids=options.ids, encoding=options.encoding, comments=options.comments)


def options_of_pairs(settings: Settings) -> ReadOptions:
    return replace(options_of_ids(settings), columns=settings.pairs_columns, key=settings.key)


def _file_of_ids(options: ReadOptions, path: str, name: str) -> Source:
    of_path = replace(options_of_ids(options), input=(path,))
    return source_for(of_path, f"--{name}", lists_nodes=True)


def read_inputs(
    start: Any, inputs: Mapping[str, Source | Input | Edges], workspace: Workspace
) -> ReadInputs:
    """Read each input that is not yet Edges. `start` is the pipeline, or an element to await."""
    read: dict[str, Edges] = {}
    for name, given in inputs.items():
        if isinstance(given, Edges):
            read[name] = given
        else:
            reading = ReadInput(given if isinstance(given, Input) else Input(given), workspace)
            read[name] = start | f"Read{name.title()}" >> reading
    batches, summary, rejected = read.pop(EDGES)
    for name, other in read.items():
        summary |= f"Note{name.title()}" >> beam.Map(_with_notes, AsSingleton(other.summary), name)
    if NODES in read:
        batches = (batches, read.pop(NODES).batches) | "AddNodes" >> beam.Flatten()
    return ReadInputs(Edges(batches, summary, rejected), read)


def _with_notes(edges: ReadSummary, other: ReadSummary, name: str) -> ReadSummary:
    def named(note: str) -> str:
        text = note.removeprefix(warning(""))
        return f"--{name} {text}" if text == note else warning(f"--{name}: {text}")

    return edges._replace(notes=(*edges.notes, *map(named, other.notes)))
