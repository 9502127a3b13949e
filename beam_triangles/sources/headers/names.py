"""Interprets the names that people and tools give to columns."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence

from beam_triangles.sources.headers import vocabulary
from beam_triangles.sources.headers.vocabulary import FILLERS, SOURCES, TARGETS

Pair = tuple[int, int]

_NUMBERED = re.compile(f"(?P<stem>{'|'.join(vocabulary.NUMBERED)})(?P<mark>[12ab])")
_LONGEST_NAME = 200
_INDEX = re.compile(r"|Unnamed: 0|__index_level_0__")


def named_columns(names: Sequence[str]) -> Pair | None:
    """Return the source and target columns, if the header gives both their usual names."""
    names = _without_serials(names)
    cores = [_core(name) for name in names]
    for sources, targets in vocabulary.USUAL_ENDPOINTS:
        source, target = _best(names, cores, sources), _best(names, cores, targets)
        if source is not None and target is not None:
            return source, target
    numbered: dict[tuple[str, bool], int] = {}
    for place, name in enumerate(names):
        words = words_in(name)
        for spelling in ("".join(words), "".join(word for word in words if word != "id")):
            if found := _NUMBERED.fullmatch(spelling):
                numbered.setdefault((found["stem"], found["mark"] in "1a"), place)
    pairs = ((at, numbered.get((stem, False))) for (stem, first), at in numbered.items() if first)
    return next(((source, target) for source, target in pairs if target is not None), None)


def opposite_columns(names: Sequence[str]) -> list[Pair]:
    """Find pairs of names that differ only in opposite words, such as from_bank,to_bank."""
    names = _without_serials(names)
    words = {place: words_in(name) for place, name in enumerate(names) if not is_measure(name)}

    def matches(sides: Sequence[Sequence[str]]) -> Iterator[tuple[Pair, str]]:
        """Yield the pairs, each with what its two names have in common."""
        firsts, seconds = (
            [(place, rest) for place in words for rest in _without(words[place], side)]
            for side in sides
        )
        for (first, rest), (second, other_rest) in itertools.product(firsts, seconds):
            if rest == other_rest and first != second:
                yield (first, second), rest

    pairs = [pair for sides in vocabulary.OPPOSITES for pair, rest in matches(sides) if rest]
    pairs += [in_order(pair) for sides in vocabulary.FIELD_ENDPOINTS for pair, _ in matches(sides)]
    return list(dict.fromkeys(pairs))


def by_their_words(pair: Pair, names: Sequence[str], of_transfers: bool = False) -> Pair | None:
    """Put first the endpoint that a subject's own words do, as the payer before the payee."""
    known = vocabulary.TRANSFER_ENDPOINTS if of_transfers else vocabulary.FIELD_ENDPOINTS
    for first, second in (pair, pair[::-1]):
        words, other_words = words_in(names[first]), words_in(names[second])
        for firsts, seconds in known:
            if set(_without(words, firsts)) & set(_without(other_words, seconds)):
                return first, second
    return None


def named_pairs(names: Sequence[str]) -> list[Pair]:
    """Return all the pairs that a header offers as endpoints, the usual names first."""
    return list(_named_pairs(tuple(name[: _LONGEST_NAME + 1] for name in names)))


@functools.lru_cache(maxsize=32)  # Every file of a folder has the same header.
def _named_pairs(names: tuple[str, ...]) -> tuple[Pair, ...]:
    return tuple(dict.fromkeys(filter(None, [named_columns(names), *opposite_columns(names)])))


def in_order(pair: Pair) -> Pair:
    return min(pair), max(pair)


def is_measure(name: str) -> bool:
    """Say whether the name is that of a weight, a time or a label."""
    words = [word for word in words_in(name) if not word.isdigit()]
    return bool(words) and (
        words[-1] in vocabulary.MEASURES or words[0] in ("time", "date", "weight")
    )


def may_be_a_time(name: str) -> bool:
    return _core(name) in vocabulary.TIMELY


def is_start_or_end(name: str) -> bool:
    return _core(name) in ("start", "end")


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(name))


def is_header_word(name: str) -> bool:
    words = [word for word in words_in(name) if not word.isdigit()]
    known = vocabulary.HEADINGS
    return bool(words) and all(w in known or w.removesuffix("s") in known for w in words)


def sounds_like_header(names: Sequence[str]) -> bool:
    """Say whether two ids are the kind of words that head a column."""
    return all(map(is_header_word, names)) and not all(re.search(r"\d", name) for name in names)


def source_first(pair: Pair, names: Sequence[str]) -> Pair:
    """Keep the pair in the file's order, unless a name says which endpoint it is."""
    first, second = (_core(names[place]) for place in pair)
    is_reversed = (second in SOURCES) + (first in [*TARGETS, "follower"])
    return pair[::-1] if is_reversed and first not in SOURCES and second not in TARGETS else pair


def reversed_columns(columns: Pair, names: Sequence[str]) -> Pair:
    """Apply `--reverse`, unless the header has already shown that the follower comes first."""
    source, target = columns
    if target < source < len(names) and _core(names[target]) == "follower":
        return columns
    return target, source


def _without_serials(names: Sequence[str]) -> list[str]:
    """Blank the names that a tool has only numbered: f1,f2 are no pair beside an f0 or an f3."""

    def is_serial(name: str) -> bool:
        others = (re.sub(r"(?<!\d)[12](?!\d)", digit, name) for digit in "03")
        return any(other != name and other in names for other in others)

    return ["" if is_serial(name) else name for name in names]


def words_in(name: str) -> list[str]:
    if len(name) > _LONGEST_NAME:  # Any cell may be tried as a name, and an id may be very long.
        return []
    # Drop the id spaces and the types that Neo4j adds to names.
    name = re.sub(r"\(.*\)|:(int|long|string)$|^.*(?=:(START|END)_ID)", "", name)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W_]", name)]


def _without(words: Sequence[str], side: Sequence[str]) -> list[str]:
    """Return what is left of a name without each word of `side` that is in it or starts it."""
    rests = ["".join([*words[:n], *words[n + 1 :]]) for n, word in enumerate(words) if word in side]
    joined = "".join(words)
    return rests + [joined[len(word) :] for word in side if word[1:] and joined.startswith(word)]


def _core(name: str) -> str:
    """Drop the filler words: `FromNodeId` and `from_user` give `from`, `user_id` gives `user`."""
    words = words_in(name)
    if len(words) == 1:
        words = [re.sub(r"(?<=..)(node|user)?(id)?$", "", words[0], count=1)]
    telling = [word for word in words if word not in FILLERS]
    return "".join(telling or words[:1])


def _best(names: Sequence[str], cores: Sequence[str], wanted: Sequence[str]) -> int | None:
    """Return the column with the likeliest word, and prefer `source_id` to `source_name`."""
    ranked = [
        (wanted.index(core), bool({"name", "label"} & set(words_in(names[place]))), place)
        for place, core in enumerate(cores)
        if core in wanted
    ]
    return min(ranked)[2] if ranked else None


def node_column(names: Sequence[str]) -> int:
    """Return the place of the ids in a table of nodes."""
    lowered = [name.lower() for name in names]
    named = (lowered.index(name) for name in vocabulary.NODE_COLUMNS if name in lowered)
    return next(named, int(len(names) > 1 and any(names) and is_index(names[0])))
