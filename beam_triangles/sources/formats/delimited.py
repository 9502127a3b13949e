"""Delimited text, read by the fast parser where it can be, and else by the general one."""

import re
from collections.abc import Iterator
from dataclasses import replace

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
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import (
    LONGEST_ID,
    LONGEST_LINE,
    BadRecord,
    IdRule,
    Inspection,
    ReadLog,
    Split,
)
from beam_triangles.sources.formats import module_of
from beam_triangles.sources.part import Part
from beam_triangles.sources.text.attribute_fields import CODE_PAGE_REMARK, NOT_UTF8, select_rows
from beam_triangles.sources.text.braces import as_columns
from beam_triangles.sources.text.detect import inspect_text
from beam_triangles.sources.text.encoding import decode_ids_loosely
from beam_triangles.sources.text.lines import LONG_LINE, line_at, read_lines
from beam_triangles.table.attributes.planning import plan_attributes
from beam_triangles.table.attributes.selection import Selected
from beam_triangles.table.columns.choice import Choice
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.values.text_ids import IdReading

_REASONS = {
    fields.FEWER_FIELDS: "fewer fields than the other rows, so the ids may be the wrong ones",
    fields.NO_ATTRIBUTES: "no {} as in the other rows: it may be the rest of the line above",
    fields.EXTRA_FIELDS: "more fields than the other rows (quote an id that holds the delimiter)",
    fields.EMPTY_ID: "an id is empty",
    fields.TOO_FEW_FIELDS: "too few fields for two ids",
    fields.CONTROL_IN_ID: "an id holds a line break or a zero byte",
    fields.LONG_ID: f"an id is longer than the limit of {format_size(LONGEST_ID)}",
    fields.TEXT_AFTER_QUOTE: "text follows a closing quote (try --quotes backslash, or none)",
    fields.OPEN_QUOTE: "a quote is open at the line's end (add --quotes multiline, or none)",
    fields.LONG_LINE: LONG_LINE,
}
_NEVER_CLOSED = 'a quote is never closed (if " is no quote, add --quotes none)'
_COMMENT_REMARK = "{} is skipped as a comment; if such lines are records, add --comments none"
_SPACE_REMARK = "{} holds a no-break space, so it is not the id that has a plain one there"
_NO_BREAK_SPACE = "\xa0"
_LEADING_COMMENTS = re.compile(rb"(?:[#%][ \t][^\r\n]{0,4096}(?:\r\n?|\n))*")


def inspect(part: Part, options: ReadOptions) -> Inspection:
    found = inspect_text(part, options)
    if isinstance(found, str):
        inspection: Inspection = module_of(found).inspect(part, options)
        return inspection
    if found.sample is None:
        return found
    sample, braces = found.sample, None
    if not any(sample.names) and len(sample.names) <= 2:
        bare = found.plan(Choice())[0].dialect
        if options.attribute_flags and not bare.estimated_records:  # it lacks no column
            return Inspection(None, found.plan)
        if bare.attributes:
            sample, braces = as_columns(sample, bare)

    def plan(choice: Choice) -> list[Split]:
        if braces and max(choice.columns) > 1:
            raise UsageError(f"--columns: the nodes of {part.name} are its first two fields")
        splits = found.plan(choice)
        dialect = splits[0].dialect
        if braces:
            dialect = replace(dialect, width=len(sample.names), details=braces)
        dialect = plan_attributes(dialect, sample, options)
        return [split._replace(dialect=dialect) for split in splits]

    return Inspection(sample, plan)


def read(split: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    """The split's good records, a chunk at a time. The rest goes on the log."""
    parser, dialect = _Parser(split, log), split.dialect
    unused = b""  # the start of a record whose quotes span chunks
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
        log.bad.append(BadRecord(log.lines + line, reason, line_at(text, at)))
    log.records += len(broken)
    return rows.tobytes()


class _Parser:
    def __init__(self, split: Split, log: ReadLog) -> None:
        self._split, self._dialect, self._log = split, split.dialect, log
        dialect = split.dialect
        delimiter = BLANKS if dialect.delimiter == " " else ord(dialect.delimiter)
        self._syntax = fields.Syntax(delimiter, dialect.quotes, bool(dialect.escapes))
        self._columns = (min(dialect.columns), max(dialect.columns))
        # An end that is a partition is the same in every row.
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
            has_braces=bool(dialect.attributes),
            longest_line=LONGEST_LINE,
            longest_id=LONGEST_ID,
        )
        self._ids = np.empty(0, np.int64)  # reused, as it is sized for the shortest of lines
        self._comments = np.zeros(256, np.uint8)
        self._comments[list(dialect.comments.encode())] = fields.ALWAYS
        self._comments[list(dialect.loose_comments.encode())] = fields.BEFORE_BLANK

    def parse_integers(self, text: bytes) -> EdgeBatch | None:
        """None if the text needs the general parser."""
        dialect, log = self._dialect, self._log
        if (
            self._cut != (0, 1)
            or dialect.ids is IdRule.TEXT
            or (dialect.further and dialect.details)
        ):
            return None
        found = _LEADING_COMMENTS.match(text) if dialect.comments == "#%" else None
        comments = found[0] if found else b""
        if len(self._ids) < len(text) // 2:
            self._ids = np.empty(len(text), np.int64)
        starts = np.empty(len(text) // 4, np.int32) if dialect.further else None
        lines = parse_integer_lines(
            np.frombuffer(text, np.uint8, offset=len(comments)),
            self._syntax.delimiter,
            dialect.width_for_integers,
            LONGEST_LINE,
            self._ids,
            starts,
        )
        if lines < 0:
            return None
        ids = self._ids[: 2 * lines].copy()
        if lines and dialect.declared_nodes is not None:
            if ids.min() < 1 or ids.max() > dialect.declared_nodes:
                return None
        log.lines += len(comments.splitlines()) + lines
        log.records += lines
        if starts is None:
            return EdgeBatch(self._source_first(pa.array(ids)), dialect.role)
        numbers = np.arange(log.lines - lines, log.lines)
        selected = self._select(text, starts[:lines] + len(comments), numbers)
        kept = ids.reshape(-1, 2).take(selected.rows, axis=0).ravel()
        return selected.batch(self._source_first(pa.array(kept)), dialect.role, log)

    def parse(self, text: bytes) -> tuple[EdgeBatch, bytes]:
        """The records, and the text that was left unused."""
        dialect, log = self._dialect, self._log
        most_rows = len(text) // 2 + 1  # memory is only taken as it is written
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
        texts = id_arrays.from_arrays([rows.ids, rows.offsets[: 2 * count + 1]])
        if dialect.role is Role.DECLARED:  # a list of nodes, each of which is both ends
            texts = texts.take(np.arange(len(texts)) & ~1)
        texts, undecodable = self._decode(texts, states, lines)
        is_record = (states != fields.TIGHT_COMMENT) & ~self._is_header(texts)
        for side, value in self._constants.items():
            texts = pc.if_else(
                np.arange(len(texts)) % 2 == side, pa.scalar(value, texts.type), texts
            )
        reading = IdReading(texts, dialect)

        if dialect.ids in (IdRule.NAMES, IdRule.TEXT):
            for row in np.flatnonzero(states == fields.TIGHT_COMMENT)[:1]:
                log.remark(_COMMENT_REMARK, int(lines[row]), line_at(text, starts[row]))
        if dialect.width_for_integers > dialect.width:
            states[(states == fields.EXTRA_FIELDS) & reading.integer_rows] = fields.GOOD
        if (odd := (states == fields.FEWER_FIELDS) | (states == fields.NO_ATTRIBUTES)).any():
            states[odd & self._beyond_doubt(texts, reading)] = fields.GOOD
        log.records += int(is_record.sum())
        selected = None
        if dialect.further:  # the condition comes before the ids, in the rows that are whole
            whole = np.flatnonzero(is_record & np.isin(states, (fields.GOOD, *fields.FLAWED_IDS)))
            selected = self._select(text, starts[whole], lines[whole])
            kept = whole[selected.rows]
            is_record[whole] = False
            is_record[kept] = True
        is_bad = is_record & ((states != fields.GOOD) | undecodable | reading.refused_rows)
        for row in np.flatnonzero(is_bad).tolist():
            state = int(states[row])
            reason = _REASONS.get(state) or (NOT_UTF8 if undecodable[row] else reading.refusal(row))
            fatal = state >= fields.OPEN_QUOTE
            log.bad.append(BadRecord(int(lines[row]), reason, line_at(text, starts[row]), fatal))
        if not text.isascii() and _NO_BREAK_SPACE.encode() in text:
            for place in np.flatnonzero(pc.match_substring(texts, _NO_BREAK_SPACE))[:1].tolist():
                log.remark(_SPACE_REMARK, int(lines[place // 2]), texts[place].as_py())
        ids = self._source_first(reading.ids(is_record & ~is_bad, lines, log))
        unused = text[used : -len(PADDING)]
        if selected is None:
            return EdgeBatch(ids, dialect.role), unused
        return selected.only(~is_bad[kept]).batch(ids, dialect.role, log), unused

    def _select(self, text: bytes, starts: Array, lines: Array) -> Selected:
        return select_rows(self._split, self._syntax, text, starts, lines, self._log)

    def _beyond_doubt(self, texts: pa.Array, reading: IdReading) -> Array:
        """The rows that, if they are short, can only lack something after their ids."""
        if self._columns != (0, 1) or self._dialect.further:
            return np.zeros(len(texts) // 2, bool)
        if self._dialect.ids is not IdRule.NAMES or not self._dialect.numbers_follow:
            return reading.integer_rows
        unlike_names = np.array(pc.match_substring_regex(texts, r"[ \t,;|]|^[-+.0-9eE]*[0-9]$"))
        return reading.integer_rows | ~(unlike_names[::2] | unlike_names[1::2])

    def _decode(self, texts: pa.Array, states: Array, lines: Array) -> tuple[pa.Array, Array]:
        """Valid UTF-8 ids, and the rows that were not although `--encoding` says so."""
        undecodable = np.zeros(len(states), bool)
        try:
            texts.validate(full=True)
            return texts, undecodable
        except pa.ArrowInvalid:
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
        """The rows that repeat the header, as where files were joined."""
        header = self._dialect.header
        if len(header) <= self._columns[1] or self._constants:
            return np.zeros(len(texts) // 2, bool)
        first, second = (header[column] for column in self._columns)
        if first.isdigit() and second.isdigit():  # such a row is a record too
            return np.zeros(len(texts) // 2, bool)
        return np.array(pc.equal(texts, first))[::2] & np.array(pc.equal(texts, second))[1::2]

    def _source_first(self, ids: pa.Array) -> pa.Array:
        return ids if self._dialect.columns == self._columns else id_arrays.swap_endpoints(ids)
