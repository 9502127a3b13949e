"""Draws the report's panels for a few chosen nodes: their figures and their neighbourhoods."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from beam_triangles.graph.neighbourhood_charts import MOST_NODES, Star
from beam_triangles.settings import Settings
from beam_triangles.sinks.report.markup import Panel, shown, svg_text, table
from beam_triangles.sinks.wording import number

_CENTRE, _RADIUS, _NAME_RADIUS = (230.0, 160.0), 125, 137
_THINNEST, _THICKEST = 1.0, 5.0


def node_panels(settings: Settings, charts: Mapping[str, Any]) -> Iterator[Panel]:
    chosen, names = charts["chosen"], list(settings.declaration.columns)
    stars, edges = [Star(*star) for star in chosen["stars"]], set(map(frozenset, chosen["edges"]))
    if len(chosen["rows"]) > MOST_NODES:
        note = f"The figures of single nodes are shown for up to {MOST_NODES} rows of the table."
        yield Panel("The chosen nodes", note)
    for row in chosen["rows"] if len(chosen["rows"]) <= MOST_NODES else ():
        yield _figures(dict(zip(names, row, strict=True)), chosen["usual"])
    for star in stars:
        yield _neighbourhood(star, edges, settings, charts["degrees"])


def _figures(row: Mapping[str, Any], usual: Mapping[str, Sequence[float]]) -> Panel:
    names = list(row)
    groups, figures = names[: names.index("node")], names[names.index("node") + 1 :]
    title = shown(row["node"]) + "".join(f", in {shown(row[name])}" for name in groups)
    header = ["figure", "this node", *(["median", "99th percentile"] if usual else [])]
    lines = (
        [name, number(row[name]), *(f"{value:,.10g}" for value in usual.get(name, ()))]
        for name in figures
    )
    remark = "The usual values are those of all the table's rows, to two digits." * bool(usual)
    return Panel(title, table(header, lines), remark)


def _neighbourhood(
    star: Star, edges: Collection[frozenset[str]], settings: Settings, degrees: Sequence[Any]
) -> Panel:
    angles = [2 * math.pi * n / len(star.neighbours) + 0.2 for n in range(len(star.neighbours))]
    places = {
        name: _at(angle, _RADIUS) for name, angle in zip(star.neighbours, angles, strict=True)
    }
    closed = [pair for pair in itertools.combinations(places, 2) if frozenset(pair) in edges]
    parts = [f'<polygon points="{_points(_CENTRE, places[a], places[b])}"/>' for a, b in closed]
    for name, strength, angle in zip(star.neighbours, star.strengths, angles, strict=True):
        width = _THINNEST + (_THICKEST - _THINNEST) * strength / (star.strengths[0] or 1)
        line = f'd="M{_points(_CENTRE, places[name])}" stroke-width="{width:.1f}"'
        parts.append(f"<path {line}><title>{shown(name)}: {strength:,.10g}</title></path>")
        (x, y), anchor = _at(angle, _NAME_RADIUS), "start" if math.cos(angle) > 0 else "end"
        parts.append(svg_text(x, y + 4, anchor, shown(name, 12), name))
    parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="5"/>' for x, y in (_CENTRE, *places.values())]
    label = f"The neighbours of {shown(star.node)}"
    drawing = f'<svg viewBox="0 0 460 320" role="img" aria-label="{label}">{"".join(parts)}</svg>'
    return Panel(label, drawing, _remark(star, len(closed), settings, degrees))


def _remark(star: Star, triangles: int, settings: Settings, degrees: Sequence[Any]) -> str:
    measure = "weight" if settings.weight else "number"
    remark = f"The node in the middle has {star.degree:,} neighbours"
    if degrees and settings.declaration.links == "edges" and not settings.is_grouped:
        totals = list(itertools.accumulate(nodes for _, _, nodes, _ in degrees))
        low, high, *_ = next(b for b, t in zip(degrees, totals, strict=True) if 2 * t >= totals[-1])
        remark += f", and the median node {low:,}" + f" to {high:,}" * (high > low)
    remark += f". A line is as thick as the {measure} of its records, and triangles are shaded."
    if left_out := star.degree - len(star.neighbours):
        remark += (
            f" Only the {len(star.neighbours)} strongest are drawn, with {triangles:,} triangles:"
            f" {left_out:,} neighbours and their triangles are left out."
        )
    return remark + " All groups are drawn together." * settings.is_grouped


def _at(angle: float, radius: float) -> tuple[float, float]:
    return _CENTRE[0] + radius * math.cos(angle), _CENTRE[1] + radius * math.sin(angle)


def _points(*places: tuple[float, float]) -> str:
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in places)
