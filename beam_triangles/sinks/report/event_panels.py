"""Draws the report's panels for events: the eight motifs, rings over time and the largest rings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from beam_triangles.graph.ring_charts import Bins, DrawnRing
from beam_triangles.sinks.report.markup import Panel, shown, svg_text
from beam_triangles.sinks.report.plots import Point, plot_against_number, plot_against_time
from beam_triangles.sinks.wording import number
from beam_triangles.zones import DAY

_Place = tuple[float, float]
_MOTIF_CORNERS = {"a": (20.0, 86.0), "b": (60.0, 16.0), "c": (100.0, 86.0)}
_RING_CORNERS = ((150.0, 104.0), (200.0, 30.0), (250.0, 104.0))
_RING_NAMES = ((140, 109, "end"), (200, 18, "middle"), (260, 109, "start"))
_RING_SIDES = ((162, 52, "end"), (238, 52, "start"), (200, 126, "middle"))
_GAP, _HEAD = 11, 8  # An arrow stops so far short of a corner, and has a head so long.
_UNITS = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


def event_panels(summary: Mapping[str, Any], charts: Mapping[str, Any]) -> Iterator[Panel]:
    if "motifs" in summary:
        figures = "".join(_motif(name, count) for name, count in summary["motifs"].items())
        remark = "The numbers on the arrows give the order in time. The fourth motif is the ring."
        yield Panel("The eight motifs", f'<div class="motifs">{figures}</div>', remark)
    if rings := charts["rings"]:
        yield _over_time(Bins(*rings["bins"]), rings["counts"])
        yield _largest([DrawnRing(*ring) for ring in rings["largest"]])
    elif summary.get("rings"):
        yield Panel("Rings over time", "There are too many to draw: shorten --within.")


def _motif(name: str, count: int) -> str:
    parts = [svg_text(x, y + 4, "middle", letter) for letter, (x, y) in _MOTIF_CORNERS.items()]
    centre = np.mean(list(_MOTIF_CORNERS.values()), axis=0)
    for step, event in enumerate(name.split("_"), 1):
        source, target = (_MOTIF_CORNERS[letter] for letter in event)
        middle = np.mean([source, target], axis=0)
        x, y = middle + (middle - centre) / 2
        parts += [_arrow(source, target), svg_text(x, y + 4, "middle", str(step))]
    drawing = f'<svg viewBox="0 0 120 108" role="img" aria-label="{name}">{"".join(parts)}</svg>'
    return f"<figure>{drawing}<figcaption>{name}<b>{number(count)}</b></figcaption></figure>"


def _over_time(bins: Bins, counts: Sequence[int]) -> Panel:
    starts = [(bins.first + place) * bins.width for place in range(len(counts))]
    names = [f"{start:,}" if bins.are_bare else f"{np.datetime64(start, 's')}Z" for start in starts]
    points = [
        Point(x, y, f"from {n}: {y:,}") for x, y, n in zip(starts, counts, names, strict=True)
    ]
    if bins.are_bare:
        plot = plot_against_number(points, f"rings per {bins.width:,}", "time")
    else:
        unit = next(unit for unit, seconds in _UNITS.items() if bins.width % seconds == 0)
        count = bins.width // _UNITS[unit]
        per = unit if count == 1 else f"{count:,} {unit}s"
        plot = plot_against_time([points], f"rings per {per}", "time (UTC)", bins.width)
    return Panel("Rings over time", plot, "A ring counts at the time of its first event.")


def _largest(rings: Sequence[DrawnRing]) -> Panel:
    body = "".join(map(_ring, rings))
    if not rings[0].weights:
        return Panel("The quickest rings", body, "With --weight, the largest are drawn.")
    return Panel("The largest rings", body, "A ring is as large as the least of its three weights.")


def _ring(ring: DrawnRing) -> str:
    parts = []
    for side, (x, y) in enumerate(_RING_CORNERS):
        parts += [
            f'<circle cx="{x}" cy="{y}" r="5"/>',
            _arrow((x, y), _RING_CORNERS[(side + 1) % 3]),
        ]
        parts.append(svg_text(*_RING_NAMES[side], shown(ring.nodes[side], 20), ring.nodes[side]))
        x, y, anchor = _RING_SIDES[side]
        weight = f" {ring.weights[side]:,.15g}" if ring.weights else ""
        parts.append(svg_text(x, y, anchor, f"({side + 1}){weight}"))
        parts.append(svg_text(x, y + 14, anchor, shown(ring.times[side])))
    label = shown(" to ".join(ring.nodes), 200)
    return f'<svg viewBox="-30 0 460 156" role="img" aria-label="{label}">{"".join(parts)}</svg>'


def _arrow(source: _Place, target: _Place) -> str:
    along = np.subtract(target, source) / math.dist(source, target)
    start, tip, across = source + _GAP * along, target - _GAP * along, along[::-1] * (-1, 1)
    left, right = (tip - _HEAD * (along + side * across / 2) for side in (-1, 1))
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in (start, tip, left, tip, right))
    return f'<polyline class="arrow" points="{points}"/>'
