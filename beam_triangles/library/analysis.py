"""What `analyze` returns, and how it shows."""

import html
from dataclasses import dataclass

import pyarrow as pa

from beam_triangles.errors import printable
from beam_triangles.sinks.wording import headline_figures, number
from beam_triangles.summary import Summary

_ROWS_SHOWN = 10
_Grid = list[list[str]]


@dataclass(frozen=True, repr=False)
class Analysis:
    """A command's `summary`, and its `table`, which is None if the command has none."""

    summary: Summary
    table: pa.Table | None

    def __repr__(self) -> str:
        parts = [_aligned([row[:2] for row in self._figures()])]
        if self.table is not None:
            parts.append(f"{_aligned(self._rows())}\n{self._size()}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        page = f"<table>{''.join(_html_row(row, 'td') for row in self._figures())}</table>"
        if self.table is not None:
            header, *rows = self._rows()
            body = "".join(_html_row(row, "td") for row in rows)
            page += f"<table>{_html_row(header, 'th')}{body}</table><p>{self._size()}</p>"
        return page

    def _figures(self) -> _Grid:
        return [list(figure) for figure in headline_figures(self.summary)]

    def _rows(self) -> _Grid:
        assert self.table is not None
        rows = self.table.slice(0, _ROWS_SHOWN).to_pylist()
        return [self.table.column_names, *([_cell(v) for v in row.values()] for row in rows)]

    def _size(self) -> str:
        rows = 0 if self.table is None else self.table.num_rows
        return f"{_ROWS_SHOWN} of {rows:,} rows" if rows > _ROWS_SHOWN else f"rows: {rows}"


def _cell(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return number(value)
    return printable(str(value), 40)


def _aligned(rows: _Grid) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _html_row(cells: list[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
