"""Resolves a job's one schema, from declared types first and then from a sample of its parts.

It is a function of the listing and the options alone, so a submitter and a template agree.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from beam_triangles.sources.dialect import PACKED
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Projection, Source
from beam_triangles.table.attributes.column_types import resolve_types
from beam_triangles.table.attributes.directions import direction_column
from beam_triangles.table.columns.matching import resolve_endpoints
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.schema import Schema

_USUAL_PARTS, _ROUNDS = 12, 4  # A further round of parts is sampled while too little is known.
_ENOUGH_BYTES = 256 << 10
_SMALL_ARCHIVE = 16 << 20  # A larger one is left for its reader to unpack.


class Resolved(NamedTuple):
    schema: Schema
    inspections: Mapping[Part, Inspection]  # These spare a second look at the sampled parts.


def resolve_schema(source: Source, parts: Sequence[Part], known: Schema) -> Resolved:
    """Complete a schema. What is `known` already, as the types of partitions are, stays."""
    with sampled_parts(source, parts, _SMALL_ARCHIVE) as sampled:
        listed = set(parts)
        inspections = {part: each.found for part, each in sampled.items() if part in listed}
        return Resolved(schema_of(source, list(sampled.values()), known), inspections)


def schema_of(source: Source, sampled: Sequence[InspectedPart], known: Schema) -> Schema:
    if source.lists_nodes:
        return known
    tables = [each for each in sampled if each.found.sample]
    with_choice = [each for each in tables if not each.found.endpoints]
    schema = resolve_endpoints(with_choice, source.options, known)
    options = source.options
    if options.may_use_directions and not options.is_two_mode:
        schema = schema._replace(direction=known.direction or direction_column(with_choice))
    return schema._replace(types=resolve_types(tables, options, known.types))


@contextlib.contextmanager
def sampled_parts(
    source: Source, parts: Sequence[Part], largest_archive: float
) -> Iterator[dict[Part, InspectedPart]]:
    """Inspect parts from all over the listing. Archives stay unpacked until the block ends."""
    with contextlib.ExitStack() as unpacked:

        def sample(some: Sequence[Part]) -> dict[Part, InspectedPart]:
            sampled: dict[Part, InspectedPart] = {}
            for chosen in _rounds(some):
                for part in chosen:
                    sampled |= inspect(part)
                if _is_enough(list(sampled.values()), source):
                    break
            return dict(sorted(sampled.items(), key=lambda item: item[0].name))

        def inspect(part: Part) -> dict[Part, InspectedPart]:
            found = source.inspect(part)
            if not isinstance(found, Inspection):
                return sample(found.parts)
            inspected = InspectedPart(part, found)
            if found.sample or inspected.dialect.format != PACKED or part.size > largest_archive:
                return {part: inspected}
            (whole,) = found.split(Projection())
            return sample(unpacked.enter_context(source.unpacked(whole, None)).parts)

        yield sample(parts)


def _rounds(parts: Sequence[Part]) -> Iterator[Sequence[Part]]:
    """Yield a few evenly spaced parts, and then others from between those."""
    count = min(len(parts), _USUAL_PARTS * _ROUNDS)
    spread = [parts[number * len(parts) // count] for number in range(count)]
    step = -(-count // _USUAL_PARTS)
    return (spread[first::step] for first in range(step))


def _is_enough(sampled: Sequence[InspectedPart], source: Source) -> bool:
    def has_a_type(name: str) -> bool:
        places = ((each, each.names.find(name)) for each in sampled)
        return any(at is not None and each.shows_a_type(at) for each, at in places)

    has_rows = sum(each.part.size for each in sampled) >= _ENOUGH_BYTES
    return has_rows and all(map(has_a_type, source.options.attribute_names))
