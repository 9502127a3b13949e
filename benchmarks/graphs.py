"""Seeded graphs, written once into a folder."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

RECORDS_PER_NODE = 16
_CHUNK = 1 << 22
_QUADRANTS = np.cumsum([0.57, 0.19, 0.19])  # and 0.05
PUBLIC = {"ego-Twitter": "twitter_combined.rebuilt.txt.gz", "com-DBLP": "com-dblp.csv.gz"}

# The graph with communities: 33 million edges at scale 20, and a transitivity of 0.15.
_MEMBERS_PER_SCALE = 0.82
_MEAN_DEGREE = 77
_SHARE_INSIDE = 0.65  # of a node's edges, in its own community
_COMMUNITY_SIZES = (80, 320)
_SPREAD_OF_DEGREES = 0.6  # the standard deviation of their logarithms


def graph_file(name: str, folder: Path, public_data: Path | None) -> Path | None:
    """A public graph if it is at hand, or a kind and a scale, as in `rmat-20` or `rmat-20.parquet`.

    The kinds are `uniform`, `communities`, `rmat`, and the same R-MAT with other ids: `text` has
    short names, `wide` random 62-bit numbers, and `address` 42 characters.
    """
    if name in PUBLIC:
        path = public_data and public_data / PUBLIC[name]
        return path if path and path.exists() else None
    stem, _, suffix = name.partition(".")
    kind, _, scale = stem.partition("-")
    return written_apart(folder / f"{stem}.{suffix or 'tsv'}", partial(_write, kind, int(scale)))


def written_once(path: Path, write: Callable[[Path], None]) -> Path:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{path.name}")
        write(unfinished)
        unfinished.rename(path)
    return path


def written_apart(path: Path, write: Callable[[Path], None]) -> Path:
    """In another process: Arrow keeps its memory, which would count in every later job's peak."""
    if not path.exists():
        with ProcessPoolExecutor(1) as apart:
            apart.submit(written_once, path, write).result()
        os.sync()  # or the disk would still be busy while a job is timed
    return path


def write_tsv(path: Path, chunks: Iterator[Any], compression: str | None = None) -> None:
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter="\t", quoting_style="none", batch_size=1 << 16
    )
    with pa.output_stream(str(path), compression) as stream:
        for ends in chunks:
            pyarrow.csv.write_csv(pa.table(list(ends), ["source", "target"]), stream, options)


def write_parquet(path: Path, tables: Iterable[pa.Table]) -> None:
    """With PyArrow's defaults, as most files are."""
    tables = iter(tables)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def write_csv(path: Path, tables: Iterable[pa.Table]) -> None:
    """With a header, and with no quotes."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as stream:
        for number, table in enumerate(tables):
            if not number:
                stream.write(",".join(table.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(table, stream, options)


def _write(kind: str, scale: int, path: Path) -> None:
    chunks = _communities(scale) if kind == "communities" else edge_chunks(kind, scale)
    if path.suffix == ".parquet":
        write_parquet(path, (pa.table(list(ends), ["source", "target"]) for ends in chunks))
    else:
        write_tsv(path, chunks)


def edge_chunks(kind: str, scale: int) -> Iterator[Any]:
    """Sources and targets, some millions at a time."""
    random = np.random.default_rng(scale)
    ids = random.permutation(1 << scale)
    names = None if kind in ("uniform", "rmat") else _NAMES[kind](1 << scale)
    records = RECORDS_PER_NODE << scale
    for start in range(0, records, _CHUNK):
        size = min(_CHUNK, records - start)
        if kind == "uniform":
            yield random.integers(0, 1 << scale, (2, size))
        else:
            ends = ids[_rmat(random, scale, size)]
            yield ends if names is None else [names.take(end) for end in ends]


def _short_names(count: int) -> pa.Array:
    return pc.binary_join_element_wise("user_", pa.array(np.arange(count)).cast("string"), "")


def _wide_numbers(count: int) -> pa.Array:
    return pa.array(np.random.default_rng(62).integers(0, 1 << 62, count))


def _addresses(count: int) -> pa.Array:
    digits = np.random.default_rng(42).bytes(20 * count).hex()
    return pa.array([f"0x{digits[at : at + 40]}" for at in range(0, len(digits), 40)])


_NAMES = {"text": _short_names, "wide": _wide_numbers, "address": _addresses}


@numba.njit
def _rmat(random: Any, scale: int, size: int) -> Any:
    ends = np.zeros((2, size), np.int64)
    for record in range(size):
        source = target = 0
        for _ in range(scale):
            draw = random.random()
            quadrant = (draw >= _QUADRANTS[0]) + (draw >= _QUADRANTS[1]) + (draw >= _QUADRANTS[2])
            source, target = 2 * source + (quadrant >> 1), 2 * target + (quadrant & 1)
        ends[0, record], ends[1, record] = source, target
    return ends


def _communities(scale: int) -> Iterator[Any]:
    """A node's weight sets its degree, both within its community and towards everyone else."""
    random, nodes = np.random.default_rng(scale), round(_MEMBERS_PER_SCALE * 2**scale)
    ids = random.permutation(nodes)
    weights = random.lognormal(-(_SPREAD_OF_DEGREES**2) / 2, _SPREAD_OF_DEGREES, nodes)
    strangers = np.repeat(np.arange(nodes), np.round(8 * weights).astype(int))
    first = 0
    while first < nodes:
        stop = min(first + int(random.integers(*_COMMUNITY_SIZES)), nodes)
        own = weights[first:stop]
        chances = np.outer(own, own) * (_SHARE_INSIDE * _MEAN_DEGREE / (stop - first))
        inside = np.array(np.nonzero(np.triu(random.random(chances.shape) < chances, 1))) + first
        missing = max(_MEAN_DEGREE * (stop - first) // 2 - inside.shape[1], 0)
        members = random.choice(np.arange(first, stop), missing, p=own / own.sum())
        ends = np.hstack([inside, [members, random.choice(strangers, missing)]])
        yield ids[ends[:, np.argsort(ends[0])]]
        first = stop
