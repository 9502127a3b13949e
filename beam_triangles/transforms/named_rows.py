"""Node numbers -> tables of ids."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles.blocks.block import Label, labelled
from beam_triangles.blocks.nodes import Names
from beam_triangles.transforms.flow import Task


def named_rows(
    task: Task,
    colours: Label,
    batches: Iterable[Any],
    columns: Iterable[str],
    ascending: bool = True,
) -> Iterator[pa.Table]:
    """A table of ids for each batch: arrays of node numbers, one for each of `colours`."""
    names = {c: Names.load(labelled(task["names"], c)) for c in dict.fromkeys(colours)}
    starts = dict(zip(names, np.cumsum([0, *(len(n.codes) for n in names.values())]), strict=False))
    codes = np.concatenate([n.codes for n in names.values()]).astype(np.uint64)
    ids = pa.concat_arrays([n.ids for n in names.values()])
    del names
    ranks = codes << np.uint64(32) | np.arange(len(codes), dtype=np.uint64)
    for batch in batches:
        ends = [ranks[nodes + starts[c]] for c, nodes in zip(colours, batch, strict=True)]
        if ascending:
            for a, b in ((0, 1), (1, 2), (0, 1))[: 2 * len(ends) - 3]:
                ends[a], ends[b] = np.minimum(ends[a], ends[b]), np.maximum(ends[a], ends[b])
        if len(ends[0]):
            yield pa.table([ids.take(end.astype(np.uint32)) for end in ends], list(columns))
