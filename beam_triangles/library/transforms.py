"""The public transforms.

Each takes what `ReadEdges` gives, or a bounded PCollection of `(source, target)` pairs, of rows
with those two fields or of Arrow tables, and gives schema'd rows. Keyword options are those of the
command line, without the dashes. A job that loses data fails, whatever rows it has given by then.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import apache_beam as beam
import pyarrow as pa
from apache_beam.pvalue import PCollection
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.row_type import RowTypeConstraint

from beam_triangles import job
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import InputError, UsageError
from beam_triangles.input.memory import FILE_OPTIONS, TABLE_OPTIONS
from beam_triangles.launch.workspaces import workspace_for
from beam_triangles.library.notes import log_note
from beam_triangles.settings import Settings, make_settings
from beam_triangles.settings.declarations import DECLARATIONS, DIRECTED_CLUSTERING, ID, Declaration
from beam_triangles.transforms.preprocessing import Records
from beam_triangles.transforms.reading.elements import from_elements
from beam_triangles.transforms.reading.files import Edges, ReadFiles
from beam_triangles.transforms.stage import Context

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_READING = [*TABLE_OPTIONS, *FILE_OPTIONS]
_COMPUTING = ["max_id", "task_memory", "scratch", "columns"]
_COLUMN_TYPES = {"int64": int, "double": float}


class ReadEdges(beam.PTransform):
    """Reads edge lists from files, globs or folders.

    The result is input for any of the other transforms, or for several. Its `rejected` member is
    a PCollection of rows (file, line, reason, text), for use with `max_bad_records`.

    >>> import apache_beam as beam
    >>> from beam_triangles import CountTriangles
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     edges = p | ReadEdges("examples/followers.csv")
    ...     _ = edges | CountTriangles() | beam.Map(lambda row: print(row.triangles))
    8
    """

    def __init__(self, paths: Paths, **options: Any) -> None:
        super().__init__()
        self._settings = _settings(self, "count", {"input": paths, **options}, ["input", *_READING])
        if not self._settings.input:
            raise UsageError("ReadEdges needs a path")

    def expand(self, start: Any) -> Any:  # Beam warns of any type here but its own
        edges = start.pipeline | ReadFiles(self._settings, Workspace())
        edges.summary | "Notes" >> beam.FlatMap(lambda read: read.notes) | beam.Map(log_note)
        columns = {"file": str, "line": int, "reason": str, "text": str}
        return edges._replace(rejected=edges.rejected | "Rows" >> _as_rows(columns))


class _Command(beam.PTransform):
    _declared: ClassVar[Declaration]

    def __init__(self, **options: Any) -> None:
        super().__init__()
        declared = self._declared
        selects = {"directed": True} if declared is DIRECTED_CLUSTERING else {}
        allowed = [*_COMPUTING, *(name for name in declared.options if name != "directed")]
        self._settings = _settings(self, declared.name, options, allowed, **selects)

    def _compute(self, edges: Any, wants_table: bool) -> tuple[PCollection, PCollection | None]:
        """The outcome, and the table."""
        if isinstance(edges, PCollection):
            if not edges.is_bounded:
                raise UsageError(
                    f"{type(self).__name__} needs a whole graph, not an unbounded input"
                )
            if not edges.windowing.is_default():
                edges = edges | "OneWindow" >> beam.WindowInto(GlobalWindows())
            edges = from_elements(edges, self._settings, log_note)
        elif not isinstance(edges, Edges):
            raise UsageError(f"{type(self).__name__} takes ReadEdges' result or a PCollection")
        elif self._settings.columns:
            raise UsageError(f"give columns to ReadEdges, not to {type(self).__name__}")
        workspace = workspace_for(edges.batches.pipeline, self._settings)
        context = Context(self._settings, workspace, wants_table)
        tables = job.compute(context, edges)
        return Records(context, edges.batches, edges.summary) | job.Conclude(), tables


class _Figures(_Command):
    """Gives one row."""

    def expand(self, edges: Any) -> PCollection:
        fields = {n: Any if t is dict else t for n, t in self._settings.declaration.fields.items()}
        as_row = beam.Map(_summary_row, list(fields)).with_output_types(_row_type(fields))
        return self._compute(edges, wants_table=False)[0] | "Row" >> as_row


class _Table(_Command):
    """Gives the command's table.

    `id_type` is `int` or `str`, the type of the rows' ids. It defaults to that of the pairs'
    type hint, and else to `Any`: a file's ids are known only when it has been read.
    """

    def __init__(
        self, *, id_type: type[int] | type[str] | str | None = None, **options: Any
    ) -> None:
        super().__init__(**options)
        types: dict[Any, Any] = {int: int, str: str, "int": int, "str": str, None: None}
        if id_type not in types:
            raise UsageError(f"id_type must be int or str, not {id_type!r}")
        self._id_type = types[id_type]

    def expand(self, edges: Any) -> PCollection:
        _, tables = self._compute(edges, wants_table=True)
        id_type = self._id_type or _hinted_id_type(edges)
        columns = self._settings.declaration.columns
        types = {name: id_type if t == ID else _COLUMN_TYPES[t] for name, t in columns.items()}
        return tables | "Rows" >> _as_rows(types)


def _public(declared: Declaration) -> type:
    rows = (
        f"Rows of {', '.join(declared.columns)}"
        if declared.columns
        else f"One row of {', '.join(declared.fields)}"
    )
    members = {
        "__doc__": f"{rows}: {declared.help}.",
        "__module__": __name__,
        "_declared": declared,
    }
    return type(declared.transform, (_Table if declared.columns else _Figures,), members)


globals().update(
    {each.transform: _public(each) for each in (*DECLARATIONS.values(), DIRECTED_CLUSTERING)}
)


def _settings(
    transform: object,
    command: str,
    options: Mapping[str, Any],
    allowed: Sequence[str],
    **fixed: Any,
) -> Settings:
    for name in options.keys() - set(allowed):
        raise UsageError(
            f"{type(transform).__name__} has no option '{name}': it takes {', '.join(allowed)}"
        )
    return make_settings(command, {**options, **fixed})


def _hinted_id_type(edges: Any) -> Any:
    hints = set(getattr(getattr(edges, "element_type", None), "tuple_types", ()))
    return hints.pop() if hints in ({int}, {str}) else Any


def _row_type(fields: Mapping[str, Any]) -> Any:
    return RowTypeConstraint.from_fields(list(fields.items()))


def _summary_row(outcome: job.Outcome, names: Sequence[str]) -> beam.Row:
    flat = dict(outcome.summary)
    flat["interval_low"], flat["interval_high"] = flat.get("interval", (None, None))
    for strategy, costs in flat.get("strategies", {}).items():
        flat |= {f"{strategy}_{cost}": value for cost, value in costs.items()}
    return beam.Row(**{name: flat[name] for name in names})


def _as_rows(types: Mapping[str, Any]) -> Any:
    return beam.FlatMap(_table_rows, types).with_output_types(_row_type(types))


def _table_rows(table: pa.Table, types: Mapping[str, Any]) -> Iterator[Any]:
    columns = []
    for name, wanted in types.items():
        column = table[name]
        if wanted is int and not pa.types.is_integer(column.type):
            raise InputError("id_type is int, and the graph has text ids")
        columns.append((column.cast(pa.large_string()) if wanted is str else column).to_pylist())
    for values in zip(*columns, strict=True):
        yield beam.Row(**dict(zip(types, values, strict=True)))
