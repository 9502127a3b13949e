"""Reads the formats whose lines are lists of words. Each says which two words make an edge."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.words import split_words
from beam_triangles.sources.batches import Role, TextRows
from beam_triangles.sources.dialect import LONGEST_ID, Dialect
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split, as_one_stream, bare_edges
from beam_triangles.sources.text.encoding import decode_ids_loosely
from beam_triangles.sources.text.head import Head
from beam_triangles.sources.text.lines import TOO_FEW_FIELDS, line_at, read_lines, text_splits

_NOT_AN_ID = "an id is too long, or holds a zero byte"


class Lines(NamedTuple):
    """Holds a run of lines without comments. Line n has `lengths[n]` words from `firsts[n]` on."""

    words: pa.Array
    firsts: Array
    lengths: Array
    numbers: Array  # Line numbers count from the start of the split.
    starts: Array
    text: bytes

    def tails(self, skip: int, step: int = 1) -> tuple[Array, Array]:
        """Return the line and place of every `step`th word after each line's first `skip`."""
        counts = np.maximum(self.lengths - skip + step - 1, 0) // step
        lines = np.repeat(np.arange(len(counts)), counts)
        starts = self.firsts + skip - step * (np.cumsum(counts) - counts)
        return lines, starts[lines] + step * np.arange(len(lines))

    def text_of(self, line: int) -> bytes:
        return line_at(self.text, int(self.starts[line]))

    def reject_as_short(self, lines: Array, log: ReadLog) -> None:
        for line in lines.tolist():
            log.reject(BadRecord(int(self.numbers[line]), TOO_FEW_FIELDS, self.text_of(line)))


def inspect_list(part: Part, head: Head, dialect: Dialect, in_order: bool = False) -> Inspection:
    """Finish an inspection. The delimiter has all separators, and `in_order` forces one split."""
    description = ", ".join(filter(None, [*part.packing, head.encoding, dialect.description]))
    dialect = replace(dialect, description=description, encoding=head.encoding)
    return bare_edges(part, dialect, as_one_stream if in_order else text_splits)


def read_words(split: Split, log: ReadLog) -> Iterator[Lines]:
    dialect = split.dialect
    separates, comments = np.zeros((2, 256), np.bool_)
    separates[list(dialect.delimiter.encode())] = comments[list(dialect.comments.encode())] = True
    for text in read_lines(split, log):
        cut = split_words(np.frombuffer(text, np.uint8), separates, comments)
        firsts, starts = cut.firsts, cut.line_starts
        words = id_arrays.from_arrays([cut.text, cut.offsets])
        if not text.isascii():
            words = decode_ids_loosely(words.view(pa.large_binary())) if len(words) else words
        kept = np.flatnonzero(starts >= 0)
        numbers, log.lines = kept + log.lines, log.lines + len(starts)
        found = Lines(words, firsts[kept], np.diff(firsts)[kept], numbers, starts[kept], text)
        too_long = np.flatnonzero(np.diff(cut.offsets) > LONGEST_ID)[:1]
        with_zero = np.searchsorted(cut.offsets, np.flatnonzero(cut.text == 0)[:1], "right") - 1
        for word in [*too_long, *with_zero][:1]:
            line = int(np.searchsorted(found.firsts + found.lengths, word, "right"))
            number = int(found.numbers[line])
            log.bad.append(BadRecord(number, _NOT_AN_ID, found.text_of(line), fatal=True))
        yield found


def link(
    run: Lines, lines: Array, words: tuple[Array, Array], role: Role, split: Split
) -> TextRows:
    """Make rows of the words at these places, which stand on these lines."""
    places = np.stack([words[side] for side in split.projection.endpoints], axis=1).ravel()
    endpoints = pa.DictionaryArray.from_arrays(places, run.words, safe=False)
    return TextRows(endpoints, run.numbers[lines], role, lambda row: run.text_of(lines[row]))


def read_neighbours(split: Split, log: ReadLog, skip: int) -> Iterator[TextRows]:
    """Read lines of a node, `skip - 1` other words, and its neighbours. A node may stand alone."""
    for run in read_words(split, log):
        lines, places = run.tails(skip)
        yield link(run, lines, (run.firsts[lines], places), Role.RECORDS, split)
        run.reject_as_short(np.flatnonzero((run.lengths > 1) & (run.lengths <= skip)), log)
        alone = np.flatnonzero(run.lengths == 1)
        yield link(run, alone, (run.firsts[alone],) * 2, Role.DECLARED, split)
