"""Copies attributes out of rows of delimited text that a parser has found to be whole.

It is a second pass, so that a job that names no such column pays nothing. It stops in each row
after the last field that is wanted.
"""

from beam_triangles.kernels.compiler import ONE, Array, i64, kernel, u64
from beam_triangles.kernels.fields import (
    MULTILINE_QUOTES,
    NO_QUOTES,
    Syntax,
    after_byte_order_mark,
    field_ends,
    is_break,
    is_escape,
    skip_blanks,
    trim_blanks,
)
from beam_triangles.kernels.integer_lines import BLANKS, QUOTE

UNWANTED = -1


@kernel
def cut_fields(
    text: Array, starts: Array, dialect: Syntax, slots: Array, cells: Array, offsets: Array
) -> None:
    """Copy field f of the row at `starts[r]` to `cells[s, offsets[s, r] : offsets[s, r + 1]]`,
    where s is `slots[f]`. A field that a row lacks is empty.
    """
    ends_field = field_ends(dialect.delimiter)
    kept_blank = dialect.delimiter if dialect.delimiter != BLANKS else -1
    offsets[:, 0] = 0
    for row in range(len(starts)):
        at = after_byte_order_mark(text, i64(starts[row]))
        for slot in slots:
            at = skip_blanks(text, at, kept_blank)
            left = at
            quoted = text[u64(at)] == QUOTE and dialect.quotes != NO_QUOTES
            if quoted:
                left = at = at + 1
                while text[at] != QUOTE or text[at + 1] == QUOTE:
                    if is_break(text[at]) and dialect.quotes != MULTILINE_QUOTES:
                        break
                    is_pair = text[at] == QUOTE or (dialect.escapes and is_escape(text, at))
                    at += 2 if is_pair else 1
            right, end = at, u64(at)
            while not ends_field[text[end]]:
                end += ONE
            at = i64(end)
            if slot != UNWANTED:
                column, filled = u64(slot), u64(offsets[slot, row])
                if quoted:
                    while left < right:
                        left += text[left] == QUOTE or (dialect.escapes and is_escape(text, left))
                        cells[column, filled] = text[left]
                        left, filled = left + 1, filled + ONE
                    left = right + 1  # Text after the closing quote is kept, as pandas keeps it.
                for place in range(u64(left), u64(trim_blanks(text, left, at))):
                    cells[column, filled] = text[place]
                    filled += ONE
                offsets[column, u64(row + 1)] = filled
            at += not is_break(text[end])
