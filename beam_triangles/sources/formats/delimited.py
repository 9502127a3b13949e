"""Reads delimited text, by the fast parser for integers or else by the general one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import UsageError
from beam_triangles.kernels import fields
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.integer_lines import BLANKS, PADDING, parse_integer_lines
from beam_triangles.kernels.words import unwrap_tuples
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.batches import Defects, TextRows
from beam_triangles.sources.dialect import ANY_NUMBER, LONGEST_ID, LONGEST_LINE
from beam_triangles.sources.formats import module_of
from beam_triangles.sources.log import BadRecord, Cause, ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.source import Inspection, Projection, Split
from beam_triangles.sources.text import attribute_fields
from beam_triangles.sources.text.attribute_fields import CODE_PAGE_REMARK, NOT_UTF8, cut_attributes
from beam_triangles.sources.text.detect import inspect_text
from beam_triangles.sources.text.encoding import decode_ids_loosely, is_valid
from beam_triangles.sources.text.head import SPREADSHEET_ERROR
from beam_triangles.sources.text.lines import LONG_LINE, TOO_FEW_FIELDS, line_at, read_lines
from beam_triangles.sources.text.own_results import unescaped

_REASONS = {
    fields.FEWER_FIELDS: "fewer fields than the other rows, so the ids may be the wrong ones",
    fields.NO_ATTRIBUTES: "no {} as in the other rows: it may be the rest of the line above",
    fields.EXTRA_FIELDS: "more fields than the other rows (quote an id that holds the delimiter)",
    fields.EMPTY_ID: "an id is empty",
    fields.TOO_FEW_FIELDS: TOO_FEW_FIELDS,
    fields.CONTROL_IN_ID: "an id holds a line break or a zero byte",
    fields.LONG_ID: f"an id is longer than the limit of {format_size(LONGEST_ID)}",
    fields.TEXT_AFTER_QUOTE: "text follows a closing quote (try --quotes backslash, or none)",
    fields.OPEN_QUOTE: "a quote is open at the line's end (add --quotes multiline, or none)",
    fields.LONG_LINE: LONG_LINE,
}
_CAUSES = {fields.EMPTY_ID: Cause.NO_ID, fields.TOO_FEW_FIELDS: Cause.TOO_FEW_FIELDS}
_NEVER_CLOSED = 'a quote is never closed (if " is no quote, add --quotes none)'
_COMMENT_REMARK = "{} is skipped as a comment; if such lines are records, add --comments none"
_SPACE_REMARK = "{} holds a no-break space, so it is not the id that has a plain one there"
_NO_BREAK_SPACE = "\xa0"
_ERROR_AT_THE_START = re.compile(rb"#(?<![^\r\n]#)" + SPREADSHEET_ERROR.encode())
_LEADING_COMMENTS = re.compile(rb"(?:[#%][ \t][^\r\n]{0,4096}(?:\r\n?|\n))*")


def inspect(part: Part, options: ReadOptions) -> Inspection:
    found = inspect_text(part, options)
    if isinstance(found, str):
        return module_of(found).inspect(part, options)
    sample = found.sample
    if not isinstance(sample, Sample) or any(sample.names) or len(sample.names) > 2:
        return found
    bare = found.split(Projection())[0].dialect
    if options.attribute_flags and not bare.estimated_records:  # With no rows, it lacks no column.
        return found._replace(sample=None)
    if not bare.has_braces:
        return found
    wider, braces = attribute_fields.braces_as_columns(sample, bare)

    def split(wanted: Projection) -> list[Split]:
        if max(wanted.endpoints) > 1:
            raise UsageError(f"--columns: the nodes of {part.name} are its first two fields")
        splits = found.split(wanted)
        dialect = replace(splits[0].dialect, width=len(wider.names), details=braces)
        return [each._replace(dialect=dialect) for each in splits]

    return found._replace(sample=wider, split=split)


def read(split: Split, log: ReadLog) -> Iterator[TextRows]:
    parser, dialect = _Parser(split, log), split.dialect
    unused = b""  # This is the start of a record whose quotes span chunks.
    for text in read_lines(split, log):
        if dialect.wrapper:
            text = _unwrapped(text, dialect.wrapper, log)
        batch = None if unused else parser.parse_integers(text)
        if batch is None:
            batch, unused = parser.parse(unused + text)
        yield batch
        if len(unused) > LONGEST_LINE:
            break
    if unused:
        log.bad.append(BadRecord(log.lines, _NEVER_CLOSED, line_at(unused, 0), True))


def _unwrapped(text: bytes, opening: str, log: ReadLog) -> bytes:
    lines, start = (np.frombuffer(part, np.uint8) for part in (text, opening.encode()))
    rows, broken = unwrap_tuples(lines, start, ord("]" if opening == "[" else ")"))
    for line, at in broken.tolist():
        reason = "not a flat tuple, as the other lines are"
        log.reject(BadRecord(log.lines + line, reason, line_at(text, at)))
    return rows.tobytes()


class _Parser:
    def __init__(self, split: Split, log: ReadLog) -> None:
        self._split, self._dialect, self._log = split, split.dialect, log
        dialect, wanted = split.dialect, split.projection
        delimiter = BLANKS if dialect.delimiter == " " else ord(dialect.delimiter)
        self._syntax = fields.Syntax(delimiter, dialect.quotes, bool(dialect.escapes))
        self._columns = (min(wanted.endpoints), max(wanted.endpoints))
        self._has_attributes = wanted.attributes is not None
        # A stray delimiter, such as the comma in 1,234, shifts the columns after it.
        is_named = dialect.header and dialect.delimiter != " "
        may_shift = is_named or wanted.are_guessed or self._has_attributes
        self._width_for_integers = dialect.width if may_shift else ANY_NUMBER
        # An endpoint that is a partition column is the same in every row.
        values = dict(enumerate((value for _, value in split.part.partitions), dialect.width))
        self._constants = {
            n: values[c] or r"\N" for n, c in enumerate(self._columns) if c in values
        }
        self._cut = self._columns
        if self._constants:
            self._cut = (0, 0) if 0 in self._constants else (self._columns[0],) * 2
        self._shape = fields.Shape(
            first_id=self._cut[0],
            second_id=self._cut[1],
            least_fields=dialect.usual_width,
            most_fields=dialect.details.fields if dialect.details else dialect.width,
            has_braces=dialect.has_braces,
            longest_line=LONGEST_LINE,
            longest_id=LONGEST_LINE if wanted.has_lists else LONGEST_ID,
        )
        self._ids = np.empty(0, np.int64)  # This buffer is far too large to make each time.
        self._comments = np.zeros(256, np.uint8)
        self._comments[list(dialect.comments.encode())] = fields.ALWAYS
        self._comments[list(dialect.loose_comments.encode())] = fields.BEFORE_BLANK

    def parse_integers(self, text: bytes) -> TextRows | None:
        """Parse lines of plain integers. Return None if the text needs the general parser."""
        dialect, log = self._dialect, self._log
        has_braces = self._has_attributes and dialect.details
        wanted = self._split.projection
        if self._cut != (0, 1) or wanted.keeps_spelling or wanted.has_lists or has_braces:
            return None
        found = _LEADING_COMMENTS.match(text) if dialect.comments == "#%" else None
        comments = found[0] if found else b""
        if len(self._ids) < len(text) // 2:
            self._ids = np.empty(len(text), np.int64)
        starts = np.empty(len(text) // 4, np.int32) if self._has_attributes else None
        lines = parse_integer_lines(
            np.frombuffer(text, np.uint8, offset=len(comments)),
            self._syntax.delimiter,
            self._width_for_integers,
            LONGEST_LINE,
            self._ids,
            starts,
        )
        if lines < 0:
            return None
        ids = self._ids[: 2 * lines].copy()
        nodes = dialect.declared_nodes
        if lines and nodes is not None and (ids.min() < nodes.start or ids.max() >= nodes.stop):
            return None  # Only the general parser can show the line of such a record.
        log.lines += len(comments.splitlines()) + lines
        starts = np.empty(0, np.int32) if starts is None else starts[:lines] + len(comments)
        return self._rows(pa.array(ids), text, starts, np.arange(log.lines - lines, log.lines))

    def parse(self, text: bytes) -> tuple[TextRows, bytes]:
        """Return the rows, and the text that was left unused."""
        log = self._log
        if b"#" in text and self._dialect.quotes != fields.NO_QUOTES:
            text = _ERROR_AT_THE_START.sub(rb'"\g<0>"', text)
        most_rows = len(text) // 2 + 1  # Memory is only taken as it is written.
        rows = fields.ParsedRows(
            ids=np.empty(len(text), np.uint8),
            offsets=np.empty(2 * most_rows + 1, np.int64),
            states=np.empty(most_rows, np.int32),
            lines=np.empty(most_rows, np.int32),
            starts=np.empty(most_rows, np.int32),
        )
        count, lines_passed, used = fields.split_fields(
            np.frombuffer(text, np.uint8), self._syntax, self._comments, self._shape, rows
        )
        states, starts = rows.states[:count], rows.starts[:count]
        lines = rows.lines[:count].astype(np.int64) + log.lines
        log.lines += lines_passed
        # A batch may keep the texts, and a slice of the offsets would keep all their room.
        texts = id_arrays.from_arrays([rows.ids, rows.offsets[: 2 * count + 1].copy()])
        if self._columns[0] == self._columns[1]:  # In a list of nodes, each is both endpoints.
            texts = texts.take(np.arange(len(texts)) & ~1)
        texts, undecodable = self._decode(texts, states, lines)
        is_record = (states != fields.TIGHT_COMMENT) & ~self._is_header(texts)
        texts = unescaped(texts, self._split.part, lines.repeat(2), log)
        for side, value in self._constants.items():
            is_side = np.arange(len(texts)) % 2 == side
            texts = pc.if_else(is_side, pa.scalar(value, texts.type), texts)
        if self._split.projection.are_names or self._columns[0]:
            for row in np.flatnonzero(states == fields.TIGHT_COMMENT)[:1]:
                log.remark(_COMMENT_REMARK, int(lines[row]), line_at(text, starts[row]))
        if not text.isascii() and _NO_BREAK_SPACE.encode() in text:
            for place in np.flatnonzero(pc.match_substring(texts, _NO_BREAK_SPACE))[:1].tolist():
                log.remark(_SPACE_REMARK, int(lines[place // 2]), texts[place].as_py())
        if not is_record.all():
            texts = texts.filter(np.repeat(is_record, 2))
            states, starts, lines, undecodable = (
                by_row[is_record] for by_row in (states, starts, lines, undecodable)
            )
        found = self._rows(texts, text, starts, lines)
        defects = self._defects(found, states, undecodable)
        return found._replace(defects=defects), text[used : -len(PADDING)]

    def _rows(self, endpoints: pa.Array, text: bytes, starts: Array, lines: Array) -> TextRows:
        split = self._split
        return TextRows(
            endpoints,
            lines,
            split.dialect.role,
            text_of=lambda row: line_at(text, starts[row]),
            is_swapped=split.projection.endpoints != self._columns,
            attributes=partial(cut_attributes, split, self._syntax, text, starts, lines, self._log),
        )

    def _defects(self, rows: TextRows, states: Array, undecodable: Array) -> Defects | None:
        if not (states.any() or undecodable.any()):
            return None
        is_flawed = np.isin(states, fields.FLAWED_IDS)
        is_short = (states == fields.FEWER_FIELDS) | (states == fields.NO_ATTRIBUTES)
        may_be_long = self._width_for_integers > self._dialect.width
        may_be_short = self._columns == (0, 1) and not self._has_attributes

        def record(row: int, blames_shape: bool) -> BadRecord:
            state = int(states[row]) if blames_shape or is_flawed[row] else fields.GOOD
            return BadRecord(
                int(rows.lines[row]),
                _REASONS.get(state, NOT_UTF8),
                rows.text_of(row),
                fatal=state >= fields.OPEN_QUOTE,
                cause=_CAUSES.get(state, Cause.OTHER),
            )

        return Defects(
            in_shape=(states != fields.GOOD) & ~is_flawed,
            spare_fields=(states == fields.EXTRA_FIELDS) & may_be_long,
            missing_fields=is_short & may_be_short,
            in_endpoints=is_flawed | undecodable,
            record=record,
        )

    def _decode(self, texts: pa.Array, states: Array, lines: Array) -> tuple[pa.Array, Array]:
        """Return the ids as UTF-8, and flag the rows that contradict `--encoding`."""
        undecodable = np.zeros(len(states), bool)
        if is_valid(texts):
            return texts, undecodable
        raw = texts.view(pa.large_binary())
        broken = np.repeat(states > fields.TOO_FEW_FIELDS, 2)
        raw = pc.if_else(broken, pa.scalar(b"", raw.type), raw)
        decoded = decode_ids_loosely(raw)
        changed = np.flatnonzero(pc.not_equal(raw, decoded.view(raw.type)))
        if self._dialect.encoding:
            undecodable[changed // 2] = True
        elif len(changed):
            place = int(changed[0])
            self._log.remark(CODE_PAGE_REMARK, int(lines[place // 2]), decoded[place].as_py())
        return decoded, undecodable

    def _is_header(self, texts: pa.Array) -> Array:
        """Flag the rows that repeat the header, as they do where files were joined."""
        header = self._dialect.header
        if len(header) <= self._columns[1] or self._constants:
            return np.zeros(len(texts) // 2, bool)
        first, second = (header[column] for column in self._columns)
        if (first.isdigit() and second.isdigit()) or not (first or second):  # It may be a record.
            return np.zeros(len(texts) // 2, bool)
        return np.array(pc.equal(texts, first))[::2] & np.array(pc.equal(texts, second))[1::2]
