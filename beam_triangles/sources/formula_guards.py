"""Puts an apostrophe before text that a spreadsheet would run, and takes it away again."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

# Ids that already start with apostrophes get one more, so that no two ids become one.
_FORMULA_START = r"('*\s*[=+\-@\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+$"


def with_formula_guards(column: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run."""
    if not (pa.types.is_large_string(column.type) or pa.types.is_string(column.type)):
        return column
    risky = pc.match_substring_regex(column, f"^{_FORMULA_START}")
    if not pc.any(risky).as_py():
        return column
    guarded = pc.replace_substring_regex(column, f"^{_FORMULA_START}", r"'\1", max_replacements=1)
    return pc.if_else(pc.match_substring_regex(column, _NEGATIVE_NUMBER), column, guarded)


def without_formula_guards(texts: Any) -> Any:
    """Remove the apostrophes that a CSV shard puts before text that looks like a formula."""
    return pc.replace_substring_regex(texts, f"^'{_FORMULA_START}", r"\1", max_replacements=1)
