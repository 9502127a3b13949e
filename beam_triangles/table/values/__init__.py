"""Decides what a cell means as an id, a number, a time or a null."""

from collections.abc import Iterable

HIVE_NULL = r"\N"
NULL_TEXTS = ("", HIVE_NULL)  # These cells are null in a column that has no type.
NULL_WORDS = ("na", "n/a", "#n/a", "null", "none")  # In any case, these are no number or time.


def with_values(cells: Iterable[str]) -> list[str]:
    """Drop the cells that may be null."""
    return [c for c in cells if c not in NULL_TEXTS and c.strip().lower() not in NULL_WORDS]
