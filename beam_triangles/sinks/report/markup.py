"""Builds the HTML elements that the report's panels have in common."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from beam_triangles.errors import printable
from beam_triangles.sinks.wording import number


class Panel(NamedTuple):
    """Holds one section of the report. Its fields are HTML, and are not escaped again."""

    title: str
    body: str
    remark: str = ""


def shown(text: object, limit: int = 120) -> str:
    """Shorten and escape text from the user, such as an id, a group or a path."""
    return escape(printable(str(text), limit))


def bars(rows: Sequence[tuple[str, int]]) -> str:
    """Return a bar chart of labelled counts. The labels must already be escaped."""
    most = max(max(value for _, value in rows), 1)
    lines = (
        f'<tr><td>{label}</td><td class="n">{number(value)}</td>'
        f'<td class="bar"><div style="width:{100 * value / most:.1f}%"></div></td></tr>'
        for label, value in rows
    )
    return f"<table>{''.join(lines)}</table>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of a label and some figures in each row. Cells must already be escaped."""

    def line(tag: str, label: str, *figures: str) -> str:
        cells = "".join(f'<{tag} class="n">{figure}</{tag}>' for figure in figures)
        return f"<tr><{tag}>{label}</{tag}>{cells}</tr>"

    return f"<table>{line('th', *header)}{''.join(line('td', *row) for row in rows)}</table>"


def svg_text(x: float, y: float, anchor: str, markup: str, tooltip: str = "") -> str:
    title = tooltip and f"<title>{shown(tooltip)}</title>"
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{markup}{title}</text>'
