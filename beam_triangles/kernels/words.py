"""Parses lines that are not rows of a table: lists of words, and printed tuples."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import Array, inlined, kernel, u64
from beam_triangles.kernels.fields import after_byte_order_mark
from beam_triangles.kernels.integer_lines import CR, LF, PADDING, QUOTE, SPACE, TAB

_APOSTROPHE, _BACKSLASH, _COMMA = ord("'"), ord("\\"), ord(",")
_ESCAPED = (_APOSTROPHE, QUOTE, _BACKSLASH)
_NONE, _NULL = tuple(b"None"), tuple(b"null")  # These are missing values, unless in quotes.
_PADDING = len(PADDING)


class Words(NamedTuple):
    """Word w is `text[offsets[w]:offsets[w + 1]]`. Line n has those from `firsts[n]` on."""

    text: Array
    offsets: Array
    firsts: Array  # This has one more entry, past the last line.
    line_starts: Array  # These are places in the input, or -1 for a comment.


@inlined
def _is_blank(byte: int) -> bool:
    return (byte == SPACE) | (byte == TAB)


@inlined
def _line_end(text: Array, at: int) -> tuple[int, int]:
    """Return where the line ends, and where the next one starts."""
    while text[u64(at)] != LF and text[u64(at)] != CR:
        at += 1
    return at, at + (2 if text[at] == CR and text[at + 1] == LF else 1)


@kernel
def split_words(text: Array, separates: Array, comments: Array) -> Words:
    """Cut `text`, which is whole lines and then PADDING, into trimmed words that are never empty.

    `separates` and `comments` say of each byte whether it ends a word, or starts a comment.
    """
    end = len(text) - _PADDING
    words, offsets = np.empty(len(text), np.uint8), np.empty(end // 2 + 2, np.int64)
    firsts, starts = np.empty(end + 1, np.int64), np.empty(end + 1, np.int64)
    at = lines = count = filled = offsets[0] = 0
    while at < end:
        firsts[lines], starts[lines] = count, at
        stop, following = _line_end(text, at)
        at = after_byte_order_mark(text, at)
        while _is_blank(text[at]):
            at += 1
        if comments[text[at]]:
            starts[lines], at = -1, stop
        while at < stop:
            begin = filled
            while at < stop and not separates[text[u64(at)]]:
                words[u64(filled)] = text[u64(at)]
                filled += filled > begin or not _is_blank(text[u64(at)])
                at += 1
            while filled > begin and _is_blank(words[filled - 1]):
                filled -= 1
            count += filled > begin
            offsets[count] = filled
            at += 1
        at, lines = following, lines + 1
    firsts[lines] = count
    return Words(words[:filled], offsets[: count + 1], firsts[: lines + 1], starts[:lines])


@kernel
def unwrap_tuples(text: Array, opening: Array, closing: int) -> tuple[Array, Array]:
    """Return lines such as `('a', 2)` as padded CSV, and (line, first byte) of the other lines.

    Those become empty, so every line keeps its number. A tuple within a tuple is such a line.
    """
    end = len(text) - _PADDING
    rows, broken = np.empty(2 * len(text), np.uint8), np.empty((end // 2 + 1, 2), np.int64)
    at = line = filled = count = 0
    while at < end:
        start, begin = at, filled
        stop, following = _line_end(text, at)
        while stop > at and _is_blank(text[stop - 1]):
            stop -= 1
        at = after_byte_order_mark(text, at)
        good = stop - at > len(opening) and text[stop - 1] == closing
        for place in range(len(opening) if good else 0):
            good &= text[at + place] == opening[place]
        is_empty = at >= stop or text[at] == ord("#")
        at, stop = at + len(opening), stop - 1
        while good and at < stop:
            while _is_blank(text[at]):
                at += 1
            at += text[at] == ord("u") and text[at + 1] in (_APOSTROPHE, QUOTE)  # As in Python 2.
            mark = text[at]
            if mark in (_APOSTROPHE, QUOTE):
                rows[filled], filled, at = QUOTE, filled + 1, at + 1
                while at < stop and text[at] != mark:
                    at += text[at] == _BACKSLASH and text[at + 1] in _ESCAPED
                    rows[filled], rows[filled + 1] = text[at], QUOTE
                    filled, at = filled + 1 + (text[at] == QUOTE), at + 1
                good &= at < stop
                rows[filled], filled, at = QUOTE, filled + 1, at + 1
            field = filled
            while at < stop and text[at] != _COMMA:
                good &= text[at] not in (ord("("), ord("["))
                rows[filled], filled, at = text[at], filled + 1, at + 1
            if filled - field == 4 and rows[field] in (ord("N"), ord("n")):
                last = rows[field + 1], rows[field + 2], rows[field + 3]
                if last == _NONE[1:] or last == _NULL[1:]:
                    filled = field
            rows[filled], filled, at = _COMMA, filled + (at < stop), at + 1
        if not good:
            filled = begin
            broken[count, 0], broken[count, 1] = line, start
            count += not is_empty
        rows[filled], filled = LF, filled + 1
        at, line = following, line + 1
    rows[filled : filled + _PADDING] = 0
    return rows[: filled + _PADDING], broken[:count]
