"""Defines the base class of the public transforms that take a graph."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

import apache_beam as beam
from apache_beam.pvalue import AsSingleton, PCollection
from apache_beam.utils.timestamp import Timestamp

from beam_triangles.commands.clustering import WEIGHTED_COLUMNS
from beam_triangles.commands.declaration import GROUP, ID, KEY, TIME
from beam_triangles.commands.features import OF_RECORDS_WEIGHTS
from beam_triangles.errors import UsageError
from beam_triangles.job import add_job
from beam_triangles.launch.workspaces import workspace_for
from beam_triangles.library import rows, windows
from beam_triangles.library.hints import Hinted, hinted_pairs, hinted_types
from beam_triangles.library.keyword_transform import KeywordTransform
from beam_triangles.library.keywords import GraphKeywords
from beam_triangles.library.notes import log_note
from beam_triangles.library.options import settings_of
from beam_triangles.library.read_edges import for_command, log_notes_of, options_of_reading
from beam_triangles.library.side_inputs import side_inputs
from beam_triangles.settings import ATTRIBUTE_OPTIONS, Settings
from beam_triangles.settings.durations import is_bare
from beam_triangles.table.reading.audit import ReadSummary
from beam_triangles.table.reading.elements import read_elements
from beam_triangles.table.reading.inputs import EDGES, sources_of
from beam_triangles.table.reading.transform import Edges

_READER_KEYWORDS = ("columns", "split", *(name for name in ATTRIBUTE_OPTIONS if name != "merge"))
_ROW_KEYWORDS = (*rows.TYPE_KEYWORDS.values(), "per_window")  # The command line has none of them.

# These keywords need a column, which may yet come from ReadEdges.
_NEEDED_COLUMNS = {"merge": "weight", "tolerance": "weight", "within": "time", "ties": "key"}
_WEIGHED = re.compile("|".join([*OF_RECORDS_WEIGHTS, *WEIGHTED_COLUMNS]))  # So do these measures.


class GraphTransform(GraphKeywords, KeywordTransform):
    """Turns a graph into rows with a schema. Keywords mean what the command line's options do.

    The graph is what `ReadEdges` gives, or a bounded PCollection of tuples, of rows or dicts with
    named fields, or of Arrow tables. A job that loses data fails, whatever rows it has given.
    """

    _command: ClassVar[str]
    _fixed_options: ClassVar[Mapping[str, object]] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        for keyword in rows.TYPE_KEYWORDS.values():
            self._named_types(keyword)
        needed = (_NEEDED_COLUMNS.get(keyword) for keyword in self._given())
        inherited = {column: column for column in needed if column}
        if _WEIGHED.search(str(self._given().get("measures", ""))):
            inherited["weight"] = "weight"
        settings = self._settings(inherited)
        for note in settings.warnings:
            log_note(note)

    def expand(self, graph: Any) -> PCollection:  # Beam warns if this hint is not its own type.
        if isinstance(graph, PCollection):
            settings = self._settings({})
            edges = self._taken(graph, settings)
            hinted = hinted_types(graph.element_type, settings)
        elif isinstance(graph, Edges):
            settings = self._settings_after(options_of_reading(graph))
            edges = for_command(graph, settings)
            hinted = Hinted(ids=str if settings.ids == "text" else None)
        else:
            raise UsageError(f"{self._name} takes ReadEdges' result or a PCollection")
        if settings.takes("pairs"):
            hinted = hinted_pairs(self._given()["pairs"], settings, hinted)
        if "group_type" in self._given() and not settings.group_by:
            raise UsageError("group_type is the type of the groups of group_by, which is not given")
        if "key_type" in self._given() and not settings.key:
            raise UsageError("key_type is the type of the column of key, which is not given")

        pipeline = edges.batches.pipeline
        # Nodes that were given to ReadEdges are among its edges already.
        own = {
            name: source for name, source in sources_of(settings).items() if name in self._given()
        }
        inputs = {EDGES: edges, **own, **side_inputs(settings, self._given())}
        workspace, has_rows = workspace_for(pipeline, settings), bool(settings.declaration.columns)
        outcome, tables = add_job(pipeline, inputs, settings, workspace, returns_table=has_rows)
        outcome | "Notes" >> beam.Map(_say_notes, AsSingleton(edges.summary))
        if tables is None:
            return outcome | "Row" >> rows.as_one_row(settings.declaration)
        types = self._column_types(settings, hinted)
        if settings.per_window:
            del types[GROUP]
        unknown = set(filter(None, (rows.type_keyword(name) for name in types if not types[name])))
        options = ", and ".join(f"{name}=int or {name}=str" for name in sorted(unknown))
        remedy = options and f"give {self._name} {options}"
        if settings.per_window:
            return windows.rows_in_windows(tables, types, remedy, graph.windowing)
        return tables | "Rows" >> rows.as_rows(types, remedy)

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _settings(self, inherited: Mapping[str, object]) -> Settings:
        given = self._given()
        options = {name: value for name, value in given.items() if name not in _ROW_KEYWORDS}
        options |= self._fixed_options
        if isinstance(pairs := given.get("pairs"), Edges):
            if options.keys() & {"key", "pairs_columns"}:
                raise UsageError("give key and columns to the ReadEdges that reads the pairs")
            options["key"] = options_of_reading(pairs).get("key")
        if given.get("per_window") and "group_by" in options:
            raise UsageError("per_window cannot go with group_by: a window is the group")
        return settings_of(self._command, {**inherited, **options}, "per_window" in given)

    def _settings_after(self, reading: Mapping[str, object]) -> Settings:
        """Return the settings after a ReadEdges. Refuse keywords that change its columns."""
        given = self._given()
        if "pairs" in given and "key" in reading:
            raise UsageError(f"the key of {self._name} is a column of the pairs, not of the graph")
        for name in set(_READER_KEYWORDS) - ({"key"} if "pairs" in given else set()):
            if name in given and given[name] != reading.get(name):
                raise UsageError(f"give {name} to ReadEdges, not to {self._name}")
        if "merge" in given and given["merge"] != reading.get("merge", given["merge"]):
            raise UsageError(f"ReadEdges and {self._name} differ in merge: give it to one of them")
        if "per_window" in given:
            raise UsageError("files have no windows: give ReadEdges group_by and every instead")
        try:
            return self._settings(reading)
        except UsageError as error:
            raise UsageError(f"{self._name} after this ReadEdges: {error}") from None

    def _taken(self, elements: PCollection, settings: Settings) -> Edges:
        if not elements.is_bounded:
            raise UsageError(f"{self._name} needs a whole graph, not an unbounded input")
        if settings.per_window:
            edges = read_elements(windows.keyed_by_window(elements), settings)
        else:
            edges = read_elements(windows.merged(elements, self._name), settings)
        edges.summary | "ReadingNotes" >> beam.Map(log_notes_of)
        return edges

    def _named_types(self, option: str) -> list[type]:
        """Return the types that a keyword names. Only `group_type` may name several."""
        if (given := self._given().get(option)) is None:
            return []
        named = given if isinstance(given, list | tuple) and option == "group_type" else [given]
        kinds: list[type] = [
            kind for each in named for kind in (int, str) if each in (kind, kind.__name__)
        ]
        if len(kinds) < len(named):
            raise UsageError(f"{option} must be int or str, not {given!r}")
        return kinds

    def _column_types(self, settings: Settings, hinted: Hinted) -> dict[str, type | None]:
        ids = str if _has_text(self._given().get("nodes")) else hinted.ids
        kinds = {
            ID: next(iter(self._named_types("id_type")), ids),
            KEY: next(iter(self._named_types("key_type")), hinted.keys),
            TIME: hinted.bare_times if is_bare(settings.within) else Timestamp,
            "int64": int,
            "double": float,
        }
        columns = settings.declaration.columns
        types = {name: kinds.get(kind) for name, kind in columns.items()}
        return types | dict(zip(columns, self._group_types(settings, hinted), strict=False))

    def _group_types(self, settings: Settings, hinted: Hinted) -> list[type | None]:
        count, named = len(settings.group_by), self._named_types("group_type")
        if len(named) not in (0, 1, count):
            raise UsageError(f"group_type takes one type, or one for each of the {count} columns")
        if len(named) == count:
            return list(named)
        types: list[type | None] = [*(named * count or hinted.groups or [None] * count)]
        period = int if settings.has_bare_periods else str
        return [*types[:-1], period] if settings.every else types


def _has_text(nodes: Any) -> bool:
    """Return whether any listed node is a string, which makes all ids text."""
    is_listed = isinstance(nodes, list | tuple | set | frozenset)
    return is_listed and any(isinstance(node, str) for node in nodes)


def _say_notes(outcome: Any, read: ReadSummary) -> None:
    for note in outcome.notes:
        if note not in read.notes:  # The reader has logged its own notes.
            log_note(note)
