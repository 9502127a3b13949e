"""Makes a table of Python's own rows, with or without named fields."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.memory.frames import Frame, is_among, of_columns, unnamed

TABLE_OPTIONS = ("max_bad_records", "reverse", "columns", "ids", "split")
ENDPOINTS = ("source", "target")


def needs_a_table(options: ReadOptions) -> bool:
    """Say whether the options need more of a row with no names than its first two items."""
    if options.is_grouped or options.is_two_mode:
        return True
    return bool(options.attribute_flags or options.given.intersection(TABLE_OPTIONS))


def fields_of(row: Any) -> Mapping[Any, Any] | None:
    """Return the row's values by name, or None if it has no names."""
    if type(row) is tuple or type(row) is list:  # This is the usual case, so it comes first.
        return None
    if isinstance(row, Mapping):
        return row
    fields = _listed_fields(row)
    if not (fields and "source" in fields) and hasattr(row, "source") and hasattr(row, "target"):
        return {"source": row.source, "target": row.target, **(fields or _attributes(row))}
    return fields


def of_named(name: str, rows: Sequence[Mapping[Any, Any]], options: ReadOptions) -> Frame:
    """Make a frame of rows with names. A field that a row lacks is null."""
    labels = dict.fromkeys(itertools.chain.from_iterable(rows))
    columns = [(label, [row.get(label) for row in rows]) for label in labels]
    return of_columns(name, columns, options.attribute_names)


def of_unnamed(name: str, rows: Iterable[Any], options: ReadOptions) -> Frame:
    """Name the columns c1, c2 and so on, and then by the keys of a last dict, as in NetworkX."""
    by_place, attributes = [], []
    for items in map(_items, rows):
        has_attributes = len(items) > 2 and isinstance(items[-1], dict)
        by_place.append(items[:-1] if has_attributes else items)
        attributes.append(items[-1] if has_attributes else {})
    values = [list(column) for column in itertools.zip_longest(*by_place)]
    columns: list[tuple[Any, Any]] = list(zip(unnamed(len(values)), values, strict=True))
    for label in dict.fromkeys(itertools.chain.from_iterable(attributes)):
        columns.append((label, [some.get(label) for some in attributes]))
    return of_columns(name, columns, options.attribute_names)


def with_implied_columns(names: Sequence[str], options: ReadOptions) -> ReadOptions:
    """Default `columns` to `source` and `target`, or to the first two if there are no names."""
    if options.columns:
        return options
    taken = options.reserved_columns
    free = [name for place, name in enumerate(names) if not is_among(taken, name, place)]
    if set(ENDPOINTS) <= set(free):
        return dataclasses.replace(options, columns=ENDPOINTS)
    if list(names[:2]) == unnamed(2) and len(free) >= 2:
        return dataclasses.replace(options, columns=(free[0], free[1]))
    return options


def _listed_fields(row: Any) -> Mapping[str, Any] | None:
    if hasattr(row, "_asdict"):  # Named tuples and beam.Row have this.
        return row._asdict()
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    return None if isinstance(row, Iterable) else _attributes(row) or None


def _attributes(row: Any) -> dict[str, Any]:
    attributes = getattr(row, "__dict__", {})
    return {name: value for name, value in attributes.items() if not name.startswith("_")}


def _items(row: Any) -> Sequence[Any]:
    if isinstance(row, Set):
        return endpoints_of(row)
    if isinstance(row, Iterable) and not isinstance(row, str | bytes):
        if len(items := tuple(row)) >= 2:
            return items
    raise InputError(f"expected a (source, target) pair, not {printable(repr(row), 100)}")


def endpoints_of(pair: Any) -> tuple[Any, Any]:
    """Return the first two items of a sequence, or the `source` and `target` of a row or dict."""
    try:
        if type(pair) is tuple:  # This is the usual case, so it comes first.
            return pair[0], pair[1]
        if isinstance(pair, dict):
            return pair["source"], pair["target"]
        if hasattr(pair, "source") and hasattr(pair, "target"):
            return pair.source, pair.target
        if isinstance(pair, Set):  # A set has no order, so it must hold exactly two.
            source, target = pair
            return source, target
        if not isinstance(pair, str | bytes):
            source, target, *_ = pair
            return source, target
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(f"expected a (source, target) pair, not {printable(repr(pair), 100)}")
