"""Every option, as the command line, the templates and the library take it."""

import re
from typing import NamedTuple

from beam_triangles.errors import UsageError, printable
from beam_triangles.settings import values
from beam_triangles.settings.values import ValueSyntax, one_of


class Option(NamedTuple):
    group: str  # its heading in `--help`
    metavar: str  # empty for a switch
    help: str
    kind: ValueSyntax = values.TEXT
    repeats: bool = False  # it may be given several times, and then holds all the values

    @property
    def pattern(self) -> str:
        return self.kind.pattern


def _switch(group: str, help: str) -> Option:
    return Option(group, "", help, values.SWITCH)


def _choice(group: str, choices: str, help: str) -> Option:
    return Option(group, choices, help, one_of(*choices.split("|")))


_INPUT, _TABLE, _OUTPUT, _WORK = "input", "further columns", "output", "computation"
_FORM = "overriding what is detected"

OPTIONS = {
    "input": Option(_INPUT, "PATH", "a file, glob, folder or -; may be repeated", repeats=True),
    "nodes": Option(_INPUT, "PATH", "a file of ids that are nodes even with no edge"),
    "max_id": Option(_INPUT, "N", "keep records whose ids are both at most N", values.INTEGER),
    "max_bad_records": Option(
        _INPUT, "N", "skip up to N bad records, into DIR/rejected/", values.WHOLE
    ),
    "reverse": _switch(_INPUT, "records put the follower, or the item, first"),
    "where": Option(
        _TABLE, "CONDITION", "keep the records for which this SQL is true", repeats=True
    ),
    "group_by": Option(_TABLE, "COLUMN", "one graph for each value", values.COLUMN),
    "every": _choice(_TABLE, "hour|day|week|month|year", "cut the --group_by times into periods"),
    "time_format": Option(
        _TABLE,
        "FORMAT",
        "how times are written: s, ms, us, ns or as in strptime",
        values.TIME_FORMAT,
    ),
    "weight": Option(_TABLE, "COLUMN", "each record's weight", values.COLUMN),
    "merge": _choice(_TABLE, "sum|max|min|count", "how an edge's records make its weight (sum)"),
    "output": Option(_OUTPUT, "DIR", "folder for summary.json and the table, or -"),
    "output_format": _choice(_OUTPUT, "csv|parquet", "the table's format (csv)"),
    "overwrite": _switch(_OUTPUT, "replace an earlier result in DIR"),
    "verbatim_ids": _switch(_OUTPUT, "in CSV, put no ' before ids that look like formulas"),
    "report": Option(_OUTPUT, "FILE.html", "write a page of figures and plots"),
    "strategy": _choice(_WORK, "block|wedge|broadcast", "how wedges meet closing edges (block)"),
    "order": _choice(_WORK, "degree|id", "the way edges point (degree)"),
    "top": Option(_WORK, "N|all", "how many of the best to give (10)", values.TOP),
    "sample": Option(_WORK, "P", "estimate the count from this share of the edges", values.SHARE),
    "seed": Option(_WORK, "S", "chooses the sample (0)", values.WHOLE),
    "directed": _switch(_WORK, "clustering: of the directed graph"),
    "max_degree": Option(_WORK, "D", "count no common neighbour or item with more", values.WHOLE),
    "min_common": Option(_WORK, "K", "link nodes with K items in common (1)", values.POSITIVE),
    "task_memory": Option(
        _WORK,
        "SIZE",
        "memory for each task at work (locally, by what is free; else 256MB)",
        values.SIZE,
    ),
    "scratch": Option(_WORK, "DIR|none", "where large blocks wait between stages"),
    "format": Option(_FORM, "NAME", ", ".join(values.FORMATS), values.FORMAT),
    "delimiter": Option(_FORM, "CHAR", values.DELIMITER.expected, values.DELIMITER),
    "header": Option(_FORM, "yes|no", "whether the first row names columns", values.YES_OR_NO),
    "columns": Option(_FORM, "A,B", "source and target, by name or counted from 1", values.PAIR),
    "encoding": Option(_FORM, "NAME", "such as utf-16 or cp1251", values.ENCODING),
    "ids": _choice(_FORM, "auto|integer|int|text", "integer: 007 is 7; text: 2.0 is not 2"),
    "quotes": _choice(_FORM, "auto|none|line|multiline|backslash", 'what " does in a field'),
    "comments": Option(_FORM, "CHARS|none", "what starts a comment (#%)", values.MARKS),
}


def parse_option(name: str, value: object) -> object:
    """Check and convert a value, given as text or in Python's terms."""
    if name not in OPTIONS:
        raise UsageError(f"unknown option '{printable(name)}'")
    if OPTIONS[name].repeats:
        several = value if isinstance(value, list | tuple) else [value]
        return tuple(_parse(name, each) for each in several)
    return _parse(name, ",".join(map(str, value)) if isinstance(value, list | tuple) else value)


def _parse(name: str, value: object) -> object:
    kind = OPTIONS[name].kind
    text = str(value).lower() if isinstance(value, bool) else str(value)
    try:
        if not re.fullmatch(kind.pattern, text, re.DOTALL):
            raise ValueError(f"expected {kind.expected}")
        return kind.parse(text)
    except ValueError as error:
        raise UsageError(f"--{name} '{printable(text)}': {error}") from None
