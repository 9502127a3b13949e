"""Tells whether a header names two kinds of node, so that user 7 is not film 7."""

import enum
import re
from collections.abc import Sequence

from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers import vocabulary

_KIND_OF = {word: kind[0] for kind in vocabulary.KINDS for word in kind}
_ID_SPACE = re.compile(r":(?:START|END)_ID\((.+)\)")  # Neo4j names its id spaces like this.


class Kinds(enum.Enum):
    ONE = enum.auto()
    TWO = enum.auto()
    PERHAPS_TWO = enum.auto()


def kinds_of(source: str, target: str) -> Kinds:
    spaces = [found[1] for name in (source, target) if (found := _ID_SPACE.search(name))]
    if len(spaces) == 2:
        return Kinds.ONE if spaces[0] == spaces[1] else Kinds.TWO
    nouns = [_noun(source), _noun(target)]
    if not all(nouns) or nouns[0] == nouns[1] or vocabulary.RELATIVES.intersection(nouns):
        return Kinds.ONE
    if words.named_pairs([source, target]):
        return Kinds.ONE
    known = [_KIND_OF[noun] for noun in nouns if noun in _KIND_OF]
    if len(set(known)) == 2:
        return Kinds.TWO
    are_ids = all(name.lower().endswith("id") for name in (source, target))
    return Kinds.PERHAPS_TWO if known or are_ids else Kinds.ONE


def remedy(flag: str = "--columns 1,2") -> str:
    return (
        "Use the command `project` to link the nodes that share items, "
        f"or force one set of ids with {flag}"
    )


def first_of_each_kind(names: Sequence[str], places: Sequence[int]) -> list[int]:
    """Return the first place of each kind: user_id and movie_id in user_id,user_name,movie_id."""
    firsts: dict[str, int] = {}
    for place in places:
        if kind := _KIND_OF.get(_noun(names[place])):
            firsts.setdefault(kind, place)
    return list(firsts.values())


def names_ids(name: str) -> bool:
    """Say whether a name shows that its column holds ids, as `orderID` and `from_user` do."""
    telling = {*vocabulary.ID_WORDS, *vocabulary.FILLERS, *vocabulary.RELATIVES}
    known = telling - {*vocabulary.SOURCES, *vocabulary.TARGETS}
    return any(
        word in known or word in _KIND_OF or word.endswith("id") for word in words.words_in(name)
    )


def _noun(name: str) -> str:
    """Return what a column holds: `movie` for movieId, movieid, Movies and rated_movie_title."""
    telling = [w for w in words.words_in(name) if w not in vocabulary.ID_WORDS and not w.isdigit()]
    if not telling:
        return ""
    word = telling[-1]
    stem = re.sub(r"(?<=...)(id|name)$", "", word)
    variants = (word, stem, stem.removesuffix("s"), re.sub("ies$", "y", stem))
    return next((v for v in variants if v in _KIND_OF or v in vocabulary.RELATIVES), stem)
