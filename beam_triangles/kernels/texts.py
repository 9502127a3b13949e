"""Copies and compares texts a chunk at a time, which is quicker than a call of the C library."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.intrinsics import CHUNK_BYTES, copy_chunk, differing_bytes, keep_rolled

_CHUNK = u64(CHUNK_BYTES)


class Texts(NamedTuple):
    """Text n is `data[offsets[n]:offsets[n + 1]]`. Padded ones have a chunk after the last."""

    data: Array
    offsets: Array


@bare
def copy_text(source: Array, start: Word, length: Word, target: Array, to: Word) -> None:
    """Copy whole chunks, so both arrays must be padded."""
    for at in range(ZERO, length, _CHUNK):
        keep_rolled()
        copy_chunk(source, start + at, target, to + at)


@bare
def differ(data: Array, first: Word, second: Word, length: Word) -> bool:
    """Compare so many bytes at two places of padded data."""
    flags = ZERO
    for at in range(ZERO, length, _CHUNK):
        keep_rolled()
        wanted = (ONE << min(length - at, _CHUNK)) - ONE
        flags |= differing_bytes(data, first + at, second + at) & wanted
    return flags != ZERO


@bare
def _append(texts: Texts, index: Word, into: Array, end: Word) -> Word:
    start, stop = u64(texts.offsets[index]), u64(texts.offsets[index + ONE])
    if stop + _CHUNK <= u64(len(texts.data)):
        copy_text(texts.data, start, stop - start, into, end)
    else:
        for at in range(stop - start):
            keep_rolled()
            into[end + at] = texts.data[start + at]
    return end + stop - start


@kernel
def interleave(firsts: Texts, seconds: Texts, into: Texts) -> None:
    """Take a text from each in turn. Only `into` need be padded."""
    into.offsets[0] = end = ZERO
    for index in range(u64(len(firsts.offsets) - 1)):
        into.offsets[index + index + ONE] = end = _append(firsts, index, into.data, end)
        into.offsets[index + index + u64(2)] = end = _append(seconds, index, into.data, end)
