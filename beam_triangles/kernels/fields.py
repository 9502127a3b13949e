"""Is the general parser, which cuts two columns out of delimited text and notes what is wrong."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, Array, Word, bare, i64, inlined, kernel, u64
from beam_triangles.kernels.integer_lines import BLANKS, CR, LF, QUOTE, SPACE, TAB
from beam_triangles.kernels.intrinsics import eight_bytes, trailing_zeros

_BACKSLASH = ord("\\")
_EACH_BYTE = u64(0x0101010101010101)
NO_QUOTES, LINE_QUOTES, MULTILINE_QUOTES = range(3)
NEVER, ALWAYS, BEFORE_BLANK = range(3)  # These say when a line's first byte makes it a comment.

# These are the states of a row. Where several apply, the last one here is reported.
(
    GOOD,
    FEWER_FIELDS,
    NO_ATTRIBUTES,
    EXTRA_FIELDS,
    EMPTY_ID,
    TOO_FEW_FIELDS,
    CONTROL_IN_ID,
    LONG_ID,
    TEXT_AFTER_QUOTE,
    OPEN_QUOTE,
    LONG_LINE,
    TIGHT_COMMENT,  # A line such as `#tag other` may have been meant as a record.
) = range(12)
FLAWED_IDS = (EMPTY_ID, CONTROL_IN_ID, LONG_ID)  # Such a row's other fields can be trusted.


class Syntax(NamedTuple):
    delimiter: int  # This is a byte, or BLANKS.
    quotes: int
    escapes: bool  # If so, a backslash escapes a quote.


class Shape(NamedTuple):
    """Describes a good row."""

    first_id: int  # This is the place of its field.
    second_id: int  # It comes no earlier. If it is the same, the second id is left empty.
    least_fields: int
    most_fields: int
    has_braces: bool  # If so, braces follow the fields.
    longest_line: int
    longest_id: int


class ParsedRows(NamedTuple):
    """Has room for what is found. Id n is `ids[offsets[n] : offsets[n + 1]]`, two to a row."""

    ids: Array
    offsets: Array
    states: Array
    lines: Array
    starts: Array  # This is the first byte of each row.


@inlined
def is_break(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@inlined
def is_escape(text: Array, at: int) -> bool:
    return (text[at] == _BACKSLASH) & ((text[at + 1] == QUOTE) | (text[at + 1] == _BACKSLASH))


@inlined
def after_byte_order_mark(text: Array, at: int) -> int:
    """Skip a byte order mark, which is left where files were joined."""
    return at + 3 * (text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF)


@inlined
def field_ends(delimiter: int) -> Array:
    """Return a flag for each byte that says whether it ends a field."""
    ends = np.zeros(256, np.bool_)
    ends[LF] = ends[CR] = True
    if delimiter == BLANKS:
        ends[SPACE] = ends[TAB] = True
    else:
        ends[delimiter] = True
    return ends


@inlined
def skip_blanks(text: Array, at: int, delimiter: int) -> int:
    while True:
        if (text[at] == SPACE or text[at] == TAB) and text[at] != delimiter:
            at += 1
        elif text[at] == 0xC2 and text[at + 1] == 0xA0:  # This is a no-break space.
            at += 2
        else:
            return at


@inlined
def trim_blanks(text: Array, start: int, stop: int) -> int:
    while stop > start:
        if text[stop - 1] == SPACE or text[stop - 1] == TAB:
            stop -= 1
        elif stop - start > 1 and text[stop - 2] == 0xC2 and text[stop - 1] == 0xA0:
            stop -= 2
        else:
            break
    return stop


@inlined
def _has_control(text: Array, start: int, stop: int) -> bool:
    found = False
    for at in range(start, stop):
        found |= text[at] == 0 or is_break(text[at])
    return found


@bare
def _copy_plain(text: Array, at: Word, delimiter: int, ids: Array, filled: Word) -> Word:
    """Copy up to a delimiter, quote, blank or non-ASCII byte, plus 8 at most. Return the length."""
    start = at
    while True:
        word = eight_bytes(text, at)
        for byte in range(8):  # This compiles to one store.
            ids[filled + at - start + u64(byte)] = word >> u64(8 * byte)
        # A borrow sets a byte's top bit, and can spoil only the bytes after it.
        gaps = (word ^ u64(delimiter) * _EACH_BYTE) - _EACH_BYTE
        stops = (word | gaps | word - u64(QUOTE + 1) * _EACH_BYTE) & _EACH_BYTE << u64(7)
        if stops:
            return at - start + (trailing_zeros(stops) >> u64(3))
        at += u64(8)


@kernel
def split_fields(
    text: Array, dialect: Syntax, comments: Array, shape: Shape, rows: ParsedRows
) -> tuple[int, int, int]:
    """Return the rows found, the lines passed and the bytes used.

    `text` is whole lines and then PADDING; `comments` says of each byte when it starts a comment.
    A multi-line record that the text cuts is left unused.
    """
    delimiter, quotes, escapes = dialect.delimiter, dialect.quotes, dialect.escapes
    ids, offsets = rows.ids, rows.offsets
    states, row_lines, starts = rows.states, rows.lines, rows.starts
    first, second = (SPACE, TAB) if delimiter == BLANKS else (delimiter, delimiter)
    ends_field = field_ends(delimiter)
    end = len(text) - 8
    at = lines = count = filled = 0
    offsets[0] = 0
    may_be_plain = shape.first_id == 0 and shape.second_id == 1 and not shape.has_braces
    may_be_plain = may_be_plain and shape.least_fields <= 2 <= shape.most_fields
    longest_plain = min(shape.longest_line, shape.longest_id)
    while at < end:
        start, line, state = at, lines, GOOD
        if may_be_plain and comments[text[u64(at)]] == NEVER:  # Most lines are just two plain ids.
            one = _copy_plain(text, u64(at), first, ids, u64(filled))
            gap = u64(at) + one
            if one and (text[gap] == first or text[gap] == second):
                two = _copy_plain(text, gap + ONE, first, ids, u64(filled) + one)
                stop = gap + ONE + two
                stop += u64(text[stop] == CR)
                if two and text[stop] == LF and i64(stop) - at <= longest_plain:
                    offsets[u64(2 * count + 1)] = filled + i64(one)
                    offsets[u64(2 * count + 2)] = filled = filled + i64(one + two)
                    states[count], row_lines[count], starts[count] = GOOD, line, start
                    at, lines, count = i64(stop) + 1, lines + 1, count + 1
                    continue
        at = after_byte_order_mark(text, at)
        at = skip_blanks(text, at, delimiter if delimiter != BLANKS else -1)
        spaced = text[at + 1] == SPACE or text[at + 1] == TAB or is_break(text[at + 1])
        is_comment = comments[text[at]] == ALWAYS or (comments[text[at]] == BEFORE_BLANK and spaced)
        if is_comment and not spaced and text[at + 1] != text[at]:
            state = TIGHT_COMMENT
        field = taken = used_fields = 0
        while not is_comment:
            at = skip_blanks(text, at, delimiter if delimiter != BLANKS else -1)
            wanted = field == shape.first_id or field == shape.second_id
            if delimiter == BLANKS and (
                is_break(text[at]) or (field > shape.second_id and text[at] == ord("{"))
            ):
                break  # Braces hold NetworkX's attributes, spaces and all.
            left = right = at
            quoted = text[at] == QUOTE and quotes != NO_QUOTES
            if quoted:
                left = at = at + 1
                while text[at] != QUOTE or text[at + 1] == QUOTE:
                    if is_break(text[at]):
                        if quotes != MULTILINE_QUOTES:
                            if wanted or delimiter != BLANKS:
                                state = OPEN_QUOTE
                            break
                        if at + 1 == end:
                            return count, line, start
                        lines += text[at] == LF or text[at + 1] != LF
                    at += 2 if text[at] == QUOTE or (escapes and is_escape(text, at)) else 1
                right = at
                at += text[at] == QUOTE
            rest = at
            while not ends_field[text[u64(at)]]:
                at += 1
            if not quoted:
                right = trim_blanks(text, left, at)
            elif trim_blanks(text, rest, at) > rest and (wanted or lines > line):
                state = max(state, TEXT_AFTER_QUOTE)
            if wanted:
                if right == left:
                    state = max(state, EMPTY_ID)
                elif right - left > shape.longest_id:
                    state = max(state, LONG_ID)
                position, lowest = left, 255
                while position < right:
                    escaped = quoted and escapes and is_escape(text, position)
                    position += escaped
                    byte = text[u64(position)]
                    ids[u64(filled)], lowest = byte, min(lowest, byte)
                    filled += 1
                    position += 1
                    if quoted and byte == QUOTE and not escaped:
                        position += 1
                if lowest <= CR and _has_control(text, left, right):
                    state = max(state, CONTROL_IN_ID)
                taken += 1
                offsets[2 * count + taken] = filled
            field += 1
            if right > left:
                used_fields = field
            if is_break(text[at]):
                break
            at += 1
        if field < shape.least_fields and not is_comment:
            state = max(state, FEWER_FIELDS)
        if shape.has_braces and is_break(text[at]) and not is_comment:
            state = max(state, NO_ATTRIBUTES)
        while not is_break(text[at]):
            at += 1
        if at - start > shape.longest_line:
            state = LONG_LINE
        at += 2 if text[at] == CR and text[at + 1] == LF else 1
        lines += 1
        if used_fields == 0 and state < OPEN_QUOTE:
            continue
        if taken < 2:
            if taken < 1 + (shape.first_id < shape.second_id):
                state = max(state, TOO_FEW_FIELDS)
            offsets[2 * count + taken + 1 : 2 * count + 3] = filled
        if used_fields > shape.most_fields:
            state = max(state, EXTRA_FIELDS)
        states[count], row_lines[count], starts[count] = state, line, start
        count += 1
    return count, lines, end
