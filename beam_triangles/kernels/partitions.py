"""Numbers the endpoints of one edge partition's records, and drops loops and repeats."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import (
    HALF,
    LOW_HALF,
    ONE,
    ZERO,
    Array,
    Word,
    i64,
    inlined,
    kernel,
    u64,
)
from beam_triangles.kernels.intrinsics import keep_rolled, prefetch
from beam_triangles.kernels.rows import AHEAD, Rows

FREE_SLOT = u64(2**64 - 1)


class HashTable(NamedTuple):
    """Maps codes to their places in `known[:size]`, by open addressing."""

    slots: Array  # Each is code << 32 | place, or FREE_SLOT. They outnumber `known`.
    known: Array
    size: int


@inlined
def _home(code: Word, slots: Array) -> Word:
    return (((code * u64(0x9E3779B97F4A7C15)) >> HALF) * u64(len(slots))) >> HALF


@kernel
def number_codes(codes: Array, first: int, step: int, table: HashTable) -> tuple[int, int]:
    """Replace `codes[first::step]` by their places in the table, to which new ones are added.

    Returns the table's new size, and where in `codes` to go on from if it is full.
    """
    slots, known, count = table.slots, table.known, u64(table.size)
    at, end, stride = u64(first), u64(len(codes)), u64(step)
    while at < end:
        prefetch(slots, _home(u64(codes[min(at + AHEAD * stride, end - ONE)]), slots))
        code = u64(codes[at])
        slot = _home(code, slots)
        entry = slots[slot]
        while entry >> HALF != code or entry == FREE_SLOT:
            if entry == FREE_SLOT:
                if count == u64(len(known)):
                    return i64(count), i64(at)
                slots[slot], known[count] = code << HALF | count, code
                count += ONE
            else:
                slot = slot + ONE if slot + ONE < u64(len(slots)) else ZERO
            entry = slots[slot]
        codes[at] = entry & LOW_HALF
        at += stride
    return i64(count), i64(at)


@kernel
def drop_loops(pairs: Array, looped: Array) -> tuple[int, int]:
    """Move the self-loops' nodes to `looped` and the other pairs to the front; count both."""
    kept = loops = ZERO
    for at in range(u64(len(pairs) // 2)):
        left, right = pairs[at + at], pairs[at + at + ONE]
        if left == right:
            looped[loops] = left
            loops += ONE
        else:
            pairs[kept + kept], pairs[kept + kept + ONE] = left, right
            kept += ONE
    return i64(kept), i64(loops)


@kernel
def drop_repeats(rows: Rows, seen: Array) -> int:
    """Close up the rows without their repeats. Returns how many edges stay.

    `seen` comes in as zeros. For each column it gets the last row that has it (from 1) << 32 | the
    number of rows that have it.
    """
    offsets, targets = rows
    kept = begin = ZERO
    last = u64(max(len(targets), 1) - 1)
    for row in range(ONE, u64(len(offsets))):
        end = u64(offsets[row])
        for at in range(begin, end):
            keep_rolled()
            prefetch(seen, u64(targets[min(at + AHEAD, last)]))
            target = targets[at]
            is_new = u64(seen[target] >> HALF != row)
            seen[target] = row << HALF | ((seen[target] + is_new) & LOW_HALF)
            targets[kept] = target
            kept += is_new
        offsets[row], begin = kept, end
    return i64(kept)
