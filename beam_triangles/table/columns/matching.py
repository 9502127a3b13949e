"""Chooses the endpoints once for a job, and finds them again in parts with other headers."""

from collections import defaultdict
from collections.abc import Sequence

from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.sample import Header, Sample
from beam_triangles.table.columns.choice import Choice, choose_columns
from beam_triangles.table.inspected import InspectedPart
from beam_triangles.table.schema import Endpoints, Schema

_ROWS_ENOUGH_ALONE = 200  # A part with fewer is judged together with the others.


def resolve_endpoints(
    sampled: Sequence[InspectedPart], options: ReadOptions, known: Schema
) -> Schema:
    """Choose for each header. The first that names its columns settles those names for all."""
    by_header: dict[Header, list[InspectedPart]] = defaultdict(list)
    for each in sampled:
        by_header[each.names.header].append(each)
    endpoints, choices = known.endpoints, dict(known.choices)
    # An empty part says nothing about its columns, so those with rows go first.
    for header in sorted(by_header, key=lambda h: not any(e.sample.rows for e in by_header[h])):
        if header in choices:
            continue
        first = by_header[header][0].names
        alike = by_header[header] + [each for each in sampled if _is_reordered(each.names, first)]
        choices[header] = choice = match_endpoints(alike, options, endpoints)
        if endpoints is None and not options.columns and _are_named(first, choice.columns):
            source, target = (first.all_names[place] for place in choice.columns)
            endpoints = Endpoints(source, target, first.part.name, tuple(first.all_names), choice)
    return known._replace(endpoints=endpoints, choices=choices)


def match_endpoints(
    parts: Sequence[InspectedPart], options: ReadOptions, endpoints: Endpoints | None
) -> Choice:
    """Return the endpoints of the first of these parts, which all have the same columns."""
    names = parts[0].names
    if endpoints is None or names.endpoints:
        return _choose(parts, options)
    source, target = (_place(names, name) for name in (endpoints.source, endpoints.target))
    if source is not None and target is not None:
        _check_own_names(names, (source, target), endpoints)
        return endpoints.choice._replace(columns=(source, target), by_name=True)
    choice = _choose(parts, options)
    if options.may_use_directions and (source == choice.columns[1] or target == choice.columns[0]):
        raise _contradiction(names, choice.columns, endpoints)
    return choice


def _choose(parts: Sequence[InspectedPart], options: ReadOptions) -> Choice:
    """Judge a large part alone, as record ids may start again in each, and small ones together."""
    names = parts[0].names
    largest, *others = sorted(parts, key=lambda each: -each.part.size)
    if names.part.partitions or largest.sample.rows < _ROWS_ENOUGH_ALONE:
        choice = choose_columns([_in_order_of(names, each.sample) for each in parts], options)
    else:
        choice = choose_columns([_in_order_of(names, largest.sample)], options)
        second = next(iter(others), None)
        if second and not choice.by_name and second.sample.rows >= _ROWS_ENOUGH_ALONE:
            other = choose_columns([_in_order_of(names, second.sample)], options)
            if other.columns != choice.columns:
                raise InputError(
                    f"{second.part.name} is read another way, and {largest.part.name} has the ids "
                    f"in columns {_places(choice.columns)}: say which hold them with --columns"
                )
    if options.columns or all(each.names.names == names.names for each in parts):
        return choice
    # The parts differ in their order, so only the words can give the direction.
    pair = words.by_their_words(choice.columns, names.all_names)
    return choice._replace(columns=pair[::-1] if options.reverse else pair) if pair else choice


def _check_own_names(sample: Sample, places: Pair, endpoints: Endpoints) -> None:
    """Refuse a part that has the job's endpoints, but also usual names that the job's lacks."""
    own = words.named_columns(sample.all_names)
    theirs = {name.lower() for name in endpoints.header}
    if own and set(own) != set(places) and not {sample.all_names[p].lower() for p in own} <= theirs:
        raise _contradiction(sample, own, endpoints)


def _contradiction(sample: Sample, own: Pair, endpoints: Endpoints) -> InputError:
    ours = " -> ".join(sample.all_names[place] for place in own)
    return InputError(
        f"{sample.part.name} seems to have the nodes in {printable(ours)}, and {endpoints.part} in "
        f"{printable(endpoints.source)} -> {printable(endpoints.target)}: say which with --columns"
    )


def _places(pair: Pair) -> str:
    return ",".join(str(place + 1) for place in pair)


def _place(sample: Sample, name: str) -> int | None:
    """Find a column by its name alone, even if that name looks like a position."""
    names = sample.all_names
    alike = [place for place, other in enumerate(names) if other.lower() == name.lower()]
    return names.index(name) if name in names else next(iter(alike), None)


def _are_named(sample: Sample, places: Pair) -> bool:
    names = sample.all_names
    return min(places) < max(places) < len(names) and all(
        names[p] and names.count(names[p]) == 1 for p in places
    )


def _is_reordered(sample: Sample, other: Sample) -> bool:
    ours, theirs = sample.names, other.names
    is_alike = sorted(ours) == sorted(theirs) and len(set(ours)) == len(ours)
    return is_alike and ours != theirs and sample.header._replace(names=theirs) == other.header


def _in_order_of(model: Sample, sample: Sample) -> Sample:
    if sample.names == model.names:
        return sample
    columns = [sample.columns[sample.names.index(name)] for name in model.names]
    lists = frozenset(model.names.index(sample.names[place]) for place in sample.lists)
    return sample._replace(names=model.names, columns=columns, lists=lists)
