"""Boils per-node figures down, inside the pipeline, to the few numbers that the report plots."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles.blocks.tally import Tally
from beam_triangles.kernels.compiler import Array

TOP_NODES = 10
# Bin b holds the degrees from _BIN_STARTS[b] up to the next start: two bins to a doubling.
_BIN_STARTS = np.array(sorted({math.ceil(2 ** (half / 2)) for half in range(67)}))
_PARTS = 10**9  # coefficients are added as whole parts, so the order of adding cannot matter


def note_degrees(tally: Tally, degrees: Array, codes: Array, ids: pa.Array) -> None:
    for place, count in _sum_by_bin(degrees, None):
        tally.add(("nodes by degree", place), count)
    note_leaders(tally, "degree", degrees, codes, ids)


def note_clustering(tally: Tally, degrees: Array, coefficients: Array) -> None:
    for place, total in _sum_by_bin(degrees, np.round(coefficients * _PARTS)):
        tally.add(("clustering by degree", place), total)


def note_leaders(tally: Tally, figure: str, values: Array, codes: Array, ids: pa.Array) -> None:
    best = np.lexsort((codes, -values.astype(np.int64)))[:TOP_NODES]
    leaders = zip(
        values[best].tolist(), codes[best].tolist(), ids.take(best).to_pylist(), strict=True
    )
    tally.collect(f"top by {figure}", [(-value, code, id_) for value, code, id_ in leaders])


def chart_data(tally: Tally) -> dict[str, Any]:
    """`degrees` has (lowest, highest, nodes, mean clustering or None) for each bin."""
    clustering = tally.family("clustering by degree")
    degrees = [
        (
            int(_BIN_STARTS[place]),
            int(_BIN_STARTS[place + 1]) - 1,
            nodes,
            clustering[place] / _PARTS / nodes if place in clustering else None,
        )
        for place, nodes in tally.family("nodes by degree").items()
    ]
    top = {
        figure: [(id_, -value) for value, _, id_ in leaders[:TOP_NODES] if value]
        for figure in ("triangles", "cycles", "degree")
        if (leaders := tally.collected(f"top by {figure}"))
    }
    return {"degrees": degrees, "top": top}


def _sum_by_bin(degrees: Array, weights: Array | None) -> list[tuple[int, int]]:
    """Nodes of degree 0 have no place on a logarithmic axis."""
    places = np.searchsorted(_BIN_STARTS, degrees, "right")
    counts, sums = np.bincount(places)[1:], np.bincount(places, weights)[1:]
    return [(place, int(sums[place])) for place in np.flatnonzero(counts).tolist()]
