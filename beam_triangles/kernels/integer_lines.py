"""Is the fast parser, for lines that begin with two plainly written non-negative integers."""

from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, i64, inlined, kernel, u64
from beam_triangles.kernels.intrinsics import eight_bytes, trailing_zeros

PADDING = bytes(8)  # This follows the text, so that eight bytes can be loaded from any place.
BLANKS = 0  # As a delimiter, this means any run of spaces and tabs.
LF, CR, TAB, SPACE, QUOTE = 10, 13, 9, 32, 34


@inlined
def _number(text: Array, start: Word) -> tuple[Word, Word]:
    """Return the value and end of the digits at `start`, or 0 and `start` if they are not plain."""
    digits = eight_bytes(text, start) ^ u64(0x3030303030303030)
    others = ((digits + u64(0x7676767676767676)) | digits) & u64(0x8080808080808080)
    length = trailing_zeros(others) >> u64(3)
    if length == ZERO or (digits & u64(0xFF) == ZERO and length > ONE):
        return ZERO, start
    # Join neighbouring digits into pairs, then fours, then all eight.
    value = digits << (u64(64) - length * u64(8))
    value = ((value * u64(10 * 2**8 + 1)) >> u64(8)) & u64(0x00FF00FF00FF00FF)
    value = ((value * u64(100 * 2**16 + 1)) >> u64(16)) & u64(0x0000FFFF0000FFFF)
    value = (value * u64(10000 * 2**32 + 1)) >> u64(32)
    end = start + length
    if length == u64(8):
        while ord("0") <= text[end] <= ord("9"):
            value = value * u64(10) + u64(text[end]) - u64(ord("0"))
            end += ONE
        if end - start > u64(19) or value >> u64(63):
            return ZERO, start
    return value, end


@kernel
def parse_integer_lines(
    text: Array,
    delimiter: int,
    most_fields: int,
    longest_line: int,
    ids: Array,
    starts: Array | None,
) -> int:
    """Fill `ids` with source, target, source, ... and return the number of lines.

    `text` is whole lines and then PADDING. Anything unusual (a comment, a sign, a quote, a
    leading zero) returns -1 and leaves the text to the general parser.

    For a job that reads attributes too, `starts` gets each line's first byte, and every line
    must have just `most_fields`. Numba compiles that case apart.
    """
    first, second = (SPACE, TAB) if delimiter == BLANKS else (delimiter, delimiter)
    end = u64(len(text) - 8)
    at = ZERO
    count = ZERO
    while at < end:
        line = at
        source, gap = _number(text, at)
        if gap == at or (text[gap] != first and text[gap] != second):
            return -1
        target, at = _number(text, gap + ONE)
        if at == gap + ONE:
            return -1
        if starts is not None:
            starts[count >> ONE] = line
            if text[at] == LF and most_fields != 2:
                return -1
        if text[at] != LF:
            if text[at] != CR and text[at] != first and text[at] != second:
                return -1
            fields = 2
            while text[at] != LF and text[at] != CR:
                if text[at] == QUOTE:
                    return -1
                is_gap = text[at] == first or text[at] == second
                if starts is not None and delimiter == BLANKS:  # A run of blanks is one gap.
                    is_gap = is_gap and text[at + ONE] > SPACE
                fields += is_gap
                at += ONE
            if fields > most_fields or at - line > u64(longest_line):
                return -1
            if starts is not None and fields < most_fields:
                return -1
            at += u64(text[at] == CR and text[at + ONE] == LF)
        at += ONE
        ids[count] = source
        ids[count + ONE] = target
        count += u64(2)
    return i64(count) // 2
