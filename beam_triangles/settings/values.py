"""Defines the syntax of each kind of value that an option can take."""

import codecs
import contextlib
import difflib
import json
import re
import zoneinfo
from collections.abc import Callable
from typing import NamedTuple

from beam_triangles.commands.features import MEASURES
from beam_triangles.settings.durations import DURATION_PATTERN
from beam_triangles.settings.sizes import SIZE_PATTERN, parse_size

ALL = 2**63  # This stands for `all`, as in `--top all`.
DELIMITERS = {"space": " ", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
_ESCAPED = {r"\t": "\t", r"\x01": "\x01", r"\001": "\x01"}
FORMATS = (
    "text jsonl parquet orc arrow avro xlsx sqlite npy npz adjlist metis dimacs sif graphml gexf "
    "gml pajek node-link incidence baskets"
).split()
TWO_MODE_FORMATS = ("incidence", "baskets")
NAMED_PERIODS = ("minute", "hour", "day", "week", "month", "quarter", "year")
_FORMAT_ALIASES = {"csv": "text", "tsv": "text", "edgelist": "text", "feather": "arrow"}


class ValueSyntax(NamedTuple):
    parse: Callable[[str], object] = str  # It is given only text that matches the pattern.
    pattern: str = ".+"
    expected: str = "a value"


class GivenType(NamedTuple):
    column: str
    type: str


def one_of(*choices: str) -> ValueSyntax:
    return ValueSyntax(pattern="|".join(choices), expected=" or ".join(choices))


def listed(text: str) -> list[str]:
    """Return the values in a JSON array, as which a template repeats a flag, or just the text."""
    with contextlib.suppress(ValueError, RecursionError):
        items = json.loads(text) if text.lstrip().startswith("[") else None
        if isinstance(items, list) and all(type(item) in (str, int) for item in items):
            return list(map(str, items))
    return [text]


def _delimiter(text: str) -> str:
    character = DELIMITERS.get(text) or _ESCAPED.get(text, text)
    if not character.isascii() or character.isalnum() or character in '"\r\n\0':
        raise ValueError("expected one ASCII punctuation character, or its name")
    return character


def _columns(text: str) -> tuple[str, str]:
    source, target = (name.strip() for name in text.split(","))
    if source == target:
        raise ValueError("expected two different columns")
    return source, target


def _measures(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    for name in (name for name in names if name not in MEASURES):
        raise ValueError(f"'{name}' is none of {', '.join(MEASURES)}")
    if len(set(names)) < len(names):
        raise ValueError("expected each measure once")
    return names


def _column_type(text: str) -> GivenType:
    column, _, kind = text.rpartition("=")
    return GivenType(column.strip(), kind)


def _encoding(text: str) -> str:
    try:
        "".encode(text)
    except LookupError:
        raise ValueError("expected an encoding such as utf-8, utf-16 or cp1251") from None
    return codecs.lookup(text).name


def _zone(name: str) -> str:
    try:
        return zoneinfo.ZoneInfo(name).key
    except (LookupError, OSError, ValueError):
        close = difflib.get_close_matches(name, zoneinfo.available_timezones(), 1)
        example = close[0] if close else "Europe/Amsterdam"
        raise ValueError(f"expected the name of an IANA zone, such as {example}") from None


def _fraction(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise ValueError("expected a fraction above 0 and at most 1")
    return float(text)


TEXT = ValueSyntax()
COLUMN = ValueSyntax(str.strip, r".*\S.*", "a column's name, or its place counted from 1")
SWITCH = ValueSyntax(lambda text: text == "true", "true|false", "true or false")
YES_OR_NO = ValueSyntax(lambda text: text in ("yes", "true"), "yes|true|no|false|none", "yes or no")
WHOLE = ValueSyntax(int, "[0-9]+", "a whole number")
POSITIVE = ValueSyntax(int, "[1-9][0-9]*", "a number from 1")
INTEGER = ValueSyntax(int, "-?[0-9]+", "an integer")
POSITIVE_OR_ALL = ValueSyntax(
    lambda n: ALL if n == "all" else int(n), "all|[1-9][0-9]*", "a number from 1, or all"
)
FRACTION = ValueSyntax(
    _fraction, r"[0-9]*\.?[0-9]+([eE]-?[0-9]+)?", "a fraction above 0 and at most 1"
)
SIZE = ValueSyntax(parse_size, SIZE_PATTERN, "a size such as 256MB or 2GB")
DURATION = ValueSyntax(
    pattern=DURATION_PATTERN, expected="a number with s, min, h, d or w, such as 72h"
)
RATIO = ValueSyntax(float, r"[0-9]{0,9}\.?[0-9]+([eE]-[0-9]+)?", "a number such as 0.05, for 5%")
PERIOD = ValueSyntax(
    pattern="|".join([*NAMED_PERIODS, DURATION_PATTERN]),
    expected=f"{', '.join(NAMED_PERIODS)}, or a duration such as 15min",
)
MEASURE_LIST = ValueSyntax(
    _measures, r"[\w\s,]+", "names with commas between, such as degree,in_strength"
)
PAIR = ValueSyntax(_columns, "[^,]+,[^,]+", "two columns, such as from,to or 2,3")
MARKS = ValueSyntax(
    lambda text: "" if text == "none" else text, "none|[!-/:-@]+", "punctuation, or none"
)
# The pattern keeps out `localtime`, which is whatever zone each machine has.
ZONE = ValueSyntax(
    _zone, "[A-Z][-+A-Za-z0-9_/]*", "the name of an IANA zone, such as Europe/Amsterdam"
)
SEPARATOR = ValueSyntax(lambda text: DELIMITERS.get(text) or _ESCAPED.get(text, text))
ENCODING = ValueSyntax(_encoding)
COLUMN_TYPE = ValueSyntax(
    _column_type,
    r".*\S.*=(text|number|number_comma|time|boolean)",
    "COLUMN=TYPE, where TYPE is text, number, number_comma, time or boolean",
)
TIME_FORMAT = ValueSyntax(
    str, "s|ms|us|ns|excel|julian|.*%.*", "s, ms, us, ns, excel, julian, or a pattern like %d/%m/%Y"
)
DELIMITER = ValueSyntax(
    _delimiter,
    "|".join([*DELIMITERS, *map(re.escape, _ESCAPED), "."]),
    f"one character, or {', '.join(DELIMITERS)}",
)
FORMAT = ValueSyntax(
    lambda name: _FORMAT_ALIASES.get(name, name),
    "|".join(["auto", "json", *FORMATS, *_FORMAT_ALIASES]),
    f"one of {', '.join(FORMATS)}",
)
