"""Decides how one part writes a column: as the job's schema does, unless its cells prove more."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.sample import evenly_spaced
from beam_triangles.table.attributes.column_types import ColumnSample
from beam_triangles.table.schema import ColumnType, Notation
from beam_triangles.table.values import number_styles, numbers, time_formats, times
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.time_formats import is_day_or_month_first, patterns_among
from beam_triangles.table.where.condition import ValueType

_MOST_CELLS = 500
_COMPACT = ("%Y%m%d", "%Y")  # Such cells are valid seconds too.


class _Reading(NamedTuple):
    values: Array
    known: Array


class PartNotation(NamedTuple):
    notation: Notation
    follows_others: bool = False  # Its own cells would allow another reading.


def notation_in(sample: ColumnSample, column: ColumnType, options: ReadOptions) -> PartNotation:
    usual, cells = column.notation, list(dict.fromkeys(sample.cells))
    if column.read_as is ValueType.TIME:
        formats = _time_formats(sample.title, cells, usual, options)
        is_open = not options.time_format and _leave_the_order_open(cells)
        return PartNotation(usual._replace(time_formats=formats), is_open)
    if column.is_given:
        return PartNotation(usual)
    if not sample.has_own_marks:  # Its typed numbers have points, but text may stand among them.
        has_thousands = number_styles.style_of(cells) is Style.THOUSANDS
        return PartNotation(usual._replace(style=Style.THOUSANDS if has_thousands else Style.POINT))
    if usual.style is Style.COMMA and sample.delimiter == "," and not column.has_commas_in_csv:
        # Whoever writes decimal commas separates with something else, or quotes every number.
        return PartNotation(usual._replace(style=number_styles.style_of(cells)))
    own = usual._replace(style=number_styles.style_of(cells))
    is_proved = own != usual and _proves(own, usual, cells, _as_numbers)
    return PartNotation(own if is_proved else usual, number_styles.is_in_doubt(cells))


def fits_no_cell(cells: Sequence[str], kind: ValueType, notation: Notation) -> bool:
    read = {ValueType.TIME: _as_times, ValueType.NUMBER: _as_numbers}.get(kind, _as_truths)
    return not read(_some(cells), notation).known.any()


def _time_formats(
    title: str, cells: Sequence[str], usual: Notation, options: ReadOptions
) -> tuple[str, ...]:
    own = time_formats.formats_of(title, cells, options.time_format)
    if not cells or own == usual.time_formats:
        return usual.time_formats
    if options.time_format or set(_COMPACT) & set(own) - set(usual.time_formats):
        return own
    if not any(re.fullmatch(r"\d{9,}(\.\d*)?", cell) for cell in cells):
        own = tuple(each for each in own if each != "s")  # Shorter numbers may be odd dates.
    both = usual._replace(time_formats=tuple(dict.fromkeys([*own, *usual.time_formats])))
    if not _proves(both, usual, cells, _as_times):
        return usual.time_formats
    return own if any(map(is_day_or_month_first, cells)) else both.time_formats


def _leave_the_order_open(cells: Sequence[str]) -> bool:
    dates = [cell for cell in cells if is_day_or_month_first(cell)]
    return bool(dates) and not patterns_among(time_formats.formats_of("", dates, ()))


def _proves(
    own: Notation,
    usual: Notation,
    cells: Sequence[str],
    read: Callable[[pa.Array, Notation], _Reading],
) -> bool:
    """Say whether cells need another notation. One odd cell must not change how others are read."""
    texts = _some(cells)
    ours, theirs = read(texts, own), read(texts, usual)
    rescued = int(np.count_nonzero(ours.known & ~theirs.known))
    changed = theirs.known & (~ours.known | (ours.values != theirs.values))
    return rescued > int(changed.any())


def _some(cells: Sequence[str]) -> pa.Array:
    some = evenly_spaced(cells, _MOST_CELLS)
    return pa.array([cell.encode(errors="replace") for cell in some], id_arrays.TEXT)


def _as_numbers(texts: pa.Array, notation: Notation) -> _Reading:
    read = numbers.read_numbers(texts, notation.style)
    return _Reading(read.values, read.known)


def _as_times(texts: pa.Array, notation: Notation) -> _Reading:
    read = times.read_times(texts, notation.time_formats, notation.style)
    return _Reading(read.seconds, read.known)


def _as_truths(texts: pa.Array, _: Notation) -> _Reading:
    read = numbers.read_truths(texts)
    return _Reading(read.values, read.known)
