"""Infers the types of the ids and the groups from a PCollection's schema or type hint."""

import datetime
import numbers
import typing
import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from apache_beam.typehints import typehints
from apache_beam.typehints.row_type import RowTypeConstraint

from beam_triangles.errors import TrianglesError
from beam_triangles.settings import Settings
from beam_triangles.sources.memory.frames import unnamed
from beam_triangles.sources.memory.rows import with_implied_columns
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.table.columns.choice import choose_columns

_AS_TEXT = (str, bytes, bool, uuid.UUID, datetime.date)


class Hinted(NamedTuple):
    """Gives each type as int or str, or as None if only the data can tell."""

    ids: type | None = None
    groups: Sequence[type | None] = ()  # There is one for each column of `group_by`, or none.
    keys: type | None = None
    bare_times: type | None = None  # This is int or float.


def hinted_types(element_type: object, settings: Settings) -> Hinted:
    hint = typehints.normalize(element_type)
    if isinstance(hint, typehints.DictConstraint):
        return Hinted(_plain(hint.value_type), [_plain(hint.value_type)] * len(settings.group_by))
    if isinstance(hint, typehints.SequenceTypeConstraint):  # All of its items have one type.
        return Hinted(_plain(hint.inner_type), [_plain(hint.inner_type)] * len(settings.group_by))
    fields = _fields(hint)
    kinds = [_plain(kind) for kind in fields.values()]
    sample = Sample(Part("the rows", 0), tuple(fields), [[] for _ in fields])
    groups = map(sample.find, settings.group_by)
    id_types = {kinds[place] for place in _possible_endpoints(sample, kinds, settings)}
    ids = id_types.pop() if len(id_types) == 1 else None
    of_groups = [None if place is None else kinds[place] for place in groups]
    key, time = (sample.find(name) if name else None for name in (settings.key, settings.time))
    of_times = None if time is None else typehints.normalize(list(fields.values())[time])
    bare_times = of_times if of_times in (int, float) else None
    return Hinted(ids, of_groups, None if key is None else kinds[key], bare_times)


def hinted_pairs(pairs: object, settings: Settings, of_graph: Hinted) -> Hinted:
    """Return the types of the pairs' ids and keys. Untyped ids are text if the graph's are."""
    hint, own = (
        getattr(pairs, "element_type", None),
        replace(settings, columns=settings.pairs_columns),
    )
    hinted = hinted_types(hint, own) if hint else Hinted()
    return hinted._replace(ids=hinted.ids or (str if of_graph.ids is str else None))


def _possible_endpoints(sample: Sample, kinds: list[type | None], settings: Settings) -> list[int]:
    """Return the positions of the fields whose type the ids may take."""
    if len(kinds) < 2:
        return []
    try:
        choice = choose_columns([sample], with_implied_columns(sample.names, settings))
    except TrianglesError:  # If the values do not settle it either, the reader will say why.
        choice = None
    if choice and (choice.by_name or len(kinds) == 2):
        source, target = choice.columns
        if max(source, target) >= len(kinds):
            return []
        if settings.declaration.is_two_mode or kinds[source] is str:
            return [source]
        return [target] if kinds[target] is str else [source, target]
    taken = list(map(sample.find, settings.reserved_columns))
    return [place for place, kind in enumerate(kinds) if kind and place not in taken]


def _fields(hint: object) -> dict[str, object]:
    if isinstance(hint, typehints.TupleConstraint):
        return dict(zip(unnamed(len(hint.tuple_types)), hint.tuple_types, strict=True))
    if isinstance(hint, RowTypeConstraint):
        return dict(hint._fields)
    try:  # The hint may be a NamedTuple, a dataclass or a TypedDict.
        return typing.get_type_hints(hint) if isinstance(hint, type) else {}
    except (NameError, TypeError):
        return {}


def _plain(hint: object) -> type | None:
    """Return the type, int or str, in which values of this hint come out, or None if unknown."""
    hint = typehints.normalize(hint)
    if isinstance(hint, typehints.ListConstraint):  # It is a list of ids.
        return _plain(hint.inner_type)
    if isinstance(hint, typehints.UnionConstraint):
        kinds = {_plain(each) for each in hint.union_types if each is not type(None)}
        return kinds.pop() if len(kinds) == 1 else None
    if not isinstance(hint, type):
        return None
    if issubclass(hint, _AS_TEXT):
        return str
    return int if issubclass(hint, numbers.Integral) else None
