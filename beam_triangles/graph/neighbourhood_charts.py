"""Gathers what the report shows about a few chosen nodes: their figures and neighbourhoods."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsList, AsSingleton, PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Context, Results, Task
from beam_triangles.engine.stage.addresses import by_label
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph.attributes import WEIGHT
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.chosen import ChosenIds
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings

MOST_NODES, MOST_NEIGHBOURS = 10, 16
_DIGITS = 2  # The usual values are counted with so many significant digits.


class _Noted(CounterName):
    STARS, EDGES, ROWS, VALUES = range(4)


class Star(NamedTuple):
    """Describes a chosen node and its strongest neighbours."""

    node: str
    degree: int
    neighbours: Sequence[str]
    strengths: Sequence[float]  # Each adds up the weights of its records, or else counts them.


class _Links(NamedTuple):
    node: pa.Array
    neighbour: pa.Array
    strength: Array


def sketch_neighbourhoods(context: Context, batches: PCollection, chosen: PCollection) -> None:
    """Note each chosen node's strongest neighbours, and then the edges among those."""
    if context.settings.is_two_mode:
        return
    step = _FindLinks(context.workspace)
    links = context.apply("FindLinks", batches, step, chosen=AsSingleton(chosen))[MAIN]
    stars = context.stage("Rank links", {"links": (links, by_label)}, _rank, ["stars"])["stars"]
    context.apply("FindEdges", batches, _FindEdges(), stars=AsList(stars))


@dataclass(eq=False)
class _FindLinks(CountingDoFn):
    workspace: Workspace

    def process(self, block: Block, chosen: Any) -> Iterator[Any]:
        if len(chosen.texts) > MOST_NODES:
            return
        batch = block.read(StoredBatch)
        places = chosen.endpoints_in(batch)
        places = places[batch.endpoints[places] != batch.endpoints[places ^ 1]]
        ids = (batch.ids_of(batch.endpoints[at]).cast(TEXT) for at in (places, places ^ 1))
        weights = batch.attributes.get(WEIGHT)
        strengths = np.ones(len(places)) if weights is None else weights[places // 2]
        links = _summed(pa.table([*ids, strengths], _Links._fields))
        columns = (links[name].combine_chunks() for name in _Links._fields[:2])
        found = _Links(next(columns), next(columns), links["strength"].to_numpy())
        yield from self.workspace.store(Folder.RESULTS, Layout(), [(Label(), found)])


def _summed(links: pa.Table) -> pa.Table:
    sums = links.group_by(["node", "neighbour"], use_threads=False).aggregate([("strength", "sum")])
    return sums.select(["node", "neighbour", "strength_sum"]).rename_columns(list(_Links._fields))


def _rank(task: Task) -> Results:
    links = _summed(pa.concat_tables(pa.table(b.read(_Links)._asdict()) for b in task["links"]))
    links = links.sort_by(
        [("node", "ascending"), ("strength", "descending"), ("neighbour", "ascending")]
    )
    start = 0
    for each in links["node"].value_counts().to_pylist():
        best = links.slice(start, min(each["counts"], MOST_NEIGHBOURS)).to_pydict()
        star = Star(
            each["values"], each["counts"], tuple(best["neighbour"]), tuple(best["strength"])
        )
        task.counters.collect(_Noted.STARS, [star])
        start += star.degree
        yield "stars", star


class _FindEdges(CountingDoFn):
    def process(self, block: Block, stars: Any) -> None:
        if stars:
            drawn = ChosenIds.of(pa.array(star.neighbours, TEXT) for star in stars)
            batch = block.only("endpoints", "ids").read(StoredBatch)
            places = drawn.endpoints_in(batch)
            targets = places[1:][places[1:] == places[:-1] ^ 1]
            pairs = np.unique(batch.endpoints.reshape(-1, 2)[targets // 2], axis=0)
            ids = batch.ids_of(pairs.ravel()).cast(TEXT).to_pylist()
            self.counters.collect(_Noted.EDGES, zip(ids[0::2], ids[1::2], strict=True))


def note_rows(counters: Counters, table: pa.Table, chosen: pa.Table, settings: Settings) -> None:
    """Note a few chosen rows of a table of nodes, and how often each rounded value occurs."""
    kinds = settings.declaration.columns
    first = chosen.sort_by([(name, "ascending") for name in kinds]).slice(0, MOST_NODES + 1)
    counters.collect(_Noted.ROWS, (tuple(row.values()) for row in first.to_pylist()))
    if settings.declaration.is_by_first_node:  # The table has no other node.
        return
    for name in (name for name, kind in kinds.items() if kind in ("int64", "double")):
        values, counts = np.unique(_rounded(table[name].to_numpy()), return_counts=True)
        for value, count in zip(values.tolist(), counts.tolist(), strict=True):
            counters.add((_Noted.VALUES, (name, value)), count)


def _rounded(values: Array) -> Array:
    """Round figures, which are never negative, to a few significant digits."""
    steps = 10.0 ** (np.floor(np.log10(np.where(values > 1e-300, values, 1))) + 1 - _DIGITS)
    return np.asarray(np.round(values / steps) * steps)


def chosen_data(counters: Counters) -> dict[str, Any]:
    """Return the stars, the edges among their neighbours, the chosen rows and the usual values."""
    by_column: dict[str, Counter[float]] = {}
    for (name, value), count in counters.family(_Noted.VALUES).items():
        by_column.setdefault(name, Counter())[value] = count
    return {
        "stars": counters.collected(_Noted.STARS),
        "edges": counters.collected(_Noted.EDGES),
        "rows": counters.collected(_Noted.ROWS)[: MOST_NODES + 1],
        "usual": {name: _quantiles(counts) for name, counts in by_column.items()},
    }


def _quantiles(counts: Counter[float]) -> list[float]:
    """Return the median and the 99th percentile of ascending values."""
    totals = np.cumsum(list(counts.values()))
    return [list(counts)[at] for at in np.searchsorted(totals, totals[-1] * np.array([0.5, 0.99]))]
