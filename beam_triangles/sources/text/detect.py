"""Works out a text file's dialect from its first lines and the user's overrides."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from beam_triangles.errors import InputError
from beam_triangles.kernels import fields
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.headers import names as column_names
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.source import Inspection, Projection, Split
from beam_triangles.sources.text import encoding, refusals, shapes, sniffing
from beam_triangles.sources.text.head import Head, Line, comment_marks, read_head, starting_below
from beam_triangles.sources.text.header import find_header, wanted_names
from beam_triangles.sources.text.lines import text_splits
from beam_triangles.sources.text.preamble import Preamble, read_preamble, read_sizes
from beam_triangles.sources.text.refusals import SampleRows, cells_at, is_number
from beam_triangles.sources.text.sampling import fields_of_lines, sample_of

SMALL_FILE = 16 << 20  # One reader takes a file up to this size, so quotes may span lines.
_QUOTES = {"none": fields.NO_QUOTES, "line": fields.LINE_QUOTES, "backslash": fields.LINE_QUOTES}


def inspect_text(part: Part, options: ReadOptions) -> Inspection | str:
    """Inspect delimited text, or return the name of another format if its lines are lists."""
    marks = comment_marks(options)
    head = read_head(part, options.encoding, marks)
    guessing = options.format == "auto" and not options.split
    if options.format == "incidence" and options.header is None:
        options = replace(options, header=True)
    texts = [line.text for line in head.lines]
    if guessing and (problem := refusals.text_format(texts)):
        raise InputError(f"{part.name} is {problem}")
    if guessing and not options.columns:
        if problem := refusals.lgl_format(head.comments, texts, head.later_comments):
            raise InputError(f"{part.name} is {problem}")
        if options.header is None and shapes.bracket_separators(texts):
            return "adjlist"
    dialect = Dialect(encoding=head.encoding, comments=marks, is_untyped=True)
    dialect, lines, preamble = _dialect(part, head, dialect, options)
    rows = fields_of_lines([line.text for line in lines], dialect)
    preamble = preamble or read_preamble(part.name, head, rows, options)
    guessing = guessing and preamble.is_plain and not options.columns
    if guessing and not dialect.wrapper and options.header is None:
        other = shapes.list_format([line.text for line in lines], rows, head.complete)
        if other and not (other == "adjlist" and _heads_lists(rows, options)):
            return other
    if not preamble.format and options.header is None and max(map(len, rows), default=0) > 1:
        preamble = read_sizes(head, rows)

    header: list[str] = []
    skipped = preamble.size_lines
    if preamble.is_plain and not skipped and not dialect.wrapper:
        skipped, header = _find_header(part, lines, dialect, options)
    texts = [line.text for line in lines[skipped:]]
    rows = [row for row in fields_of_lines(texts, dialect) if row != header]
    if guessing:
        _refuse_other_shapes(part, head, dialect, header, texts, rows)
    if guessing and options.is_two_mode and shapes.are_baskets([header, *rows]):
        raise InputError(
            f"{part.name} has lists of items of several lengths. If each line is a basket, add "
            "--format baskets; if each starts with its node, add --format adjlist"
        )
    if skipped:
        dialect = starting_below(lines[skipped - 1], dialect)
    dialect = replace(
        dialect,
        header=tuple(header),
        role=preamble.role,
        has_indices=preamble.format in ("Matrix Market", "TNTP"),
        is_matrix=preamble.format == "Matrix Market",
        has_guessed_sizes=bool(preamble.size_lines and not preamble.format),
        declared_nodes=preamble.nodes,
        declared_records=preamble.records,
        announced_records=preamble.announced_records,
        suspected_records=preamble.suspected_records,
        estimated_records=head.estimated_records,
    )
    sample = sample_of(part, head, dialect, rows, preamble, options)
    titles = skipped - bool(header) - preamble.size_lines
    dialect = replace(dialect, description=", ".join(_described(part, dialect, preamble, titles)))

    def split(wanted: Projection) -> list[Split]:
        shaped = _with_shape(dialect, wanted, sample, rows, options)
        ids = cells_at(rows, wanted.endpoints) if options.comments is None else []
        loose = "".join(mark for mark in marks if any(id_.startswith(mark) for id_ in ids))
        return text_splits(part, replace(shaped, loose_comments=loose))

    found = Inspection(None, split, first_rows=rows, error_if_one_mode=preamble.error_if_one_mode)
    if not rows and not header and not part.partitions:  # A folder may hold an empty file.
        return found
    is_named = options.columns or column_names.named_columns(sample.all_names)
    if not is_named and _are_arrows(rows):
        return found._replace(sample=sample._replace(endpoints=(0, 2)))
    return found._replace(sample=sample if preamble.is_plain else sample._replace(endpoints=(0, 1)))


def _described(part: Part, dialect: Dialect, preamble: Preamble, titles: int) -> Iterator[str]:
    yield from filter(None, [*part.packing, dialect.encoding, preamble.format])
    if dialect.role:
        yield "symmetric"
    yield "tuples" if dialect.wrapper else f"{sniffing.delimiter_name(dialect.delimiter)}-separated"
    if dialect.quotes == fields.NO_QUOTES:
        yield "no quoting"
    if dialect.escapes:
        yield "backslash escapes"
    if dialect.has_guessed_sizes:
        yield "sizes above the edges"
    if titles:
        yield f"{titles} title line{'s' * (titles > 1)} skipped"
    yield "header" if dialect.header else "no header"


def _heads_lists(rows: SampleRows, options: ReadOptions) -> bool:
    """Say whether the first row is a header, and none of its words is in the lists below it."""
    below = {word for row in rows[1:] for cell in row for word in re.split(r"[\s,;|:]", cell)}
    has_header = find_header(rows, [False] * len(rows), options) == (1, True)
    return has_header and below.isdisjoint(rows[0])


def _find_header(
    part: Part, lines: Sequence[Line], dialect: Dialect, options: ReadOptions
) -> tuple[int, list[str]]:
    """Return how many lines come before the records, and the header among them."""
    # A line that may be a title is split alone, as a quote in it need not close.
    spans_lines = (n for n, line in enumerate(lines) if line.text.count('"') % 2)
    most = next((n for n in spans_lines if n > sniffing.TITLE_LINES), len(lines))
    alone = lines[: min(most, sniffing.PROSE_LINES + 1)]
    rows = [(fields_of_lines([line.text], dialect) or [[""]])[0] for line in alone]
    rows += fields_of_lines([line.text for line in lines[len(alone) :]], dialect)
    if max(map(len, rows), default=0) < 2 and not part.partitions:
        return 0, []
    gaps = [b.number > a.number + 1 for a, b in itertools.pairwise(lines)]
    skipped, has_header = find_header(rows, [*gaps, False], options)
    return skipped, list(rows[skipped - 1]) if has_header else []


def _dialect(
    part: Part, head: Head, dialect: Dialect, options: ReadOptions
) -> tuple[Dialect, list[Line], Preamble | None]:
    """Return the dialect with its delimiter and quoting, the lines of data, and any preamble."""
    lines = head.lines
    if lines and re.match(r"<(NUMBER OF|FIRST THRU)", lines[0].text):
        lines = [line for line in lines if line.text.lstrip()[0] not in "<~"]
        return replace(dialect, comments="<~"), lines, _tntp(part, head)
    hint = re.fullmatch(r'"?sep=(.)"?', lines[0].text) if lines else None
    if hint:
        dialect, lines = starting_below(lines[0], dialect), lines[1:]
    texts = [line.text for line in lines]
    if not options.delimiter and (wrapper := sniffing.detect_wrapper(texts)):
        return replace(dialect, delimiter=",", wrapper=wrapper), lines, None
    delimiter = options.delimiter or (hint and hint[1]) or " "
    if texts and not options.delimiter and not hint:
        whole_cells = sniffing.without_separator(texts, options.split)
        delimiter = sniffing.detect_delimiter(whole_cells, part.name, wanted_names(options))
    is_ours = part.origin is not None and part.origin.is_certain
    escapes = options.quotes == "backslash" or (
        options.quotes != "none" and not is_ours and sniffing.has_escapes(texts, delimiter)
    )
    texts = list(map(sniffing.without_escapes, texts)) if escapes else texts
    dialect = replace(
        dialect,
        delimiter=delimiter,
        escapes=escapes,
        quotes=_quotes(part, head, texts, delimiter, options),
        has_braces=delimiter == " " and sniffing.has_attributes(texts),
    )
    return dialect, [line for line in lines if line.text.strip(f' \t"{delimiter}')], None


def _tntp(part: Part, head: Head) -> Preamble:
    links = re.search(r"<NUMBER OF LINKS>\s*(\d{1,18})", "\n".join(x.text for x in head.lines))
    if not links:
        raise InputError(f"{part.name} is a TNTP file without links: give the network's file")
    headings = [line.text.strip()[1:] for line in head.lines if line.text.lstrip()[0] == "~"]
    names = headings[-1].split("\t") if headings else []
    aliases = tuple((name, place) for place, name in enumerate(filter(None, map(str.strip, names))))
    return Preamble("TNTP", announced_records=int(links[1]), aliases=aliases)


def _quotes(
    part: Part, head: Head, texts: Sequence[str], delimiter: str, options: ReadOptions
) -> int:
    if options.quotes != "auto":
        return _QUOTES.get(options.quotes, fields.MULTILINE_QUOTES)
    quotes = sniffing.detect_quotes(texts, delimiter)
    one_reader = part.is_packed or encoding.needs_transcoding(head.encoding)
    if quotes == fields.LINE_QUOTES and delimiter in ",;":
        return fields.MULTILINE_QUOTES if one_reader or part.size <= SMALL_FILE else quotes
    return quotes


def _refuse_other_shapes(
    part: Part,
    head: Head,
    dialect: Dialect,
    header: list[str],
    texts: Sequence[str],
    rows: SampleRows,
) -> None:
    problem = refusals.named_format(part.extensions)
    if problem := problem or refusals.table_format(header, rows, head.complete):
        raise InputError(f"{part.name} is {problem}")
    if dialect.has_braces and 10 * sum(len(row) > 2 for row in rows) > max(len(rows), 10):
        raise InputError(
            f"{part.name} has names with blanks, and blanks between the names: "
            "write it again with another delimiter, such as a tab"
        )
    if header and shapes.list_format(texts, rows, head.complete) == "adjlist":
        raise InputError(
            f"{part.name} looks like an adjacency list under a header: "
            "add --format adjlist --header yes, or else name its --columns"
        )


def _are_arrows(rows: SampleRows) -> bool:
    """Say whether all the rows are like `a -> b`, which leaves no choice of columns."""
    return bool(rows) and all(len(row) > 2 and re.fullmatch("[-=<]+>|--", row[1]) for row in rows)


def _with_shape(
    dialect: Dialect, wanted: Projection, sample: Sample, rows: SampleRows, options: ReadOptions
) -> Dialect:
    """Return the dialect with the number of fields that a good row has."""
    width = len(sample.names)
    if sample.part.partitions and width <= max(wanted.endpoints) < len(sample.all_names):
        return replace(dialect, width=width, usual_width=width)
    widths = [len(row) for row in rows if len(row) > 1] or [2]
    usual = Counter(widths).most_common(1)[0][0]
    is_even = 5 * sum(width < usual for width in widths) < len(widths)
    least = usual if is_even else min(widths)
    if not dialect.header:
        # Rows may differ by optional numbers; more words mean that a name was split.
        optional = all(is_number(cell or "0") for row in rows for cell in row[least:])
        width = max(widths) if optional and not wanted.are_guessed or options.columns else least
    elif dialect.delimiter == " " and min(widths) > width and all(is_number(r[-1]) for r in rows):
        width = min(widths)
    return replace(
        dialect,
        width=max(width, 2, max(wanted.endpoints) + 1 if sample.part.partitions else 0),
        usual_width=min(least, width),
        numbers_follow=least > 2 and all(is_number(c or "0") for row in rows for c in row[2:]),
    )
