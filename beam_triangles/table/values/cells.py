"""Reads one batch of one column as text, numbers or times, whichever is asked for."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import UsageError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources import id_types
from beam_triangles.sources.dialect import LONGEST_LINE
from beam_triangles.sources.encodings import formatted_bytes
from beam_triangles.table.schema import Attribute
from beam_triangles.table.values import HIVE_NULL, NULL_WORDS, number_styles, numbers, times
from beam_triangles.table.values.numbers import Numbers, as_flags, valid_rows
from beam_triangles.table.values.time_formats import why_no_time
from beam_triangles.table.values.times import Times
from beam_triangles.table.where.condition import ValueType

_SHOWN_CHARACTERS = 100


class Flaw(NamedTuple):
    """Marks the rows whose cell is bad for one reason."""

    rows: Array  # There is a flag for each row.
    cells: "Cells"
    why: Callable[[str], str]  # Given a cell's text, this returns the rest of the message.

    def reason(self, row: int) -> str:
        text = self.cells.text_at(row)
        shown = f"'{printable(text, 60)}'" if text else "empty"
        return f"{self.cells.column.title} is {shown}, {self.why(text)}"


class Cells:
    """Holds a column as `values`. A dictionary's are distinct, and `spread` gives them by row."""

    def __init__(self, column: Attribute, array: pa.Array) -> None:
        self.column, self.rows = column, len(array)
        self._indices: pa.Array | None = None
        if pa.types.is_dictionary(array.type):
            if 0 < len(array.dictionary) <= len(array):
                array, self._indices = array.dictionary, array.indices
            else:
                array = _plain(array.dictionary).take(array.indices)
        self.values = _plain(array)
        if column.stored is ValueType.TEXT and self.has_plain_type:
            self.values = self._as_text()  # Some formats type each batch by its own values.
        if column.is_untyped and id_arrays.is_text(self.values):
            self.values = _with_nulls(self.values)
        self.flaws: list[Flaw] = []  # Each reading that is asked for adds its own.
        self.read_as = ValueType.TEXT  # This is the type of the latest reading.
        if id_arrays.is_text(self.values) and self.values.nbytes > LONGEST_LINE:
            self._cut_long_cells()

    @property
    def has_plain_type(self) -> bool:
        """Say whether values can be compared. Of a list, say, only IS NULL can be asked."""
        return _kind_of(self.values.type) is not None

    @property
    def kind(self) -> ValueType:
        """Return what the column's type holds, or raise UsageError if it is not plain."""
        if kind := _kind_of(self.values.type):
            return kind
        raise self.misuse(f"its type is {printable(str(self.values.type))}")

    @cached_property
    def held(self) -> ValueType:
        """Return what the part holds, though an odd cell or a run of nulls made this batch text."""
        is_typed = self.column.stored not in (ValueType.TEXT, ValueType.NULL)
        return self.column.stored if is_typed and self.kind is ValueType.TEXT else self.kind

    def misuse(self, problem: str) -> UsageError:
        return UsageError(f"cannot use the column {self.column.title}: {problem}")

    def reject(self, rows: Array, why: str) -> None:
        self.flaws.append(Flaw(rows, self, lambda _: why))

    def spread(self, by_value: Array) -> Array:
        """Turn an entry for each value into one for each row. A null row gets zero, or False."""
        if self._indices is None:
            return by_value
        return np.append(by_value, np.zeros(1, by_value.dtype))[self._places]

    def spread_array(self, by_value: pa.Array) -> pa.Array:
        return by_value if self._indices is None else by_value.take(self._indices)

    def encoded(self, by_value: pa.Array) -> pa.Array:
        """Act as `spread_array`, but keep a dictionary encoded if its values have no null."""
        if self._indices is None or by_value.null_count:
            return self.spread_array(by_value)
        return pa.DictionaryArray.from_arrays(self._indices, by_value, safe=False)

    def decoded(self) -> "Cells":
        """Return these cells with a value for each row. Both share one list of flaws."""
        if self._indices is None:
            return self
        cells = Cells(self.column, self.spread_array(self.values))
        cells.flaws = self.flaws
        return cells

    def text_at(self, row: int) -> str:
        place = row if self._indices is None else self._indices[row].as_py()
        return "" if place is None else self.texts[place].as_py() or ""

    @cached_property
    def present(self) -> Array:
        return valid_rows(self.values)

    @cached_property
    def is_null(self) -> Array:
        """Flag the values that IS NULL holds for. Tests on text see a word for null as written."""
        has_words = self.column.type.has_null_words and id_arrays.is_text(self.values)
        return ~self.present | self._is_null_word if has_words else ~self.present

    @property
    def may_hide_nulls(self) -> bool:
        """Say whether the column has no type yet, and words that in some types are null."""
        kind = self.column.type
        is_open = kind.looks_like is ValueType.NULL and not kind.has_null_words
        return (
            is_open
            and self.column.is_untyped
            and id_arrays.is_text(self.values)
            and bool(self._is_null_word.any())
        )

    @cached_property
    def texts(self) -> pa.Array:
        return self._as_text()

    def _cut_long_cells(self) -> None:
        """Reject the cells that no line of text could hold, before any reading copies them."""
        is_long = as_flags(pc.greater(pc.binary_length(self.values), LONGEST_LINE))
        if is_long.any():
            starts = pc.utf8_slice_codeunits(self.values, 0, _SHOWN_CHARACTERS)
            self.values = pc.if_else(is_long, starts, self.values)
            self.reject(
                self.spread(is_long), f"longer than the limit of {format_size(LONGEST_LINE)}"
            )

    def _as_text(self) -> pa.Array:
        values = self.values
        if self.kind is ValueType.TIME and getattr(values.type, "tz", None):
            in_utc = values.view(pa.timestamp(values.type.unit)).cast(id_arrays.TEXT)
            zone, nothing = (pa.scalar(text, in_utc.type) for text in ("Z", ""))
            return pc.binary_join_element_wise(in_utc, zone, nothing)
        return values.cast(id_arrays.TEXT)

    @cached_property
    def numbers(self) -> Numbers:
        if self.kind is ValueType.TIME:
            raise self.misuse("it holds times, not numbers; write a date as '2024-03-01'")
        read = numbers.read_numbers(self.values, self.column.notation.style)
        why = partial(number_styles.why_no_number, style=self.column.notation.style)
        self._note(ValueType.NUMBER, read.known, why)
        return read

    @cached_property
    def truths(self) -> Numbers:
        if self.kind is ValueType.TIME:
            raise self.misuse("it holds times, not true and false")
        read = numbers.read_truths(self.values)
        self._note(ValueType.BOOLEAN, read.known, lambda _: "neither true nor false")
        return read

    @cached_property
    def times(self) -> Times:
        if self.kind is ValueType.BOOLEAN:
            raise self.misuse("it holds true and false, not times")
        style, formats, zone = self.column.notation
        if self.column.period and self.kind is ValueType.NUMBER:
            if not (starts := times.of_periods(self.values, self.column.period, zone)):
                raise self.misuse(f"convert its periods of {self.column.period} with to_timestamp")
            self._note(ValueType.TIME, starts.known, lambda _: "not a period")
            return starts

        def why(cell: str) -> str:
            in_utc = (
                times.read_times(pa.array([cell], id_arrays.TEXT), formats, style) if zone else None
            )
            if in_utc and (self.kind is ValueType.TIME or in_utc.known[0]):
                return f"which the clocks skip in {zone}"
            return why_no_time(cell, formats)

        read = times.read_times(self.values, formats, style, zone)
        self._note(ValueType.TIME, read.known, why)
        return read

    @cached_property
    def bare_times(self) -> Times:
        """Read numbers that count time in a unit of their own, such as steps."""
        if self.held is ValueType.TIME or self.column.type.looks_like is ValueType.TIME:
            raise self.misuse(
                "it holds times, so a duration needs a unit, as in 15min; if they are plain "
                f"numbers, add --types {self.column.title}=number"
            )
        read = times.of_numbers(self.numbers)
        self.reject(self.spread(self.numbers.known & ~read.known), "not a number within 64 bits")
        return read

    @cached_property
    def _places(self) -> Array:
        assert self._indices is not None
        places: Array = self._indices.cast(pa.int64()).fill_null(len(self.values)).to_numpy()
        return places

    @cached_property
    def _is_null_word(self) -> Array:
        words = pc.ascii_lower(pc.ascii_trim_whitespace(self.values))
        return as_flags(pc.is_in(words, pa.array(NULL_WORDS, words.type)))

    def _note(self, kind: ValueType, known: Array, why: Callable[[str], str]) -> None:
        """Note a reading and the cells that it failed on. An empty string counts as a null."""
        given = self.column.type
        if given.is_given and kind is not given.looks_like:
            raise self.misuse(f"--types makes it {given.looks_like.value}, not {kind.value}")
        self.read_as = kind
        unread = self.present & ~known
        if unread.any() and self.kind is ValueType.TEXT:
            unread &= as_flags(pc.not_equal(self.values, "")) & ~self._is_null_word
        if unread.any():
            self.flaws.append(Flaw(self.spread(unread), self, why))


def kind_of_type(kind: pa.DataType) -> ValueType:
    """Return what a column of this type holds, or NULL if it says nothing of use."""
    plain = _plain(pa.nulls(0, kind.value_type if pa.types.is_dictionary(kind) else kind))
    return ValueType.NULL if pa.types.is_null(kind) else _kind_of(plain.type) or ValueType.NULL


def _kind_of(kind: pa.DataType) -> ValueType | None:
    if kind == pa.large_string():
        return ValueType.TEXT
    if pa.types.is_boolean(kind):
        return ValueType.BOOLEAN
    if times.is_temporal(kind):
        return ValueType.TIME
    return ValueType.NUMBER if numbers.is_numeric(kind) else None


def _plain(array: pa.Array) -> pa.Array:
    """Cast every type of text or bytes, and a column of nulls, to large_string."""
    if 0 < array.null_count == len(array):  # Its type may be a mere guess.
        return pa.nulls(len(array), id_arrays.TEXT)
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if numbers.is_numeric(array.type) or not id_types.holds_ids(array.type):
        return array.cast(pa.float32()) if array.type == pa.float16() else array
    return formatted_bytes(array) if "binary" in str(array.type) else array.cast(id_arrays.TEXT)


def _with_nulls(texts: pa.Array) -> pa.Array:
    text, offsets = id_arrays.to_arrays(texts)
    lengths = np.diff(offsets)
    is_null = lengths == 0
    if (text == ord(HIVE_NULL[0])).any():
        is_null |= as_flags(pc.equal(texts, HIVE_NULL))
    if not is_null.any():
        return texts
    validity = pa.py_buffer(np.packbits(valid_rows(texts) & ~is_null, bitorder="little"))
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(texts.type, len(texts), buffers)
