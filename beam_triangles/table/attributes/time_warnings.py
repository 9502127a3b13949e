"""Warns where a part's times suggest that `--time_format` or `--timezone` is not as meant."""

import re
from collections.abc import Iterator

from beam_triangles.errors import printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.table.attributes.column_types import place_of
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.schema import Attribute, AttributePlan
from beam_triangles.table.values.time_formats import is_a_date, patterns_among
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import ValueType

_OFFSET = re.compile(r"\d:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm] ?)?(Z|UTC|GMT|[-+]\d\d:?\d*)")
_IS_UTC = re.compile(r"(?i)(Etc/)?(Z|UTC|GMT|[-+]00:?0*)")


def time_warnings(plan: AttributePlan, part: InspectedPart, options: ReadOptions) -> Iterator[str]:
    timed = [column for column in plan.columns if column.type.read_as is ValueType.TIME]
    if options.time_format and timed and all(_needs_no_format(column, part) for column in timed):
        yield f"--time_format has no effect, as {timed[0].title} is typed or in ISO 8601"
    for column in timed if options.timezone is None else ():
        if _depends_on_the_zone(column, plan) and (zone := _other_zone(column, part)):
            yield (
                f"{column.title} has times in {printable(zone)}, but days are cut in UTC: "
                "name the zone with --timezone, or add --timezone UTC"
            )


def _place(column: Attribute, part: InspectedPart) -> int:
    place = place_of(column.name, part)
    assert place is not None
    return place


def _needs_no_format(column: Attribute, part: InspectedPart) -> bool:
    if column.stored is ValueType.TIME:
        return True
    cells = part.values(_place(column, part))
    is_iso = bool(cells) and all(map(is_a_date, cells))
    return is_iso and not patterns_among(column.notation.time_formats)


def _depends_on_the_zone(column: Attribute, plan: AttributePlan) -> bool:
    tests = (test for test in tree.tests_in(plan.condition) if test.column == column.name)
    limits = (value for test in tests for value in tree.literals_in(test) if value.time)
    is_cut = plan.periods is not None and not plan.periods.is_bare and column == plan.groups[-1]
    return is_cut or any(not _OFFSET.search(limit.text) for limit in limits)


def _other_zone(column: Attribute, part: InspectedPart) -> str | None:
    """Return a zone other than UTC that the column's type or its cells name."""
    place = _place(column, part)
    if column.stored is ValueType.TEXT:
        named = [found[1] for found in map(_OFFSET.search, part.values(place)) if found]
    else:
        named = [getattr(field.type, "tz", None)] if (field := part.field(place)) else []
    return next((zone for zone in named if zone and not _IS_UTC.fullmatch(zone)), None)
