"""Cuts a split of a text file into runs of whole lines."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import IO

from beam_triangles import files
from beam_triangles.errors import InputError
from beam_triangles.kernels.fields import MULTILINE_QUOTES
from beam_triangles.kernels.integer_lines import PADDING
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.dialect import LONGEST_LINE, Dialect
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Split, as_one_stream
from beam_triangles.sources.text.encoding import as_utf8, needs_transcoding

CHUNK_BYTES = 2 << 20
_BREAK = re.compile(rb"\n|\r(?=[^\n])")
_PROBE_BYTES = 1 << 14
_RANGE_BYTES = (1 << 20, 64 << 20)  # These are the least and the greatest size.
_RANGES_WANTED = 64
_FIRST_LINE = re.compile(rb"[^\r\n]{0,1000}")
TOO_FEW_FIELDS = "too few fields for two ids"
LONG_LINE = f"longer than the limit of {format_size(LONGEST_LINE)}"


class _LongLineError(Exception):
    """Says that the next line is over the limit, and holds its first bytes."""


def text_splits(part: Part, dialect: Dialect) -> list[Split]:
    """Split a file into byte ranges, if a reader can find the start of a line by itself."""
    if part.is_packed or needs_transcoding(dialect.encoding) or dialect.quotes == MULTILINE_QUOTES:
        return as_one_stream(part, dialect)
    least, most = _RANGE_BYTES
    if not files.is_local(part.path):  # Each range of a remote file costs three requests.
        least = min(16 << 20, max(part.size // 8, least))
    return byte_ranges(part, dialect, min(max(-(-part.size // _RANGES_WANTED), least), most))


def byte_ranges(part: Part, dialect: Dialect, range_bytes: int) -> list[Split]:
    starts = list(range(dialect.data_start, part.size, range_bytes)) or [part.size]
    stops = [*starts[1:], part.size]
    return [
        Split(part, dialect, number, start, stop, stop - (start if number else 0))
        for number, (start, stop) in enumerate(zip(starts, stops, strict=True))
    ]


def line_at(text: bytes, start: int) -> bytes:
    found = _FIRST_LINE.match(text, start)
    return found[0] if found else b""


def read_lines(split: Split, log: ReadLog) -> Iterator[bytes]:
    """Yield runs of whole lines, each followed by PADDING. The caller counts them on the log."""
    try:
        yield from _runs(split, log)
    except _LongLineError as error:
        log.bad.append(BadRecord(log.lines, LONG_LINE, error.args[0], fatal=True))


def _runs(split: Split, log: ReadLog) -> Iterator[bytes]:
    part, dialect = split.part, split.dialect
    with open_content(part) as content:
        if split.stop is None:
            stream = as_utf8(content.stream, dialect.encoding, part.name)
            stream.read(dialect.data_start)
            read = partial(stream.read, CHUNK_BYTES)
            for lines in _whole_lines(iter(read, b"") if part.content else _read_ahead(read)):
                if not part.member:
                    log.note_progress(content.stored.tell(), part.size)
                yield lines
            return
        stream = content.stream
        if stream.seek(0, 2) != part.size:
            raise InputError(f"{part.name} changed while it was read, or differs between workers")
        begin = _line_start(stream, split.start) if split.number else split.start
        end = _line_start(stream, split.stop) if begin < split.stop else begin
        stream.seek(begin)
        log.range_bytes = end - begin if split.number else end
        sizes = (min(CHUNK_BYTES, end - at) for at in range(begin, end, CHUNK_BYTES))
        yield from _whole_lines(_read_exactly(stream, size) for size in sizes)


def _line_start(stream: IO[bytes], position: int) -> int:
    """Find the first line start from `position` on, or a place that proves the line too long."""
    at = position - 1
    while at <= position + LONGEST_LINE:
        stream.seek(at)
        probe = stream.read(_PROBE_BYTES + 1)
        if found := _BREAK.search(probe):
            return at + found.end()
        if len(probe) <= _PROBE_BYTES:
            return at + len(probe)
        at += _PROBE_BYTES
    return at


def _read_exactly(stream: IO[bytes], size: int) -> bytes:
    chunk = stream.read(size)
    if len(chunk) != size:
        raise EOFError("it ends before its listed size")
    return chunk


def _read_ahead(read: Callable[[], bytes]) -> Iterator[bytes]:
    """Decompress on a second thread while the last chunk is parsed."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(read)
        while chunk := coming.result():
            coming = thread.submit(read)
            yield chunk


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        # A last CR waits, as its LF may open the next chunk.
        cut = chunk.rfind(b"\n") + 1
        cut = max(cut, chunk.rfind(b"\r", cut, len(chunk) - 1) + 1)
        if cut or rest.endswith(b"\r"):
            yield b"".join((rest, memoryview(chunk)[:cut], PADDING))
            rest = b""
        rest += chunk[cut:]
        if len(rest) > LONGEST_LINE + 1:
            raise _LongLineError(rest[:200])
    if rest:
        yield b"".join((rest, b"" if rest.endswith(b"\r") else b"\n", PADDING))
