"""Makes inputs of the nodes and the pairs that a caller gives as data, beside the graph."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from beam_triangles.errors import UsageError
from beam_triangles.library import windows
from beam_triangles.library.options import held_inputs
from beam_triangles.settings import Settings
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.memory import explaining_arrow_errors, recognise
from beam_triangles.sources.memory.source import MemorySource
from beam_triangles.sources.memory.tables import of_nodes
from beam_triangles.sources.source import Source
from beam_triangles.table.reading.elements import read_elements
from beam_triangles.table.reading.inputs import NODES, PAIRS, options_of_ids, options_of_pairs
from beam_triangles.table.reading.transform import Edges


def memory_sources(options: ReadOptions, keywords: Mapping[str, object]) -> dict[str, Source]:
    """Return a source for each input beside the graph that is in this process's memory."""
    sources: dict[str, Source] = {}
    for name, data in held_inputs(keywords).items():
        if name == PAIRS and isinstance(options, Settings):
            sources[name] = _of_pairs(data, options, keywords)
        else:
            sources[name] = of_nodes(data, options_of_ids(options), name)
    return sources


def side_inputs(settings: Settings, keywords: Mapping[str, object]) -> dict[str, Source | Edges]:
    """Return the same for a transform, whose pairs and chosen ids may also be PCollections."""
    inputs: dict[str, Source | Edges] = {}
    for name, data in held_inputs(keywords).items():
        if isinstance(data, Edges) and name == PAIRS:
            inputs[name] = data
        elif isinstance(data, PCollection) and name != NODES:
            options = options_of_pairs(settings) if name == PAIRS else options_of_ids(settings)
            inputs[name] = data | f"Take{name.title()}" >> _TakeElements(name, options)
        else:
            inputs |= memory_sources(settings, {**_column_keywords(keywords), name: data})
    return inputs


def _of_pairs(data: object, settings: Settings, keywords: Mapping[str, object]) -> Source:
    own = {"columns": keywords.get("pairs_columns"), "key": keywords.get("key")}
    with explaining_arrow_errors(data):
        source = recognise(data, options_of_pairs(settings), own)
    if not isinstance(source, MemorySource):
        raise UsageError("pairs takes one path, which may be a glob or a folder, or else a table")
    return replace(source, is_graph=False)


def _column_keywords(keywords: Mapping[str, object]) -> dict[str, object]:
    return {name: keywords.get(name) for name in ("pairs_columns", "key")}


@dataclass(eq=False)
class _TakeElements(beam.PTransform):
    name: str
    options: ReadOptions

    def expand(self, elements: Any) -> Any:
        if not elements.is_bounded:
            raise UsageError(f"{self.name} must be bounded")
        if self.name != PAIRS:
            elements |= beam.Map(lambda node: (node, node))
        return read_elements(windows.merged(elements, self.name), self.options)
