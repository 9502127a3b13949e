"""Reads an Excel workbook's sheet of edges. Titles, header and ids are judged as in CSV."""

import contextlib
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, TrianglesError, import_extra, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import Role, TypedRows
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats import documents
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import formatted
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample
from beam_triangles.sources.source import Inspection, Projection, Split, as_one_stream
from beam_triangles.sources.text import refusals
from beam_triangles.sources.text.header import find_header
from beam_triangles.sources.typed import NAMES_OF_EDGES

_EXACT_BELOW = 1e15  # A spreadsheet keeps only 15 digits.
_MOST_COLUMNS = 200
_MOST_ROWS = 1 << 20  # A sheet cannot have more.
# A cell says whether it is an error, unless that was pasted as text.
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#GETTING_DATA"}
_ERRORS |= {"#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!"}
_ERRORS |= {"#PYTHON!", "#EXTERNAL!", "#ERROR!"}


class _Row(NamedTuple):
    line: int  # Lines count from 0.
    values: list[object]  # An empty cell is None, and an error is "".

    def value(self, column: int) -> object:
        return self.values[column] if column < len(self.values) else None


class _Corner(NamedTuple):
    """Says where in a sheet the records start."""

    line: int
    column: int


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _sheet(part) as sheet:
        title, top = sheet.title, list(itertools.islice(_rows(sheet), SAMPLE_ROWS))
    filled = (n for row in top for n, value in enumerate(row.values) if value is not None)
    indent = min(filled, default=0)
    rows = [list(map(_as_id, row.values[indent:])) for row in top]
    gaps = [below.line > above.line + 1 for above, below in itertools.pairwise(top)]
    skipped, has_header = find_header(rows, [*gaps, False], options)
    header, rows = rows[skipped - 1] if has_header else [], rows[skipped:]
    complete = len(top) < SAMPLE_ROWS
    if not options.columns and (problem := refusals.table_format(header, rows, complete)):
        raise InputError(f"{part.name} is {problem}")
    width = max(2, len(header), *map(len, rows))
    names = tuple(header + [""] * (width - len(header)))
    columns = [[row[n] if n < len(row) else "" for row in rows] for n in range(width)]
    dialect = Dialect(
        "xlsx",
        printable(f"xlsx, sheet {title}, {'header' if header else 'no header'}"),
        unit="row",
        details=_Corner(top[skipped - 1].line + 1 if skipped else 0, indent),
        is_untyped=True,
        formats_numbers=True,
    )

    def split(wanted: Projection) -> list[Split]:
        reach = max(wanted.endpoints) + 1 - len(part.partitions)
        return as_one_stream(part, replace(dialect, width=max(width, reach)))

    return Inspection(Sample(part, names, columns), split)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    corner: _Corner = split.dialect.details
    with _sheet(split.part) as sheet:
        rows = (row for row in _rows(sheet) if row.line >= corner.line)
        while some := list(itertools.islice(rows, 1 << 14)):
            columns = {}
            for place in typed.wanted_places(split):
                as_text = _as_id if place in split.projection.endpoints else _as_cell
                columns[place] = pa.array(as_text(row.value(corner.column + place)) for row in some)
            lines = np.array([row.line for row in some])
            yield TypedRows(columns, lines, Role.RECORDS, is_untyped=True)


@contextlib.contextmanager
def _sheet(part: Part) -> Iterator[Any]:
    import_extra("defusedxml", "excel", part.name)  # With it, openpyxl expands no entities.
    openpyxl = import_extra("openpyxl", "excel", part.name)
    with open_content(part) as content, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # openpyxl warns about styles.
        members = zipfile.ZipFile(content.stream).infolist()
        documents.check_size(part, "xlsx", sum(member.file_size for member in members))
        try:
            book = openpyxl.load_workbook(content.stream, read_only=True, data_only=True)
            yield _sheet_of_edges(part, book.worksheets)
        except (TrianglesError, MemoryError):
            raise
        except Exception as error:  # openpyxl raises many kinds.
            raise damaged(part, printable(str(error.__cause__ or error))) from None


def _sheet_of_edges(part: Part, sheets: list[Any]) -> Any:
    filled = [sheet for sheet in sheets if next(_rows(sheet), None)] or sheets[:1]
    named = [sheet for sheet in filled if sheet.title.lower() in NAMES_OF_EDGES]
    if len(filled) > 1 and not named:  # Notes beside the table have one column.
        named = [sheet for sheet in filled if _is_a_table(sheet)]
    if len(filled) > 1 and len(named) != 1:
        titles = printable(", ".join(sheet.title for sheet in filled))
        raise InputError(f"{part.name} has several sheets ({titles}): name one of them Edges")
    return (named or filled)[0]


def _is_a_table(sheet: Any) -> bool:
    top = itertools.islice(_rows(sheet), SAMPLE_ROWS)
    return any(sum(value is not None for value in row.values) > 1 for row in top)


def _rows(sheet: Any) -> Iterator[_Row]:
    """Yield the rows that are not empty. A row of errors is kept, to become a bad record."""
    sheet.reset_dimensions()  # Some writers state the dimensions wrongly.
    for line, cells in zip(range(_MOST_ROWS), sheet.iter_rows(), strict=False):
        values = [_value(cell.value, cell.data_type == "e") for cell in cells[:_MOST_COLUMNS]]
        while values and values[-1] is None:
            values.pop()
        if values:
            yield _Row(line, values)


def _value(value: object, is_error: bool) -> object:
    if isinstance(value, str):
        return "" if is_error or value.strip() in _ERRORS else value.strip() or None
    return value


def _as_id(value: object) -> str:
    if isinstance(value, int | float) and abs(value) >= _EXACT_BELOW:
        return f"{value:.5E}"  # The rules for ids recognise this as a rounded number.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _as_cell(value: object) -> str:
    return "" if value is None else formatted(value)
