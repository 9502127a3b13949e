"""Formats whose lines are lists of words. Each says which two words make an edge."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.words import split_words
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import (
    LONGEST_ID,
    BadRecord,
    Dialect,
    Inspection,
    ReadLog,
    Split,
)
from beam_triangles.sources.part import Part
from beam_triangles.sources.text.encoding import decode_ids_loosely
from beam_triangles.sources.text.head import Head
from beam_triangles.sources.text.lines import line_at, read_lines, text_splits
from beam_triangles.table.columns.choice import Choice
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.values.text_ids import IdReading

_NOT_AN_ID = "an id is too long, or holds a zero byte"


class Lines(NamedTuple):
    """A run of lines without its comments. Line n has `lengths[n]` words from `firsts[n]` on."""

    words: pa.Array
    firsts: Array
    lengths: Array
    numbers: Array  # within the split
    starts: Array
    text: bytes

    def tails(self, skip: int, step: int = 1) -> tuple[Array, Array]:
        """The line and the place of every `step`th word after each line's first `skip`."""
        counts = np.maximum(self.lengths - skip + step - 1, 0) // step
        lines = np.repeat(np.arange(len(counts)), counts)
        starts = self.firsts + skip - step * (np.cumsum(counts) - counts)
        return lines, starts[lines] + step * np.arange(len(lines))

    def reject(self, line: int, reason: str, log: ReadLog, fatal: bool = False) -> None:
        text = line_at(self.text, int(self.starts[line]))
        log.bad.append(BadRecord(int(self.numbers[line]), reason, text, fatal))


def inspect_list(
    part: Part, options: ReadOptions, head: Head, dialect: Dialect, in_order: bool = False
) -> Inspection:
    """The dialect's delimiter has every mark between words. `in_order` asks for one reader."""
    dialect = dataclasses.replace(
        dialect,
        description=", ".join(filter(None, [*part.packing, head.encoding, dialect.description])),
        choice=Choice((1, 0) if options.reverse else (0, 1)),
        encoding=head.encoding,
    )
    splits = [Split(part, dialect, size=part.size)] if in_order else text_splits(part, dialect)
    return Inspection(None, lambda _: splits)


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
            found.reject(line, _NOT_AN_ID, log, fatal=True)
        yield found


def link(
    run: Lines, lines: Array, ends: tuple[Array, Array], role: Role, dialect: Dialect, log: ReadLog
) -> EdgeBatch:
    """The edges between the words at these places, which stand on these lines."""
    places = np.stack([ends[side] for side in dialect.columns], axis=1).ravel()
    reading = IdReading(run.words, dialect, places)
    for row in np.flatnonzero(reading.refused_rows).tolist():
        run.reject(lines[row], reading.refusal(row), log, fatal=role == Role.DECLARED)
    log.records += len(lines) * (role != Role.DECLARED)
    return EdgeBatch(reading.ids(~reading.refused_rows, run.numbers[lines], log), role)


def read_neighbours(split: Split, log: ReadLog, skip: int) -> Iterator[EdgeBatch]:
    """Lines of a node, `skip - 1` other words, and its neighbours. A node may stand alone."""
    for run in read_words(split, log):
        lines, places = run.tails(skip)
        yield link(run, lines, (run.firsts[lines], places), Role.RECORDS, split.dialect, log)
        for line in np.flatnonzero((run.lengths > 1) & (run.lengths <= skip)).tolist():
            run.reject(line, "too few fields for two ids", log)
            log.records += 1
        alone = np.flatnonzero(run.lengths == 1)
        yield link(run, alone, (run.firsts[alone],) * 2, Role.DECLARED, split.dialect, log)
