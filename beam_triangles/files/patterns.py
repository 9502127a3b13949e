"""Matches a remote store's paths against globs, by the rules of Python's `glob`."""

from collections.abc import Sequence
from fnmatch import fnmatchcase


def matches(pattern: Sequence[str], names: Sequence[str], is_folder: bool) -> bool:
    """Match a path to a glob, both split at `/`. Wildcards skip names that start with a dot."""
    if not pattern:
        return not names
    first, rest = pattern[0], pattern[1:]
    if first == "**":
        if (rest or is_folder) and matches(rest, names, is_folder):
            return True
        if not names or names[0].startswith("."):
            return False
        return (len(names) == 1 and not rest) or matches(pattern, names[1:], is_folder)
    before, stars, after = first.partition("**")
    if stars:  # As in Beam and gsutil, `**.txt` also crosses folders.
        after = after.lstrip("*")
        ways = ([f"{before}*{after}", *rest], [f"{before}*", "**", f"*{after}", *rest])
        return any(matches(way, names, is_folder) for way in ways)
    if not names or (names[0].startswith(".") and not first.startswith(".")):
        return False
    return fnmatchcase(names[0], first) and matches(rest, names[1:], is_folder)
