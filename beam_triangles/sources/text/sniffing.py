"""Detects the delimiter and the quoting of a file from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from beam_triangles.errors import InputError
from beam_triangles.kernels import fields
from beam_triangles.settings.values import DELIMITERS
from beam_triangles.sources.headers.names import named_pairs
from beam_triangles.sources.text.refusals import is_number, starts_with_numbers

_CANDIDATES = "\t,;| "
_HIVE = "\x01"
_ESCAPE = re.compile(r'\\["\\]')
_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
TITLE_LINES = 6  # At most so many lines of titles may stand above records.
PROSE_LINES = 100  # At most so many lines of prose may stand above a header.
_SENTENCE_BLANKS = 4


def delimiter_name(delimiter: str) -> str:
    return next((name for name, c in DELIMITERS.items() if c == delimiter), repr(delimiter))


def split_rows(lines: Sequence[str], delimiter: str, quoted: bool = True) -> list[list[str]]:
    """Cut sampled lines into fields. The records themselves are cut by `kernels.fields`."""
    if delimiter == " ":
        return [_split_on_blanks(line, quoted) for line in lines]
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    cut = (line[:100_000].replace("\0", "?") for line in lines)
    rows = []
    try:
        for row in csv.reader(cut, delimiter=delimiter, quoting=quoting, skipinitialspace=True):
            rows.append([cell.strip(" \t\xa0") for cell in row])
    except csv.Error:  # An open quote swallowed the rest. The reader will name the line.
        pass
    return rows or [[""]]


def detect_delimiter(lines: Sequence[str], name: str, wanted: Collection[str] = ()) -> str:
    """Choose the delimiter by the strongest evidence: a header, then numbers, then even rows.

    `wanted` are the names, in lower case, that the user gives to columns.
    """
    if 2 * sum(_HIVE in line for line in lines) > len(lines):
        return _HIVE
    if has_attributes(lines):
        return " "
    top, lines = lines[:PROSE_LINES], _below_prose(lines)
    tables = {
        c: split_rows(lines, c, detect_quotes(lines, c) != fields.NO_QUOTES)
        for c in _CANDIDATES
        if c == " " or any(c in line for line in lines)
    }
    if by_header := _delimiter_of_header(top, tables, wanted):
        return by_header
    numeric = {c: sum(map(starts_with_numbers, rows)) / len(rows) for c, rows in tables.items()}
    best = max(numeric, key=numeric.__getitem__)
    if numeric[best] >= 0.5:
        # One bad row must not turn tabs into blanks, where an empty cell would go unseen.
        gaps = any(len(row) > 2 and not all(row[:2]) for row in tables.get("\t", []))
        return "\t" if best == " " and gaps and numeric["\t"] >= 0.5 else best
    even = {c: _fraction_even(rows) for c, rows in tables.items()}
    present = [c for c, rows in tables.items() if sum(len(r) > 1 for r in rows) * 2 > len(rows)]
    if "\t" in present and even["\t"] >= even[" "] - 0.2:
        return "\t"
    marks = [c for c in ",;|" if c in present or all(c in line for line in lines)]
    if not marks:
        return " "
    # Names with spaces are common, so blanks win only if the rows link up better that way.
    tied = [c for c in marks if even[c] == max(even[mark] for mark in marks)]
    rivals = tied + [" "] * (even[" "] > even[tied[0]])
    linked = {c: _fraction_linked(tables[c]) for c in rivals}
    winners = [c for c in rivals if linked[c] == max(linked.values())]
    if len(set(winners) - {" "}) > 1:
        choices = " or ".join(delimiter_name(c) for c in winners)
        raise InputError(f"{name} could be split by {choices}: say which with --delimiter")
    return winners[0]


def without_separator(lines: Sequence[str], separator: str | None) -> Sequence[str]:
    """Hide what stands between the ids of one cell, unless it may be the delimiter as well."""
    if not separator:
        return lines
    hidden = [line.replace(separator, "_") for line in lines]
    has_another = any(2 * sum(c in line for line in hidden) > len(lines) for c in _CANDIDATES)
    is_quoted = any(re.search(f'"[^"]*{re.escape(separator)}[^"]*"', line) for line in lines)
    return hidden if has_another and not (is_quoted and separator in _CANDIDATES) else lines


def _delimiter_of_header(
    lines: Sequence[str], tables: Mapping[str, Sequence[Sequence[str]]], wanted: Collection[str]
) -> str | None:
    """Find a delimiter that reveals a header. Unlike prose, that is shaped as later lines are."""
    widths = {c: usual_width(rows) for c, rows in tables.items()}
    rows_in_shape = 0
    for line in lines:
        rows = {c: split_rows([line], c)[0] for c, width in widths.items() if width > 1}
        shaped = {c: row for c, row in rows.items() if 1 < len(row) <= widths[c] + 1}
        if len(shaped) > 1:
            shaped.pop(" ", None)  # The blanks lie within cells.
        for delimiter, row in shaped.items():
            has_wanted = wanted and {cell.lower() for cell in row}.issuperset(wanted)
            if has_wanted or (not any(map(is_number, row)) and named_pairs(row)):
                return delimiter
        rows_in_shape += bool(shaped)
        if rows_in_shape > 2 * TITLE_LINES:
            break
    return None


def _below_prose(lines: Sequence[str]) -> Sequence[str]:
    """Drop any sentences at the top, unless the rows hold sentences too."""
    sentences = [number for number, line in enumerate(lines) if line.count(" ") >= _SENTENCE_BLANKS]
    if not sentences or 2 * len(sentences) <= sentences[-1]:
        return lines
    is_prose = sentences[-1] < min(PROSE_LINES, len(lines) - 3)
    return lines[sentences[-1] + 1 :] if is_prose else lines


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Return the usual width in the later half, which has no titles but may have lone fields."""
    widths = [len(row) for row in rows[len(rows) // 2 :][::-1]]
    wider = [width for width in widths if width > 1]
    return Counter(wider if 5 * len(wider) >= len(widths) else widths).most_common(1)[0][0]


def detect_wrapper(lines: Sequence[str]) -> str:
    """Return what opens the lines, if they are tuples like `(1,2)`, `[1,2]` or `Edge(1,2,9)`."""
    # A line with two tuples is an edge between them, and is not wrapped.
    tuples = (line for line in lines if not re.search(r"[)\]][\t ;|]+[(\[]", line))
    found = (re.fullmatch(r"(\w*\()[^()]*,.*\)\s*|(\[)[^\[\]]*,.*\]\s*", line) for line in tuples)
    openings = Counter(tuple_[1] or tuple_[2] for tuple_ in found if tuple_)
    return next((start for start, count in openings.items() if 2 * count > len(lines)), "")


def unwrapped(line: str, opening: str) -> str:
    """Turn a sampled tuple into CSV. The records themselves go through `kernels.words`."""
    inside = line.strip().removeprefix(opening)[:-1]
    single_quoted = r"u?'((?:[^'\\]|\\.)*)'"
    return re.sub(single_quoted, lambda text: '"' + text[1].replace('"', "") + '"', inside)


def has_attributes(lines: Sequence[str]) -> bool:
    """Say whether blank-separated words are followed by NetworkX's braces."""
    braced = sum(bool(re.match(r"\s*[^\s,;|]+( +[^\s,;|{]+)+ +\{", line)) for line in lines)
    return 3 * braced >= 2 * len(lines) > 0


def has_escapes(lines: Sequence[str], delimiter: str) -> bool:
    """Say whether quotes pair up better if a backslash escapes them, as Spark has it."""
    text = "\n".join(lines)
    if '\\"' not in text:
        return False
    return _quoted(without_escapes(text), delimiter)[2] < _quoted(text, delimiter)[2]


def without_escapes(text: str) -> str:
    return _ESCAPE.sub(lambda found: found[0][1].replace('"', '""'), text)


def detect_quotes(lines: Sequence[str], delimiter: str) -> int:
    text = "\n".join(lines)
    if '"' not in text:
        return fields.LINE_QUOTES
    closed, stray, _ = _quoted(text, delimiter)
    if delimiter not in ",;" and stray > len(closed):
        return fields.NO_QUOTES  # In a plain dump, a quote is a letter like any other.
    multiline = any("\n" in field for field in closed)
    return fields.MULTILINE_QUOTES if multiline else fields.LINE_QUOTES


def _quoted(text: str, delimiter: str) -> tuple[list[str], int, int]:
    """Return the quoted fields, and count the other opening quotes and all the other quotes."""
    gap = r" \t" if delimiter == " " else re.escape(delimiter)
    start = rf"(?:^|(?<=[{gap}])) *"
    inside = r'[^"\n]' if delimiter == " " else '[^"]'
    proper = re.compile(rf'{start}"{inside}*(?:""{inside}*)*" *(?=[{gap}]|$)', re.MULTILINE)
    rest = proper.sub("", text)
    return proper.findall(text), len(re.findall(rf'{start}"', rest, re.MULTILINE)), rest.count('"')


def _split_on_blanks(line: str, quoted: bool) -> list[str]:
    line = line.strip(" \t\xa0")
    if quoted and '"' in line:
        cells = [bare or inner.replace('""', '"') for inner, bare in _BLANK_SEPARATED.findall(line)]
    else:
        cells = re.split(r"[ \t]+", line)
    braces = (place for place in range(2, len(cells)) if cells[place].startswith("{"))
    return cells[: next(braces, None)]


def _fraction_even(rows: Sequence[Sequence[str]]) -> float:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) / len(rows)


def _fraction_linked(rows: Sequence[Sequence[str]]) -> float:
    """Return the fraction of rows whose target is also a source, which is high in a graph."""
    pairs = [row for row in rows if len(row) > 1]
    sources = {row[0] for row in pairs}
    return sum(row[1] in sources for row in pairs) / len(rows)
