"""The pieces of HTML that the report's panels share."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from beam_triangles.errors import printable
from beam_triangles.sinks.wording import number


class Panel(NamedTuple):
    """All three are HTML already."""

    title: str
    body: str
    remark: str = ""


def shown(text: object, limit: int = 120) -> str:
    """Users' text, such as an id, a group or a path."""
    return escape(printable(str(text), limit))


def bars(rows: Sequence[tuple[str, int]]) -> str:
    """The labels are HTML already."""
    most = max(max(value for _, value in rows), 1)
    lines = (
        f'<tr><td>{label}</td><td class="n">{number(value)}</td>'
        f'<td class="bar"><div style="width:{100 * value / most:.1f}%"></div></td></tr>'
        for label, value in rows
    )
    return f"<table>{''.join(lines)}</table>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column of labels, and then columns of figures. All is HTML already."""

    def line(tag: str, label: str, *figures: str) -> str:
        cells = "".join(f'<{tag} class="n">{figure}</{tag}>' for figure in figures)
        return f"<tr><{tag}>{label}</{tag}>{cells}</tr>"

    return f"<table>{line('th', *header)}{''.join(line('td', *row) for row in rows)}</table>"
