"""Defines a block: a few named arrays, which are carried inline or referred to in scratch.

It is made from a NamedTuple of NumPy arrays, mappings of names to such arrays, Arrow arrays of ids
and integers. It is read back as any NamedTuple that has some of those fields. A field that is None
or an empty mapping is left out, so it must have that as its default. A block can also be made from
one bare array, which `array()` returns.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from beam_triangles import files, id_arrays
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.errors import DataLossError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.hashing import checksum

Contents = TypeVar("Contents", bound=NamedTuple)
_VALUES = "values"  # This names the array of a block that was made from just that array.
_LENGTHS = ".lengths"  # Text takes a second array, whose name ends in this.


class Extent(NamedTuple):
    """Says where one array lies in a block's bytes or file."""

    name: str
    dtype: str
    length: int
    offset: int
    checksum: int
    arrow_type: str = ""  # This is set if the array came as an Arrow array.

    @property
    def size(self) -> int:
        return self.length * np.dtype(self.dtype).itemsize

    @property
    def field(self) -> str:
        return self.name.partition("/")[0].removesuffix(_LENGTHS)

    def stretch(self, name: str, start: int, stop: int, checksum: int) -> "Extent":
        offset = self.offset + int(start) * np.dtype(self.dtype).itemsize
        length = int(stop - start)
        return self._replace(name=name, length=length, offset=offset, checksum=int(checksum))


class Block(NamedTuple):
    """Describes arrays that are in the file `path`, or else in `data`.

    Each block carries the layout, so that no stage after the first needs it as a side input.
    """

    label: Label
    layout: Layout
    parts: tuple[Extent, ...]
    facts: tuple[tuple[str, int], ...] = ()  # These are its integer fields, by name.
    path: str = ""
    data: bytes = b""

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @property
    def identity(self) -> tuple[object, ...]:
        """Return what is the same for all copies of a block, wherever each is stored."""
        return self.label, self.parts, self.facts

    def has(self, name: str) -> bool:
        return any(part.name == name for part in self.parts)

    def part(self, name: str) -> Extent:
        return next(part for part in self.parts if part.name == name)

    def dtypes(self, field: str) -> dict[str, str]:
        """Return the type of each array in a field that is a mapping."""
        return {
            part.name.partition("/")[2]: part.dtype for part in self.parts if part.field == field
        }

    def fact(self, name: str) -> int:
        return dict(self.facts)[name]

    def only(self, *names: str) -> "Block":
        """Return the same block with no fields but these."""
        return self._with_parts([part for part in self.parts if part.field in names])

    def slice_of(self, field: str, ids: pa.Array, start: int, stop: int) -> "Block":
        """Return a block with just `ids[start:stop]` of a field that holds `ids`, in place."""
        whole = [part for part in self.parts if part.field == field]
        firsts = [id_arrays.to_arrays(ids)[1][start], start] if id_arrays.is_text(ids) else [start]
        parts = []
        for part, first, array in zip(whole, firsts, _arrays_of(ids[start:stop]), strict=True):
            as_stored = np.asarray(array, part.dtype)
            parts.append(part.stretch(part.name, first, first + len(array), checksum_of(as_stored)))
        return self._with_parts(parts)

    def _with_parts(self, parts: Sequence[Extent]) -> "Block":
        if self.path or tuple(parts) == self.parts:
            return self._replace(parts=tuple(parts))
        data = b"".join(self.data[part.offset : part.offset + part.size] for part in parts)
        return self._replace(parts=tuple(parts)).inline(data)

    def inline(self, data: bytes) -> "Block":
        """Return the same block with its arrays, one after another, in `data`."""
        return self._replace(parts=_packed(self.parts, 0), data=data)

    def fingerprint(self, key: str) -> int:
        """Return the number that stands for this block and key in the audit of a shuffle."""
        described = (key, tuple(self.label), self.layout, self.parts, self.facts)
        return zlib.crc32(repr(described).encode())

    def read(self, kind: type[Contents], **into: Array | Mapping[str, Array]) -> Contents:
        """Return the fields that `kind` has. `into` may give room for them, as `load` takes it."""
        wanted = self.only(*kind._fields)
        arrays = wanted.load(**_flattened(into))
        fields: dict[str, Any] = {n: value for n, value in self.facts if n in kind._fields}
        for part in wanted.parts:
            field, _, key = part.name.partition("/")
            if key:
                fields.setdefault(field, {})[key] = arrays[part.name]
            elif part.arrow_type:
                lengths = arrays.get(field + _LENGTHS)
                fields[field] = _ids_of(arrays[field], lengths, part.arrow_type)
            elif field in kind._fields:
                fields[field] = arrays[field]
        return kind(**fields)  # type: ignore[call-overload]

    def array(self, name: str = _VALUES) -> Array:
        return self.only(name).load()[name]

    def load(self, **into: Array) -> dict[str, Array]:
        """Return writable, verified arrays. One named in `into` is read to that array's front."""
        arrays = [
            into[p.name][: p.length] if p.name in into else np.empty(p.length, p.dtype)
            for p in self.parts
        ]
        if self.path:
            self._read_file(arrays)
        else:
            for part, array in zip(self.parts, arrays, strict=True):
                if part.offset + part.size > len(self.data):
                    raise DataLossError(f"block {self.label} was cut short in a shuffle")
                array[:] = np.frombuffer(self.data, part.dtype, part.length, part.offset)
        if [checksum_of(array) for array in arrays] != [part.checksum for part in self.parts]:
            place = printable(self.path) or "a shuffle"
            raise DataLossError(f"block {self.label} was damaged in {place}")
        return {part.name: array for part, array in zip(self.parts, arrays, strict=True)}

    def _read_file(self, arrays: list[Array]) -> None:
        try:
            pairs = zip(self.parts, arrays, strict=True)
            rooms = [(part.offset, array.view(np.uint8).data) for part, array in pairs]
            if not files.read_into(self.path, rooms):
                raise DataLossError(f"scratch file {printable(self.path)} was cut short")
        except OSError as error:
            raise DataLossError(
                f"a worker cannot read {printable(self.path)}: {files.reason(error)}. "
                "--scratch must be a place that every worker sees, or none"
            ) from None


def describe(
    label: Label, layout: Layout, contents: "NamedTuple | Array", offset: int = 0
) -> tuple[Block, list[Array]]:
    """Return a block that has no bytes yet, and the arrays to write for it from `offset` on."""
    arrays: dict[str, Array] = {}
    arrow_types, facts = {}, []
    fields = {_VALUES: contents} if isinstance(contents, np.ndarray) else contents._asdict()
    for name, value in _flattened(fields).items():
        if isinstance(value, pa.Array):
            arrow_types[name] = str(value.type)
            arrays.update(zip((name, name + _LENGTHS), _arrays_of(value), strict=False))
        elif isinstance(value, np.ndarray):
            arrays[name] = np.ascontiguousarray(value).reshape(-1)
        elif value is not None:
            facts.append((name, int(value)))
    parts = [
        Extent(name, array.dtype.str, len(array), 0, checksum_of(array), arrow_types.get(name, ""))
        for name, array in arrays.items()
    ]
    return Block(label, layout, _packed(parts, offset), tuple(facts)), list(arrays.values())


def _arrays_of(ids: pa.Array) -> list[Array]:
    """Return what is stored of ids. Text has lengths, as its offsets would take 8 bytes each."""
    values, *offsets = id_arrays.to_arrays(ids)
    if not offsets:
        return [values]
    lengths = np.diff(offsets[0])
    return [values, lengths.astype(np.min_scalar_type(lengths.max(initial=0)))]


def _ids_of(values: Array, lengths: Array | None, arrow_type: str) -> pa.Array:
    if lengths is None:
        return pa.array(values)
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = lengths
    return id_arrays.from_arrays([values, np.cumsum(offsets, out=offsets)], arrow_type)


def _flattened(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each field that is a mapping by its entries, named "field/key"."""
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        is_mapping = isinstance(value, Mapping)
        flat |= {f"{name}/{key}": value[key] for key in value} if is_mapping else {name: value}
    return flat


def _packed(parts: Sequence[Extent], offset: int) -> tuple[Extent, ...]:
    placed = []
    for part in parts:
        placed.append(part._replace(offset=offset))
        offset += part.size
    return tuple(placed)


def checksum_of(array: Array) -> int:
    raw = array.view(np.uint8)
    raw.flags.writeable = False  # One signature means one compilation.
    whole = len(raw) // 8 * 8
    return int(checksum(raw[:whole].view(np.uint64), raw[whole:]))
