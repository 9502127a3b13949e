"""The attributes in NetworkX's edge lists, as in `a b {'weight': 2.5}`, read as columns."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.text.head import read_head, spread_lines

_KEY = re.compile(r"""[{,] *['"]([^'"{}]+)['"] *:""")
_VALUE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,})]*"""
_WRAPPER = r"(?:np\.\w+\()?"  # NumPy prints 2.5 as np.float64(2.5)


class Braces(NamedTuple):
    """A dialect's `details`. The attributes are the columns after a row's fields."""

    fields: int
    names: tuple[str, ...]


def as_columns(sample: Sample, dialect: Dialect) -> tuple[Sample, Braces]:
    """The sample of the two ends, with a column more for each attribute that it meets."""
    head = read_head(sample.part, dialect.encoding, dialect.comments)
    texts = spread_lines(sample.part, head, dialect.data_start)
    names = tuple(dict.fromkeys(name for text in texts for name in _KEY.findall(text)))
    lines = pa.array(texts, pa.large_string())
    columns: list[list[str]] = [[], [], *(cells_of(lines, name).to_pylist() for name in names)]
    wider = sample._replace(names=("", "", *names), columns=columns, endpoints=(0, 1))
    return wider, Braces(len(sample.names), names)


def cells_of(lines: pa.Array, name: str) -> pa.Array:
    """Empty where a line lacks the attribute."""
    key = "".join(rf"\x{{{ord(letter):x}}}" for letter in name)
    found = pc.extract_regex(lines, rf"""[{{,] *['"]{key}['"] *: *{_WRAPPER}(?P<value>{_VALUE})""")
    values = found.flatten()[0].fill_null("")
    return pc.replace_substring_regex(values, r"""^None$|^'(.*)'$|^"(.*)"$""", r"\1\2")
