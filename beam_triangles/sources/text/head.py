"""Reads the first lines of a text file, from which its dialect is detected."""

import codecs
import re
from dataclasses import replace
from typing import NamedTuple

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.containers import first_bytes, open_content
from beam_triangles.sources.dialect import LONGEST_LINE, Dialect
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, evenly_spaced
from beam_triangles.sources.text import encoding, sniffing

_HEAD_BYTES = (1 << 18, 4 * LONGEST_LINE)  # The second is tried if the first has too few rows.
_SAMPLE_LINES = 500
TYPICAL_RATIO = 3  # Compression usually shrinks text at least so many times.
_WINDOWS, _WINDOW_BYTES = 16, 1 << 17
# After a #, these are a spreadsheet's errors. A row that starts with one is no comment.
SPREADSHEET_ERROR = r"(?i:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL)!)(?=[\t,;|])"
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")


class Line(NamedTuple):
    number: int  # Lines count from 1.
    end: int  # This is the offset of the first byte after the line.
    text: str


class Head(NamedTuple):
    encoding: str | None
    comments: list[str]  # These stand above the first row.
    lines: list[Line]  # Empty lines and comments are left out.
    complete: bool
    estimated_records: int
    later_comments: list[str]  # These stand among the rows.


def is_comment(line: str, marks: str) -> bool:
    text = line.lstrip(" \t\xa0")
    return text[:1] in marks and not re.match(f"#{SPREADSHEET_ERROR}", text)


def comment_marks(options: ReadOptions) -> str:
    return Dialect.comments if options.comments is None else options.comments


def starting_below(line: Line, dialect: Dialect) -> Dialect:
    """Return the dialect of a file whose records start below this line."""
    return replace(dialect, data_start=line.end, lines_before=line.number)


def read_head(part: Part, given_encoding: str | None, marks: str) -> Head:
    start = first_bytes(part)
    name = given_encoding or encoding.detect_encoding(start)
    for size in _HEAD_BYTES:
        with open_content(part) as content:
            raw = encoding.as_utf8(content.stream, name, part.name).read(size)
        head = _split_head(part, raw, len(raw) < size, name, marks)
        if head.complete or len(head.lines) > sniffing.TITLE_LINES + 3:
            break
    return head


def spread_lines(part: Part, head: Head, data_start: int) -> list[str]:
    """Return lines from all over a plain file, or from the start of any other, in order.

    A sorted column looks like a label in the first lines, and like a node only across the file.
    """
    if head.complete:
        return [line.text for line in head.lines if line.end > data_start]
    with open_content(part) as content:
        stream = content.stream
        if part.is_packed or encoding.needs_transcoding(head.encoding):
            stream = encoding.as_utf8(stream, head.encoding, part.name)
            windows = [b"\n" + stream.read(data_start + _WINDOWS * _WINDOW_BYTES)[data_start:]]
        else:
            step = max(-(-(part.size - data_start) // _WINDOWS), _WINDOW_BYTES)
            starts = range(data_start, part.size, step)
            windows = [
                b"\n" * (stream.seek(at) == data_start) + stream.read(_WINDOW_BYTES)
                for at in starts
            ]
    lines = [line for window in windows for line in window.splitlines()[1:-1]]
    thinned = b"\n".join(evenly_spaced(lines, SAMPLE_ROWS))
    texts = encoding.decode_loosely(thinned).removeprefix("\ufeff").split("\n")
    return [text for text in texts if text.strip()] or [line.text for line in head.lines[1:]]


def _split_head(part: Part, raw: bytes, ended: bool, name: str | None, marks: str) -> Head:
    comments: list[str] = []
    later_comments: list[str] = []
    lines: list[Line] = []
    complete, used = ended, 0
    for number, found in enumerate(_LINE.finditer(raw), 1):
        if len(found[1]) > LONGEST_LINE:
            limit = format_size(LONGEST_LINE)
            raise InputError(f"{part.name}, line {number}: longer than the limit of {limit}")
        if len(lines) == _SAMPLE_LINES or (found.end() == len(raw) and not ended):
            complete = complete and not raw[used:].strip()
            break
        used = found.end()
        line = found[1].removeprefix(codecs.BOM_UTF8)
        text = line.decode() if line.isascii() else encoding.decode_loosely(line)
        stripped = text.strip(" \t\xa0")
        if stripped and not is_comment(stripped, marks):
            lines.append(Line(number, used, text))
        elif stripped:
            (later_comments if lines else comments).append(stripped)
    typical_ratio = TYPICAL_RATIO if part.is_packed else 1
    line_bytes = (lines[-1].end - lines[0].end) / (len(lines) - 1) if len(lines) > 1 else 0
    # A sorted file starts with its shortest ids, so very short lines would overstate the count.
    estimate = len(lines) if complete else int(part.size * typical_ratio / max(line_bytes, 16))
    return Head(name, comments, lines, complete, estimate, later_comments)
