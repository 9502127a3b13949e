"""Defines the result of `analyze`, and how it is shown in a terminal or a notebook."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from beam_triangles.errors import printable
from beam_triangles.sinks.wording import headline_figures, number, right_aligned
from beam_triangles.summary import Summary

_ROWS_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Analysis:
    """Holds a command's `summary`, and its `table`, which is None if the command has none."""

    summary: Summary
    table: pa.Table | None

    def __repr__(self) -> str:
        text = right_aligned([(name, value) for name, value, _ in headline_figures(self.summary)])
        if self.table is not None:
            text += f"\n\n{right_aligned(_leading_rows(self.table))}\n{_size(self.table)}"
        return text

    def _repr_html_(self) -> str:
        page = f"<table>{_html_rows(headline_figures(self.summary), 'td')}</table>"
        if self.table is not None:
            header, *rows = _leading_rows(self.table)
            body = _html_rows([header], "th") + _html_rows(rows, "td")
            page += f"<table>{body}</table><p>{_size(self.table)}</p>"
        return page


def _leading_rows(table: pa.Table) -> list[list[str]]:
    rows = table.slice(0, _ROWS_SHOWN).to_pylist()
    return [table.column_names, *([_cell(value) for value in row.values()] for row in rows)]


def _size(table: pa.Table) -> str:
    rows = table.num_rows
    return f"{_ROWS_SHOWN} of {rows:,} rows" if rows > _ROWS_SHOWN else f"rows: {rows}"


def _cell(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return number(value)
    return printable(str(value), 40)


def _html_rows(rows: Sequence[Sequence[str]], tag: str) -> str:
    lines = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) for row in rows)
    return "".join(f"<tr>{line}</tr>" for line in lines)
