"""One cell's records -> sparse rows without repeats -> oriented blocks.

Ends are numbered through hash tables and then placed by counting. Nothing is sorted by
comparison: that took three times as long, and ten times with AVX-512 on some processors.
"""

from typing import Any

import numpy as np

from beam_triangles.kernels.compiler import (
    HALF,
    LOW_HALF,
    ONE,
    ZERO,
    Array,
    i64,
    inlined,
    kernel,
    u64,
)
from beam_triangles.kernels.intrinsics import prefetch

FREE_SLOT = u64(2**64 - 1)
_AHEAD = u64(16)  # items between a prefetch and its use


@inlined
def _home(code: Any, slots: Array) -> Any:
    return (((code * u64(0x9E3779B97F4A7C15)) >> HALF) * u64(len(slots))) >> HALF


@kernel
def number_codes(
    codes: Array, first: int, step: int, slots: Array, known: Array, count: int
) -> tuple[int, int]:
    """Replace `codes[first::step]` by their places in `known[:count]`, to which new ones are added.

    `slots` is an open-addressing table of `code << 32 | place`, longer than `known`. Returns the
    new count, and where in `codes` to go on from if `known` is full.
    """
    size, end, stride = u64(count), u64(len(codes)), u64(step)
    at = u64(first)
    while at < end:
        prefetch(slots, _home(u64(codes[min(at + _AHEAD * stride, end - ONE)]), slots))
        code = u64(codes[at])
        slot = _home(code, slots)
        entry = slots[slot]
        while entry >> HALF != code or entry == FREE_SLOT:
            if entry == FREE_SLOT:
                if size == u64(len(known)):
                    return i64(size), i64(at)
                slots[slot], known[size] = code << HALF | size, code
                size += ONE
            else:
                slot = slot + ONE if slot + ONE < u64(len(slots)) else ZERO
            entry = slots[slot]
        codes[at] = entry & LOW_HALF
        at += stride
    return i64(size), i64(at)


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
def distinct_rows(pairs: Array, offsets: Array, targets: Array, in_degrees: Array) -> int:
    """Numbered pairs as sparse rows without repeats. Returns how many targets there are.

    `offsets` and `in_degrees` come in as zeros.
    """
    count = u64(len(targets))
    for at in range(count):
        offsets[u64(pairs[at + at]) + ONE] += 1
    total = ZERO
    for row in range(1, len(offsets)):  # offsets[r + 1] runs from the start of row r to its end
        length = u64(offsets[row])
        offsets[row] = total
        total += length
    for at in range(count):
        soon = min(at + _AHEAD, count - ONE)
        prefetch(targets, u64(offsets[u64(pairs[soon + soon]) + ONE]))
        row = u64(pairs[at + at]) + ONE
        targets[offsets[row]] = pairs[at + at + ONE]
        offsets[row] += 1

    seen = np.zeros(len(in_degrees), np.uint64)  # last row << 32 | rows so far
    kept = begin = ZERO
    for row in range(ONE, u64(len(offsets))):
        end = u64(offsets[row])
        for at in range(begin, end):
            target = targets[at]
            fresh = u64(seen[target] >> HALF != row)
            seen[target] = row << HALF | ((seen[target] + fresh) & LOW_HALF)
            targets[kept] = target
            kept += fresh
        offsets[row], begin = kept, end
    for target in range(len(seen)):
        in_degrees[target] = seen[target] & LOW_HALF
    return i64(kept)


@kernel
def orient(
    offsets: Array,
    targets: Array,
    left: tuple[Array, Array],
    right: tuple[Array, Array],
    turned_rows: int,
    new_offsets: Array,
    new_targets: Array,
) -> None:
    """Renumber a cell's rows, with each edge in the row of the end that has the lower rank.

    `left` and `right` are each end's node numbers and ranks. An edge that is turned round goes in
    row `turned_rows` plus its right end's number. `new_offsets` comes in as zeros.
    """
    left_numbers, left_ranks = left
    right_numbers, right_ranks = right
    last = u64(max(len(targets), 1) - 1)
    for placing in (False, True):
        for row in range(u64(len(offsets) - 1)):
            number, rank = u64(left_numbers[row]), left_ranks[row]
            for at in range(u64(offsets[row]), u64(offsets[row + ONE])):
                soon = u64(targets[min(at + _AHEAD, last)])
                prefetch(right_ranks, soon)
                prefetch(right_numbers, soon)
                other = u64(right_numbers[targets[at]])
                turn = ZERO - u64(right_ranks[targets[at]] < rank)  # a branch would mispredict
                new_row = ((other + u64(turned_rows)) & turn | number & ~turn) + ONE
                if placing:
                    new_targets[new_offsets[new_row]] = number & turn | other & ~turn
                new_offsets[new_row] += 1
        if not placing:
            total = ZERO
            for row in range(1, len(new_offsets)):
                length = u64(new_offsets[row])
                new_offsets[row] = total
                total += length
