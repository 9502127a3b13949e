"""Finds the header, and any title or prose above it, among a file's first rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.kinds import Kinds, kinds_of
from beam_triangles.sources.text.refusals import SampleRows, is_number, starts_with_numbers
from beam_triangles.sources.text.sniffing import PROSE_LINES, TITLE_LINES, usual_width

_BODY_ROWS = 50  # A possible header is compared with so many rows below it.
_FEWEST_BODY_ROWS = 5  # A header cannot stand out from fewer rows.
_SENTENCE_WORDS = 5
_PLACE = re.compile(r"[cC]?\d+")
_MISSING = ("", "na", "n/a", "nan", "null", "none", "-", "?", r"\n")


def wanted_names(options: ReadOptions) -> set[str]:
    """Return, in lower case, the names that the first such flag gives. A header has them all."""
    for columns in (options.columns or (), *([name] for name in options.reserved_columns)):
        if names := {name.lower() for name in columns if name and not _PLACE.fullmatch(name)}:
            return names
    return set()


def find_header(rows: SampleRows, gaps: Sequence[bool], options: ReadOptions) -> tuple[int, bool]:
    """Return how many rows come before the records, and whether the last of them is a header.

    `gaps[r]` says that an empty line follows row r.
    """
    if options.header is False or not rows:
        return 0, False
    if all(len(row) == 1 for row in rows):  # The other endpoint is a partition column.
        name = rows[0][0]
        above_numbers = len(rows) > 1 and all(is_number(row[0]) for row in rows[1:])
        is_named = words.is_header_word(name) or (above_numbers and not is_number(name))
        has_header = bool(options.header or is_named)
        return int(has_header), has_header
    width = usual_width(rows)
    place = _known_header(rows, width, wanted_names(options))
    if place is None:
        place = _header_under_prose(rows, width, bool(options.header))
    if place is not None:
        return place + 1, True
    titles = _title_rows(rows, gaps, width)
    has_header = bool(options.header) or _is_header(rows[titles], rows[titles + 1 :], width)
    return titles + has_header, has_header


def is_a_guess(header: Sequence[str], rows: SampleRows) -> bool:
    """Say whether nothing but its spelling tells this header from a record."""
    is_known = words.named_pairs(header) or _shows_a_header(header, rows, len(header))
    return not is_known and _is_spelled_apart(header, rows[:_BODY_ROWS])


def _known_header(rows: SampleRows, width: int, wanted: set[str]) -> int | None:
    """Find a row with the names that the user gives, or with known names of endpoints."""
    prose = 0
    for place, row in enumerate(rows[: PROSE_LINES + 1]):
        if starts_with_numbers(row) and not (place and _is_prose(row, width)):
            break
        if wanted and wanted <= {cell.lower() for cell in row}:
            return None if _has_records_above(rows, place, width) else place
        is_plain = {"source", "target"} <= {cell.lower() for cell in row}
        if place <= TITLE_LINES or 2 * prose >= place or is_plain or starts_with_numbers(rows[-1]):
            if _has_known_names(rows, place, width) and not _has_records_above(rows, place, width):
                return place
        prose += _is_prose(row, width)
    return None


def _has_known_names(rows: SampleRows, place: int, width: int) -> bool:
    """Say whether a row names the endpoints. `v1 v2` or `start end` may also be an edge."""
    row, below = rows[place], rows[place + 1 :]
    columns = words.named_columns(row)
    if not columns and len(row) == width and not any(map(is_number, row)):
        columns = next(iter(words.opposite_columns(row)), None)
        if columns and (_recurs(row, range(len(row)), below) or _are_letters_apart(row, below)):
            return False
    if not columns or _recurs(row, {0, 1} - set(columns), below):  # Its first cells are ids.
        return False
    if len(row) >= max(_SENTENCE_WORDS, width + 2) and max(columns) > 1:
        return False  # This is a sentence that was cut at its blanks.
    is_usual = row[columns[0]].lower() in ("source", "src", "from", "user")
    if is_usual or starts_with_numbers(rows[-1]):
        return True
    is_under_records = place and all(all(r) and not _is_prose(r, len(row)) for r in rows[:place])
    return not is_under_records and not _recurs(row, columns, rows)


def _are_letters_apart(row: Sequence[str], below: SampleRows) -> bool:
    """Say whether cells below differ only in a last letter, as `Team C` does from `Team A`."""
    stems = {cell[:-1] for cell in row if len(cell) > 2}
    return any(cell[:-1] in stems for other in below if other != row for cell in other)


def _header_under_prose(rows: SampleRows, width: int, is_declared: bool) -> int | None:
    """Find the first row of a table that starts below prose, if that row is a header."""
    for place, row in enumerate(rows[: PROSE_LINES + 1]):
        below = rows[place + 1 :]
        if not any(_is_prose(other, width) for other in rows[place : place + 3]):
            is_under_prose = place > 1 and not _has_records_above(rows, place, width)
            is_header = is_under_prose and (is_declared or _is_header(row, below, width))
            return place if is_header else None
    return None


def _title_rows(rows: SampleRows, gaps: Sequence[bool], width: int) -> int:
    """Count the title rows: a few of another shape, above a gap, a header or numbers."""
    numeric_body = all(map(starts_with_numbers, rows[TITLE_LINES + 1 : _BODY_ROWS] or rows[-1:]))
    most = min(TITLE_LINES, len(rows) - 1)
    for place, row in enumerate(rows[:most]):
        rest = rows[place + 1 :]
        if is_number(row[0]) or _recurs(row, (0, 1), rows) or _is_header(row, rest, width):
            return place
        if _is_out_of_shape(row, width):
            is_title = gaps[place] or numeric_body or _is_header(rest[0], rest[1:], width)
        else:
            is_title = gaps[place] and numeric_body
        if not is_title:
            return place
    return most


def _is_out_of_shape(row: Sequence[str], width: int) -> bool:
    return len(row) != width or sum(map(bool, row)) < 2


def _is_prose(row: Sequence[str], width: int) -> bool:
    return _is_out_of_shape(row, width) or len(" ".join(row[:2]).split()) >= _SENTENCE_WORDS


def _has_records_above(rows: SampleRows, place: int, width: int) -> bool:
    """Say whether the rows above this one link up, or a name in them is an id below it."""
    above = [row for row in rows[:place] if row != rows[place]]
    in_shape = [row for row in above if not _is_out_of_shape(row, width)]
    sources = [row[0] for row in in_shape if not _is_prose(row, width)]
    are_linked = {row[0] for row in in_shape} & {row[1] for row in in_shape}
    if are_linked or len(set(sources)) < len(sources):
        return True
    below = {_shape(cell) for row in rows[place + 1 :] if row != rows[place] for cell in row[:2]}
    names = (cell for row in above for cell in row[:2] if cell and not is_number(cell))
    return any(_shape(name) in below for name in names)


def _shape(id_: str) -> str:
    return id_ if is_number(id_) else re.sub("[0-9]+", "0", id_)


def _recurs(row: Sequence[str], columns: Collection[int], rows: SampleRows) -> bool:
    """Say whether this row's would-be ids, or the same with other numbers, are ids elsewhere."""

    def shapes(cells: Sequence[str]) -> set[str]:
        return {_shape(cells[place]) for place in columns if place < len(cells)}

    ours = shapes(row) - {""}
    return bool(ours) and any(ours & shapes(other) for other in rows if other != row)


def _is_header(row: Sequence[str], rest: SampleRows, width: int) -> bool:
    """Say whether a row is a header although it has no known names of endpoints."""
    if len(row) < 2 or len(row) not in (width, width - 1):
        return False
    if _shows_a_header(row, rest, width):
        return True
    return _is_spelled_apart(row, rest[:_BODY_ROWS]) and not _recurs(row, (0, 1), rest)


def _shows_a_header(row: Sequence[str], rest: SampleRows, width: int) -> bool:
    body = [other for other in rest[:_BODY_ROWS] if other != row and len(other) == width]
    if _heads_an_index(row, rest) or _is_numbered(row, body) and not _recurs(row, (0, 1), rest):
        return True
    if any(is_number(cell) or not cell for cell in row[:2]) or _recurs(row, (0, 1), rest):
        return False
    if len(row) == width > 2 and len(body) >= _FEWEST_BODY_ROWS and _stands_apart(row, body):
        return True
    names_two_kinds = kinds_of(row[0], row[1]) is Kinds.TWO and _is_terse(row)
    if names_two_kinds or words.sounds_like_header(row[:2]):
        return True
    return any(
        _holds_numbers([other[place] for other in body])
        for place, cell in enumerate(row)
        if not is_number(cell) and cell.lower() not in _MISSING
    )


def _is_terse(row: Sequence[str]) -> bool:
    """Say whether a row is as terse as `user,item`, and unlike `Acme Company,Old City`."""
    return not any(re.search(r"\d| (?!(?i:id|name)$)", cell) for cell in row[:2])


def _holds_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(map(is_number, filled))


def _heads_an_index(row: Sequence[str], rest: SampleRows) -> bool:
    """Recognise a header that leaves the column of row numbers unnamed, as pandas and R do."""
    numbered = list(row[1:]) == [str(number) for number in range(len(row) - 1)]
    named = numbered or not any(map(is_number, row[1:]))
    body = [other for other in rest[:_BODY_ROWS] if other != row]
    indexed = all(is_number(other[0]) for other in body)
    has_named_rows = all(row[1:]) and all(
        is_number(cell or "0") for other in body for cell in other[1:]
    )
    return not row[0] and len(row) > 2 and named and (indexed or has_named_rows)


def _is_numbered(row: Sequence[str], body: SampleRows) -> bool:
    """Recognise the names that tools give to columns: V1,V2,V3 or _c0,_c1, or 0,1 above words."""
    stem = row[0][:-1]
    counted = ([f"{stem}{first + n}" for n in range(len(row))] for first in (0, 1))
    if stem.isdigit() or list(row) not in counted or not body:
        return False
    is_over_names = not any(is_number(cell) for other in body for cell in other[:2])
    return bool(stem) or (row[0] == "0" and is_over_names and len(body) >= _FEWEST_BODY_ROWS)


def _stands_apart(row: Sequence[str], body: SampleRows) -> bool:
    """Say whether a wide row shares no value with the body, and has words over digits or labels."""
    if set(row) & {cell for other in body for cell in other}:
        return False
    for cell, column in zip(row, zip(*body, strict=True), strict=True):
        if len(cell.split()) >= _SENTENCE_WORDS - 1:
            continue  # This is a remark, whatever its last word.
        above_digits = not re.search(r"\d", cell) and all(re.search(r"\d", c) for c in column)
        above_labels = bool(cell) and all(column) and min(Counter(column).values()) >= 4
        if above_digits or above_labels or words.is_measure(cell) or words.is_header_word(cell):
            return True
    return False


def _is_spelled_apart(row: Sequence[str], body: SampleRows) -> bool:
    """Say whether the ids below are all written one way, and these two words another."""

    def style(cell: str) -> tuple[bool, bool, bool]:
        return len(cell) == 1, cell[0].islower(), bool(re.search(r"[\d@]", cell))

    theirs = {style(cell) for other in body if other != row for cell in other[:2] if cell}
    are_words = all(re.fullmatch(r"[^\W\d]+([ .-][^\W\d]+)?", cell) for cell in row[:2])
    if not are_words or len(body) < _FEWEST_BODY_ROWS or len(theirs) != 1:
        return False
    return not theirs & set(map(style, row[:2]))
