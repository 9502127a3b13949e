"""Recognises files that are no edge list, although their first two columns might pass for one."""

import re
from collections.abc import Sequence

from beam_triangles.sources.headers.names import named_columns

SampleRows = Sequence[Sequence[str]]

_UNPACK = "unpack it first"
_EXPORT = "export it as an edge list, one `source target` pair to a line"
_EXPORT_OR_NAME = f"{_EXPORT} (if it is one, name its --columns)"
_CONVERT = "export its table as Parquet or CSV"
_BINARY = [
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook (xls)", "save it as CSV"),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"FEA1", "a Feather 1 file", "save it with a current Arrow"),
    (rb"SEQ[\x04-\x06]", "a Hadoop SequenceFile", _EXPORT),
    (rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00", "a Stata file", _CONVERT),
    (rb"\$FL[23]@\(#\)", "an SPSS file", _CONVERT),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file", _CONVERT),
    (rb"(RDX[23]\n)?X\n\x00\x00\x00[\x02\x03]", "a file of R's data", _CONVERT),
    (rb"\x89HDF\r\n\x1a\n", "an HDF5 file", _CONVERT),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]", "a Python pickle", _CONVERT),
    (rb"(?s).{8}DUCK.\x00{7}", "a DuckDB database", _CONVERT),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE) DB", "an Access database", _CONVERT),
    (rb"PGDMP\x01", "a PostgreSQL dump", _CONVERT),
]
_TEXT = [
    (
        r"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b",
        "an HTML page",
        "fetch it again",
    ),
    (r"\s*<(\?xml|!--|\w+( [^>]*=[^>]*)?>\s*<\w+[ >])", "XML", _EXPORT),
    (
        r"IGRAPH( \w+)? [DU][N-][W-][B-] \d|\+ (\d+/\d+ )?edges?\b.*:\n| *\[\d+\] +\S.*?-[->]",
        "a graph as igraph prints it",
        "save it with write_graph, in the format ncol or graphml",
    ),
    (r"(.*\n)? *\[1,\] ", "a matrix as R prints it", "save it with write.csv"),
    (r"\s*\[\s*([\[{\]]|[^\]\n]*\n)", "a JSON array", _EXPORT),
    (r"\s*(\[\s*\(|\([^\n]*(\),[ \t]*\n|\), ?\())", "a list of Python tuples", _EXPORT),
    (r"\s*(\w+\(\w+=|\w*\((\(|[^()\n]*, ?\w*[(\[]).*\)\n)", "Spark's printed objects", _EXPORT),
    (r"(.*\n){0,2} *[+|]?[-=: ]*--[-=: ]*[+| ][-=:+| ]*--[-=:+| ]*\n", "a printed table", _EXPORT),
    (r"(\S+ 0\n)*\S+ \d+\n\S+ \{", "an adjacency list with attributes", _EXPORT),
    (r"t [#\d].*\nv \d|(v \d.*\n)+(e \d|$)|(n \d.*\n)+e \d", "a graph of tagged lines", _EXPORT),
    (r"(?i)(\s*//.*)*\s*(strict\s+)?(di)?graph\b[^{\n]*\s*\{(?!['}])", "Graphviz DOT", _EXPORT),
    (r"(?i)\s*dl\b[\s,]*n\s*=", "a UCINET DL file", _EXPORT),
    (r"(?i)\s*nodedef>", "a GDF file", _EXPORT),
    (r"\s*LEDA\.GRAPH", "a LEDA graph", _EXPORT),
    (r"(Weighted)?AdjacencyGraph\s", "a Ligra adjacency graph", _EXPORT),
    (r"\{\\rtf", "an RTF document", "save it as plain text"),
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
]
_LGL = "an LGL file, in which a # line names a node and its neighbours follow"
_EXTENSIONS = {"tgf": "a Trivial Graph Format file", "nt": "RDF triples", "lgl": _LGL}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def starts_with_numbers(row: Sequence[str]) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def binary_format(head: bytes, is_wide_text: bool) -> str | None:
    """Say what the file is and what to do about it, if its bytes show that it is no edge list.

    `is_wide_text` says that its encoding, such as UTF-16, accounts for zero bytes.
    """
    for rule, kind, cure in _BINARY:
        if re.match(rule, head):
            return f"{kind}: {cure}"
    controls = re.findall(rb"[\x00\x04-\x08\x0e-\x19]", head)  # Hive separates with 1 to 3.
    if not is_wide_text and len(controls) > 1 + len(head) // 50:
        return "binary data, or text in an unknown encoding: give an edge list, or its --encoding"
    return None


def text_format(lines: Sequence[str]) -> str | None:
    """Say what the file is and what to do, if its first lines show that it is no edge list."""
    text = "\n".join(line[:2000] for line in lines[:200]) + "\n"
    return next((f"{kind}: {cure}" for rule, kind, cure in _TEXT if re.match(rule, text)), None)


def lgl_format(above: Sequence[str], lines: Sequence[str], among: Sequence[str]) -> str | None:
    """Recognise LGL by the comments above and among its lines, which in that format are nodes."""
    heads = [re.fullmatch(r"# ?(\S+)", comment) for comment in [*above[-1:], *among]]
    rows = [re.fullmatch(rf"\s*([^\s,;]+)(\s+{_NUMBER.pattern})?\s*", line) for line in lines]
    if not (above and lines and all(heads) and all(rows)):
        return None
    nodes, neighbours = ({found[1] for found in some if found} for some in (heads, rows))
    are_alone = among and all(len(line.split()) == 1 for line in lines)
    are_weighted_names = among and not any(map(is_number, neighbours))
    if are_alone or are_weighted_names or 2 * len(nodes & neighbours) >= len(nodes) > 1:
        return f"{_LGL}: {_EXPORT_OR_NAME}"
    return None


def table_format(header: Sequence[str], rows: SampleRows, complete: bool) -> str | None:
    """Recognise a matrix or ragged rows. `complete` says that these are all the file's rows."""
    numbered_header = len({re.sub(r"\d", "", name) for name in header}) == 1
    if rows and (numbered_header or not (named_columns(header) and header[0])):
        if _is_matrix(header, rows, complete):
            return f"an adjacency matrix: {_EXPORT_OR_NAME}"
    if not header and all_whole(rows) and len({len(row) for row in rows}) > 3:
        return (
            "neither an edge list nor an adjacency list: name its --columns, or its --format, "
            "such as --format baskets"
        )
    return None


def named_format(extensions: Sequence[str]) -> str | None:
    kind = next((_EXTENSIONS[end] for end in extensions if end in _EXTENSIONS), None)
    return kind and f"{kind}: {_EXPORT_OR_NAME}"


def _is_matrix(header: Sequence[str], rows: SampleRows, complete: bool) -> bool:
    top = list(header or rows[0])
    body = rows if header else rows[1:]
    labels = [row[0] for row in body[: len(top) - 1]]
    if len(labels) > 2 and labels in (top[1 : len(labels) + 1], top[: len(labels)]):
        if (header or not top[0]) and all(is_number(cell or "0") for cell in body[0][1:]):
            return True
    if body and len(set(top)) == len(top) > 3 and _is_square(body, complete):
        return True  # The matrix stands under a row of node numbers.
    return _is_square(rows, complete)


def _is_square(rows: SampleRows, complete: bool) -> bool:
    width = len(rows[0])
    if width < 3 or any(len(row) != width for row in rows):
        return False
    if not (len(rows) == width if complete else width > 16):
        return False
    if not all(is_number(cell) for row in rows[:50] for cell in row):
        return False
    cells = [[float(cell) for cell in row] for row in rows[:50]]
    zero_diagonal = all(row[place] == 0 for place, row in enumerate(cells[:width]))
    return zero_diagonal or all(cell in (0, 1) for row in cells for cell in row)


def all_whole(rows: SampleRows) -> bool:
    return all(cell.isascii() and cell.isdigit() and len(cell) < 20 for row in rows for cell in row)


def cells_at(rows: SampleRows, places: Sequence[int]) -> list[str]:
    """Return the cells of these columns that are not empty."""
    return [row[place] for row in rows for place in places if place < len(row) and row[place]]
