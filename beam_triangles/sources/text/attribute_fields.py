"""Cuts attributes from delimited text, and from NetworkX's braces, as in `a b {'weight': 2}`."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.attribute_fields import UNWANTED, cut_fields
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.fields import NO_QUOTES, Syntax
from beam_triangles.kernels.integer_lines import LF
from beam_triangles.sources.batches import AttributeFields
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.log import BadRecord, ReadLog
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.source import Split
from beam_triangles.sources.text.encoding import decode_loosely, is_valid
from beam_triangles.sources.text.head import read_head, spread_lines
from beam_triangles.sources.text.lines import line_at
from beam_triangles.sources.text.own_results import unescaped

NOT_UTF8 = "not valid UTF-8 (name the right --encoding)"
CODE_PAGE_REMARK = "not UTF-8, so read as Windows-1252 ({}); if that is wrong, add --encoding"
_WHOLE_LINES = Syntax(LF, NO_QUOTES, escapes=False)
_MOST_AT_ONCE = 64
_KEY = re.compile(r"""[{,] *['"]([^'"{}]+)['"] *:""")
_VALUE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,})]*"""
_WRAPPER = r"(?:np\.\w+\()?"  # NumPy prints 2.5 as np.float64(2.5).


class Braces(NamedTuple):
    """Serves as a dialect's `details`. The names in braces are columns after a row's fields."""

    fields: int
    names: tuple[str, ...]


def braces_as_columns(sample: Sample, dialect: Dialect) -> tuple[Sample, Braces]:
    """Widen a sample of two endpoints by a column for each attribute that is found in braces."""
    head = read_head(sample.part, dialect.encoding, dialect.comments)
    texts = spread_lines(sample.part, head, dialect.data_start)
    names = tuple(dict.fromkeys(name for text in texts for name in _KEY.findall(text)))
    lines = pa.array(texts, pa.large_string())
    cells = [_cells_in_braces(lines, name).to_pylist() for name in names]
    wider = sample._replace(names=("", "", *names), columns=[[], [], *cells], endpoints=(0, 1))
    return wider, Braces(len(sample.names), names)


def _cells_in_braces(lines: pa.Array, name: str) -> pa.Array:
    """Extract one attribute from each line. A line that lacks it gives an empty cell."""
    key = "".join(rf"\x{{{ord(letter):x}}}" for letter in name)
    found = pc.extract_regex(lines, rf"""[{{,] *['"]{key}['"] *: *{_WRAPPER}(?P<value>{_VALUE})""")
    values = found.flatten()[0].fill_null("")
    return pc.replace_substring_regex(values, r"""^None$|^'(.*)'$|^"(.*)"$""", r"\1\2")


def cut_attributes(
    split: Split,
    syntax: Syntax,
    text: bytes,
    starts: Array,
    lines: Array,
    log: ReadLog,
    rows: Array,
) -> AttributeFields:
    """Cut the attributes of `rows`, which are places in `starts` and in `lines`."""
    dialect, wanted, their_starts = split.dialect, split.projection.attributes or (), starts[rows]
    braces = dialect.details or Braces(dialect.width, ())
    own = [place for place in wanted if place < braces.fields]
    in_braces = [place for place in wanted if braces.fields <= place < dialect.width]
    columns = dict(zip(own, _cut(text, their_starts, syntax, own), strict=True))
    if in_braces:
        columns |= dict.fromkeys(in_braces, _cut(text, their_starts, _WHOLE_LINES, [0])[0])
    is_loose = np.zeros(len(rows), bool)
    for place in columns if not text.isascii() else ():
        columns[place], changed = _decoded(columns[place])
        if changed.any() and not dialect.encoding:
            first = int(changed.argmax())
            log.remark(CODE_PAGE_REMARK, int(lines[rows[first]]), columns[place][first].as_py())
        is_loose |= changed
    for place in own:
        columns[place] = unescaped(columns[place], split.part, lines[rows], log)
    for place in in_braces:
        columns[place] = _cells_in_braces(columns[place], braces.names[place - braces.fields])
    if not dialect.encoding or not is_loose.any():
        return AttributeFields(rows, columns)
    for row in rows[is_loose].tolist():
        log.bad.append(BadRecord(int(lines[row]), NOT_UTF8, line_at(text, starts[row])))
    return AttributeFields(rows[~is_loose], {p: c.filter(~is_loose) for p, c in columns.items()})


def _cut(text: bytes, starts: Array, syntax: Syntax, places: list[int]) -> list[pa.Array]:
    if not places:
        return []
    if len(places) > _MOST_AT_ONCE:  # Each column has room for the whole text.
        runs = (places[at : at + _MOST_AT_ONCE] for at in range(0, len(places), _MOST_AT_ONCE))
        return [
            pa.concat_arrays([each]) for run in runs for each in _cut(text, starts, syntax, run)
        ]
    slots = np.full(max(places) + 1, UNWANTED, np.int64)
    slots[places] = np.arange(len(places))
    cells = np.empty((len(places), len(text)), np.uint8)  # Memory is only taken as it is written.
    offsets = np.empty((len(places), len(starts) + 1), np.int64)
    cut_fields(np.frombuffer(text, np.uint8), starts, syntax, slots, cells, offsets)
    return [
        id_arrays.from_arrays([cell_bytes[: ends[-1]], ends])
        for cell_bytes, ends in zip(cells, offsets, strict=True)
    ]


def _decoded(texts: pa.Array) -> tuple[pa.Array, Array]:
    """Return the cells as valid UTF-8, and a flag for each cell that was not."""
    if is_valid(texts):
        return texts, np.zeros(len(texts), bool)
    raw = texts.view(pa.large_binary())
    encoded = raw.dictionary_encode()
    distinct = pa.array(map(decode_loosely, encoded.dictionary.to_pylist()), texts.type)
    decoded = distinct.take(encoded.indices)
    return decoded, np.array(pc.not_equal(raw, decoded.view(raw.type)))
