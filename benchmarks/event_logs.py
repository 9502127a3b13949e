"""Tables of events: on the edges of R-MAT, with busy accounts, and with one busy edge."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchmarks.graphs import edge_chunks, write_parquet, written_apart

Integers = NDArray[np.int64]

_START, _DAY = np.datetime64("2024-01-01T00:00:00", "s"), 86_400
_CHUNK = 1 << 20
_BUSY_ACCOUNTS = 5


def rmat_events_file(folder: Path, events: int, scale: int) -> Path:
    """The events are drawn from the graph's records, over a year, and are in no order."""
    return _file(folder / f"events-{events}-rmat-{scale}.parquet", partial(_on_rmat, events, scale))


def busy_accounts_file(folder: Path, payments: int) -> Path:
    """In three days, each of five accounts sends so many payments and receives as many."""
    return _file(folder / f"busy-accounts-{payments}.parquet", partial(_busy_accounts, payments))


def busy_edge_file(folder: Path, events: int) -> Path:
    """One edge has so many events in three days, and is in a triangle for every hundred."""
    return _file(folder / f"busy-edge-{events}.parquet", partial(_busy_edge, events))


def _file(path: Path, tables: partial[Iterator[pa.Table]]) -> Path:
    return written_apart(path, partial(_write, tables))


def _write(tables: partial[Iterator[pa.Table]], path: Path) -> None:
    write_parquet(path, tables())


def _table(
    random: np.random.Generator, sources: Integers, targets: Integers, days: int
) -> pa.Table:
    times = _START + random.integers(0, days * _DAY, len(sources))
    return pa.table({"source": sources, "target": targets, "time": times})


def _on_rmat(events: int, scale: int) -> Iterator[pa.Table]:
    random = np.random.default_rng(0)
    sources, targets = map(np.concatenate, zip(*edge_chunks("rmat", scale), strict=True))
    for start in range(0, events, _CHUNK):
        drawn = random.integers(0, len(sources), min(_CHUNK, events - start))
        yield _table(random, sources[drawn], targets[drawn], days=365)


def _busy_accounts(payments: int) -> Iterator[pa.Table]:
    """Half a million other accounts, at the usual size, make as many payments again."""
    random, busy = np.random.default_rng(0), np.arange(_BUSY_ACCOUNTS).repeat(payments)
    payers, payees = random.integers(0, len(busy), (2, len(busy)))
    yield _table(random, payers, busy, days=3)
    yield _table(random, busy, payees, days=3)
    payers, payees = random.integers(0, len(busy), (2, 2 * len(busy)))
    yield _table(random, payers, payees, days=3)


def _busy_edge(events: int) -> Iterator[pa.Table]:
    random, others = np.random.default_rng(0), np.arange(events // 100) + 2
    yield _table(random, np.zeros(events, np.int64), np.ones(events, np.int64), days=3)
    yield _table(random, np.ones_like(others), others, days=3)
    yield _table(random, others, np.zeros_like(others), days=3)
