"""Decides what a cell means as an id, a number, a time or a null."""

HIVE_NULL = r"\N"
NULL_TEXTS = ("", HIVE_NULL)  # These cells are null in a column that has no type.
NULL_WORDS = ("na", "n/a", "#n/a", "null", "none")  # In any case, these are no number or time.
