"""A sparse table of payments in time order, with an account for every two rows.

Of the payments, 60% stay within a circle of ten accounts, 25% go to merchants whose sizes follow
Zipf's law, and the rest go anywhere.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchmarks.graphs import write_csv, write_parquet, written_apart

Integers = NDArray[np.int64]

_CIRCLE, _IN_CIRCLE, _TO_MERCHANTS, _ZIPF_EXPONENT = 10, 0.6, 0.25, 1.2
_START, _SECONDS = np.datetime64("2024-01-01T00:00:00", "s"), 90 * 86_400
_CHUNK = 1 << 20
_HEXADECIMAL = b"0123456789abcdef"
_BASE_62 = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"


def sparse_payments_file(
    folder: Path, rows: int, ids: str = "22 characters", form: str = "parquet", hubs: bool = True
) -> Path:
    """`ids` is a key of IDS. Without hubs, the merchants' share goes anywhere too."""
    name = f"sparse-{rows}-{ids.replace(' ', '-')}{'' if hubs else '-bounded'}.{form}"
    return written_apart(folder / name, partial(_write, rows, ids, form, hubs))


def _write(rows: int, ids: str, form: str, hubs: bool, path: Path) -> None:
    write = write_parquet if form == "parquet" else write_csv
    write(path, _tables(rows, IDS[ids], hubs))


def _tables(rows: int, ids_of: Callable[[Integers], pa.Array], hubs: bool) -> Iterator[pa.Table]:
    random, accounts = np.random.default_rng(0), rows // 2
    for start in range(0, rows, _CHUNK):
        size = min(_CHUNK, rows - start)
        payers, payees = random.integers(0, accounts, (2, size))
        draws = random.random(size)
        neighbours = payers - payers % _CIRCLE + random.integers(0, _CIRCLE, size)
        payees = np.where(draws < _IN_CIRCLE, neighbours, payees)
        if hubs:
            merchants = _mixed(random.zipf(_ZIPF_EXPONENT, size), 0) % accounts
            payees = np.where(draws > 1 - _TO_MERCHANTS, merchants, payees)
        yield pa.table(
            {
                "source": ids_of(payers),
                "target": ids_of(payees),
                "amount": random.lognormal(4, 1.5, size).round(2),
                "time": _START + np.arange(start, start + size) * _SECONDS // rows,
            }
        )


def _mixed(numbers: Integers, salt: int) -> Integers:
    """Return 62 bits that look random, by SplitMix64, so that ids need no table at any size."""
    words = numbers.astype(np.uint64) + np.uint64((salt + 1) * 0x9E3779B97F4A7C15 % 2**64)
    words = (words ^ words >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> 27) * np.uint64(0x94D049BB133111EB)
    return ((words ^ words >> 31) >> 2).astype(np.int64)


def _random_texts(pattern: str, alphabet: bytes, accounts: Integers) -> pa.Array:
    """Return the pattern for each account, with one of the alphabet in place of each `?`."""
    letters = np.frombuffer(alphabet, np.uint8)
    texts = np.tile(np.frombuffer(pattern.encode(), np.uint8), (len(accounts), 1))
    for number, place in enumerate(np.flatnonzero(texts[0] == ord("?"))):
        if number % 8 == 0:
            words = _mixed(accounts, number + 1)
        words, digits = np.divmod(words, len(letters))
        texts[:, place] = letters[digits]
    return pa.array(texts.view(f"S{len(pattern)}").ravel(), pa.binary()).cast(pa.string())


IDS: dict[str, Callable[[Integers], pa.Array]] = {
    "22 characters": partial(_random_texts, "?" * 22, _BASE_62),
    "62-bit": lambda accounts: pa.array(_mixed(accounts, 1)),
    "UUID": partial(_random_texts, "????????-????-4???-a???-????????????", _HEXADECIMAL),
    "small": lambda accounts: pa.array(accounts * 7_919 % (1 << 31)),
}
