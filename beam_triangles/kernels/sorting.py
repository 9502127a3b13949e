"""Sorts padded texts by their bytes, and finds the distinct ones.

Each text gets a key of one word: a number made of its first bytes, and below that its index. NumPy
sorts the keys with vector instructions. Texts whose numbers tie are then compared in full, so a
poor number costs time and never an answer.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, Word, bare, kernel, u64
from beam_triangles.kernels.hashing import hash_integer
from beam_triangles.kernels.intrinsics import eight_bytes, keep_rolled, prefetch, swapped_bytes
from beam_triangles.kernels.rows import AHEAD
from beam_triangles.kernels.texts import Texts, copy_text, differ

LAST_DIGIT = ONE  # A digit's value has this bit set if the bytes after it must not be added.
_WORD_BYTES = u64(7)  # The eighth byte of a word says how many bytes the text had left.
_LENGTH = u64(0xFF)


class SortKeys(NamedTuple):
    words: Array
    index_mask: Word


@kernel
def mark_bytes(texts: Texts, step: int, is_seen: Array) -> None:
    """Set `is_seen[position, byte]` for the first bytes of every `step`-th text."""
    for index in range(0, len(texts.offsets) - 1, step):
        start = texts.offsets[index]
        for position in range(min(texts.offsets[index + 1] - start, len(is_seen))):
            is_seen[position, texts.data[start + position]] = True


@kernel
def fill_keys(texts: Texts, digits: Array, keys: SortKeys) -> None:
    """Make each text's key. Its number is the sum of `digits[position, byte]`."""
    data, offsets = texts
    for index in range(u64(len(keys.words))):
        start = u64(offsets[index])
        length = min(u64(offsets[index + ONE]) - start, u64(len(digits)))
        number = flags = ZERO
        for position in range(length):
            digit = digits[position, data[start + position]]
            number, flags = number + digit, flags | digit
        if flags & LAST_DIGIT:
            number = position = ZERO
            while not number & LAST_DIGIT:
                number += digits[position, data[start + position]]
                position += ONE
        keys.words[index] = number & ~keys.index_mask | index


@bare
def _word_at(texts: Texts, index: Word, depth: Word) -> Word:
    """Return a word that sorts as the text does from byte `depth` on, as far as it reaches."""
    start = u64(texts.offsets[index]) + depth
    left = u64(texts.offsets[index + ONE]) - start
    word = swapped_bytes(eight_bytes(texts.data, start))
    return word | _LENGTH if left > _WORD_BYTES else word & ~(~ZERO >> u64(8) * left) | left


@bare
def _move_to_front(keys: Array, words: Array, first: Word, stop: Word, highest: Word) -> Word:
    """Move the words up to `highest` to the front, with their keys. Return where they end."""
    for at in range(first, stop):
        keep_rolled()
        key, word = keys[at], words[at]
        keys[at], words[at] = keys[first], words[first]
        keys[first], words[first] = key, word
        first += u64(word <= highest)  # A branch would mispredict.
    return first


@kernel
def _sort_ties(texts: Texts, keys: SortKeys, words: Array, first: Word, stop: Word) -> None:
    """Sort a range of the keys by their texts, with Bentley and Sedgewick's multikey quicksort."""
    pending = [(first, stop, ZERO, True)]
    while pending:
        first, stop, depth, needs_words = pending.pop()
        for at in range(first, stop if needs_words else first):
            words[at] = _word_at(texts, keys.words[at] & keys.index_mask, depth)
        pivot = words[first + hash_integer(first + stop) % (stop - first)]
        higher = _move_to_front(keys.words, words, first, stop, pivot)
        equal = _move_to_front(keys.words, words, first, higher, pivot - ONE) if pivot else first
        if stop - higher > ONE:
            pending.append((higher, stop, depth, False))
        if higher - equal > ONE and pivot & _LENGTH == _LENGTH:
            pending.append((equal, higher, depth + _WORD_BYTES, True))
        if equal - first > ONE:
            pending.append((first, equal, depth, False))


@bare
def _rank_until_ties_differ(
    texts: Texts, keys: SortKeys, first: Word, sorted_to: Word, ranks: Array, distinct: Texts
) -> Word:
    """Rank the texts from key `first` on. Return where one differs from another of its number.

    Those before `sorted_to` are in order even if their numbers tie.
    """
    (data, offsets), (words, mask), count = texts, keys, u64(len(keys.words))
    size = u64(ranks[words[first - ONE] & mask]) + ONE if first else ZERO
    end, before, previous_start, previous_length = u64(distinct.offsets[size]), ZERO, ZERO, ~ZERO
    for at in range(first, count):
        keep_rolled()
        soon = words[min(at + AHEAD, count - ONE)] & mask
        prefetch(offsets, words[min(at + AHEAD + AHEAD, count - ONE)] & mask)
        prefetch(ranks, soon)
        prefetch(data, offsets[soon])
        prefetch(data, offsets[soon + ONE])
        index = words[at] & mask
        start = u64(offsets[index])
        length = u64(offsets[index + ONE]) - start
        is_new = differ(data, start, previous_start, min(length, previous_length))
        is_new |= length != previous_length
        if u64(is_new) & u64((words[at] ^ before) <= mask) & u64(at >= max(sorted_to, first + ONE)):
            return at
        # A repeat is copied too and then overwritten, as a branch would mispredict.
        copy_text(data, start, length, distinct.data, end)
        end, size = end + length * u64(is_new), size + u64(is_new)
        distinct.offsets[size], ranks[index] = end, size - ONE
        before, previous_start, previous_length = words[at], start, length
    return count


@kernel
def rank_texts(texts: Texts, keys: SortKeys, ranks: Array, distinct: Texts) -> None:
    """Fill in each text's rank, and the distinct texts, which are padded. The keys are sorted."""
    (words, mask), count = keys, u64(len(keys.words))
    room = np.empty(len(words), np.uint64)
    distinct.offsets[0] = first = stop = ZERO
    while True:
        tie = _rank_until_ties_differ(texts, keys, first, stop, ranks, distinct)
        if tie == count:
            return
        first = stop = tie
        while first and (words[first - ONE] ^ words[tie]) <= mask:
            first -= ONE
        while stop < count and (words[stop] ^ words[tie]) <= mask:
            stop += ONE
        _sort_ties(texts, keys, room, first, stop)


@kernel
def rank_integers(numbers: Array, order: Array, ranks: Array) -> int:
    """Give `order[n]` the rank of `numbers[n]`, which ascend. Drop repeats, and count the rest."""
    count, size, previous = u64(len(numbers)), ZERO, ~numbers[0]
    for at in range(count):
        prefetch(ranks, u64(order[min(at + AHEAD, count - ONE)]))
        numbers[size] = number = numbers[at]
        size, previous = size + u64(number != previous), number
        ranks[order[at]] = size - ONE
    return size
