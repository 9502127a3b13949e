"""Reads cells as numbers: typed ones, and text with a decimal point or a decimal comma."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels import numbers as spellings
from beam_triangles.kernels.compiler import Array
from beam_triangles.table.values.number_styles import Style, plainly_written

TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0"), 0),
}
_DOUBLES_EXACT_BELOW = 2.0**53


class Numbers(NamedTuple):
    """Holds cells as doubles. These keep the order, but `exact` must settle their ties."""

    values: Array  # They are float64, or float32 if the column is.
    known: Array  # This is False for a null, and for a cell that is no number.
    cells: pa.Array  # They are typed, or text with a decimal point.
    rounded_from: float = _DOUBLES_EXACT_BELOW

    def may_be_rounded(self, rows: Array) -> Array:
        """Return those of the rows whose double may differ from the cell."""
        large = np.abs(self.values[rows]) >= self.rounded_from
        return rows[large & self.known[rows] & np.isfinite(self.values[rows])]

    def exact(self, rows: Array) -> tuple[list[Decimal], Array]:
        """Return the distinct values in these rows, and each row's place among them."""
        encoded = self.cells.take(rows).dictionary_encode()
        return list(map(Decimal, encoded.dictionary.to_pylist())), encoded.indices.to_numpy()


def is_numeric(kind: pa.DataType) -> bool:
    types = pa.types
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def valid_rows(cells: pa.Array) -> Array:
    return as_flags(cells.is_valid()) if cells.null_count else np.ones(len(cells), bool)


def as_flags(booleans: pa.Array) -> Array:
    """Return the booleans as a NumPy array, with False for null."""
    filled = booleans.fill_null(False) if booleans.null_count else booleans
    flags: Array = filled.to_numpy(zero_copy_only=False)
    return flags


def cast_or_none(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def read_numbers(cells: pa.Array, style: Style) -> Numbers:
    """Read numbers from a column of numbers, booleans or large_string."""
    if id_arrays.is_text(cells):
        return _of_text(cells, style)
    if pa.types.is_decimal(cells.type):
        return Numbers(_of_decimals(cells), valid_rows(cells), cells, rounded_from=0)
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy(zero_copy_only=False)
        return Numbers(values, valid_rows(cells), cells, rounded_from=np.inf)
    cells = cells.cast(pa.int8()) if pa.types.is_boolean(cells.type) else cells
    return Numbers(cells.fill_null(0).to_numpy().astype(np.float64), valid_rows(cells), cells)


def plain_integers(texts: pa.Array) -> tuple[Array, Array]:
    """Return the texts as int64, and flags for those that are plainly written as one."""
    spelling, bits, negatives = spellings.read_numbers(*id_arrays.to_arrays(texts))
    integers = bits.view(np.int64)
    return integers, (spelling == spellings.PLAIN) & (negatives | (integers >= 0))


def whole_floats(floats: pa.Array, exact_below: float = _DOUBLES_EXACT_BELOW) -> pa.Array:
    """Return the floats as int64, with null for each that is not exactly an integer."""
    values = floats.cast(pa.float64()).to_numpy(zero_copy_only=False)
    is_whole = (np.abs(values) < exact_below) & (values == np.floor(values))
    return pa.array(np.where(is_whole, values, 0).astype(np.int64), mask=~is_whole)


def read_truths(cells: pa.Array) -> Numbers:
    """Read true as 1 and false as 0."""
    if id_arrays.is_text(cells):
        places = pc.index_in(pc.ascii_lower(cells), pa.array(list(TRUTHS), cells.type))
        cells = pa.array(list(TRUTHS.values())).take(places)
    numbers = read_numbers(cells, Style.POINT)
    return numbers._replace(known=numbers.known & np.isin(numbers.values, (0, 1)))


def _of_text(texts: pa.Array, style: Style) -> Numbers:
    doubles = None
    if style is Style.POINT:
        doubles = cast_or_none(texts, pa.float64())
    elif style is Style.COMMA and not (id_arrays.to_arrays(texts)[0] == ord(".")).any():
        plain = pc.replace_substring(texts, ",", ".")
        if (doubles := cast_or_none(plain, pa.float64())) is not None:
            texts = plain
    if doubles is None:
        texts = plainly_written(texts, style)
        doubles = texts.cast(pa.float64())
    values = doubles.to_numpy(zero_copy_only=False)
    return Numbers(values, np.isfinite(values), texts)


def _of_decimals(cells: pa.Array) -> Array:
    """Return the nearest doubles, which Arrow's own cast can miss."""
    if cells.type.bit_width == 128 and 0 <= cells.type.scale <= 22 and len(cells):
        halves = np.frombuffer(cells.buffers()[1], np.int64, 2 * len(cells), 16 * cells.offset)
        low, high = halves[::2], halves[1::2]
        digits = low.astype(np.float64)
        if (high == low >> 63).all() and np.abs(digits).max() < _DOUBLES_EXACT_BELOW:
            return digits / float(10**cells.type.scale)
    doubles: Array = cells.cast(pa.string()).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return doubles
