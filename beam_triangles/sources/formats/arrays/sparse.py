"""Reads the entries of a matrix as `scipy.sparse.save_npz` stores it, without SciPy."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import BATCH_ROWS, batch_ranges
from beam_triangles.sources.formats.arrays import StoredArray


class Entries(NamedTuple):
    rows: Array
    columns: Array
    values: Array

    def without_zeros(self) -> "Entries":
        return Entries(*(part[self.values != 0] for part in self))


class Matrix:
    """Reads a sparse matrix. Raises KeyError or ValueError if its arrays do not fit together."""

    def __init__(self, arrays: Mapping[str, StoredArray]) -> None:
        self._arrays, self._data = arrays, arrays["data"]
        layout = _whole(arrays["format"]).item()
        self.layout = layout.decode() if isinstance(layout, bytes) else str(layout)
        self.shape: list[int] = _places(_whole(arrays["shape"])).tolist()
        if len(self.shape) != 2 or min(self.shape) < 0:
            raise ValueError("it is not of rows and columns")
        self.stored = self._data.size

    def entries(self) -> Iterator[Entries]:
        readers = {"coo": self._listed, "dia": self._diagonals}
        readers |= dict.fromkeys(("csr", "csc", "bsr"), self._compressed)
        for some in readers[self.layout]():
            for places, size in zip((some.rows, some.columns), self.shape, strict=True):
                if len(places) != len(some.values) or ((places < 0) | (places >= size)).any():
                    raise ValueError("an entry lies outside the matrix")
            yield some

    def _listed(self) -> Iterator[Entries]:
        rows, columns = self._arrays["row"], self._arrays["col"]
        if not rows.size == columns.size == self.stored:
            raise ValueError("its arrays differ in length")
        for start, stop in batch_ranges(self.stored, BATCH_ROWS):
            places = (_places(part.items(start, stop)) for part in (rows, columns))
            yield Entries(next(places), next(places), self._data.items(start, stop))

    def _compressed(self) -> Iterator[Entries]:
        """Read by `indptr`, which says where each row, column (csc) or block row starts."""
        starts, indices = _places(_whole(self._arrays["indptr"])), self._arrays["indices"]
        if not len(starts) or starts[0] or (np.diff(starts) < 0).any() or starts[-1] > indices.size:
            raise ValueError("its rows do not start in order")
        height, width = self._data.shape[1:] if self.layout == "bsr" else (1, 1)
        lines = self.shape[1] if self.layout == "csc" else self.shape[0]
        if (len(starts) - 1) * height != lines:
            raise ValueError("it has another number of rows than its shape")
        area = max(height * width, 1)
        blocks = _whole(self._data) if self._data.is_by_column else None
        for start, stop in batch_ranges(int(starts[-1]), max(BATCH_ROWS // area, 1)):
            majors = np.searchsorted(starts, np.arange(start, stop), "right") - 1
            minors = _places(indices.items(start, stop))
            if blocks is None:
                values = self._data.items(start * area, stop * area)
            else:
                values = blocks[start:stop].ravel()
            if self.layout == "csr":
                yield Entries(majors, minors, values)
            elif self.layout == "csc":
                yield Entries(minors, majors, values)
            else:  # The blocks of bsr are padded with zeros, which are no edges.
                down, across = np.divmod(np.arange(area), width)
                rows, columns = majors[:, None] * height + down, minors[:, None] * width + across
                if rows.size != len(values):
                    raise ValueError("its arrays differ in length")
                yield Entries(rows.ravel(), columns.ravel(), values).without_zeros()

    def _diagonals(self) -> Iterator[Entries]:
        """Read the diagonals, each of which is indexed by column and padded with zeros."""
        height, width = self.shape
        offsets = _places(_whole(self._arrays["offsets"])).tolist()
        for offset, values in zip(offsets, _whole(self._data), strict=True):
            end = min(len(values), width, height + offset)
            for start, stop in batch_ranges(end, BATCH_ROWS, max(offset, 0)):
                columns = np.arange(start, stop)
                yield Entries(columns - offset, columns, values[start:stop]).without_zeros()


def _whole(array: StoredArray) -> Array:
    return array.items(0, array.size).reshape(array.shape, order="F" if array.is_by_column else "C")


def _places(values: Array) -> Array:
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise ValueError("its places are not integers")
    return values.astype(np.int64)
