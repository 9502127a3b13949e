"""Decides the schema of each part of a source, and makes a reader's task of each of its splits."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.sources.dialect import PACKED, Dialect
from beam_triangles.sources.headers.names import Pair, node_column
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample, TypedSample
from beam_triangles.sources.source import Inspection, Listing, Projection, Source
from beam_triangles.sources.text.refusals import cells_at
from beam_triangles.table.attributes.planning import plan_attributes
from beam_triangles.table.columns.choice import Choice, choose_columns
from beam_triangles.table.columns.doubts import doubts
from beam_triangles.table.schema import IdRule, PartSchema, ReadTask
from beam_triangles.table.values.text_ids import rule_for
from beam_triangles.table.values.typed_ids import as_text
from beam_triangles.table.where.skipping import RowGroupFilter

_PARTS_POOLED = 48
_FEWEST_SAMPLES, _FEWEST_ROWS = 12, 4 * SAMPLE_ROWS  # Pooling stops once it has both.


def spread_parts(parts: Sequence[Part]) -> tuple[Part, ...]:
    """Return enough of many parts to choose their columns by."""
    return tuple(parts[:: -(-len(parts) // _PARTS_POOLED) or 1])


class Planner:
    """Plans one source. The rows of the parts in `pool` help where a part has too few."""

    def __init__(self, source: Source, pool: Sequence[Part] = ()) -> None:
        self._source, self._options, self._pool = source, source.options, spread_parts(pool)
        self._pooled_samples = functools.cache(self._sample_pool)

    def plan(self, part: Part) -> list[ReadTask]:
        """Return the part's tasks. The sizes of their splits add up to that of the part."""
        found = self._source.inspect(part)
        if isinstance(found, Inspection):
            return self._tasks(part, found)
        first, *others = (task for tasks in self.plan_members(found) for task in tasks)
        # The first split also answers for the bytes of the archive's own index.
        own_bytes = part.size - sum(task.split.size for task in others)
        return [first._replace(split=first.split._replace(size=own_bytes)), *others]

    def plan_members(self, archive: Listing) -> list[list[ReadTask]]:
        """Plan each member. The first one's schema gets the archive's warnings."""
        first, *others = map(Planner(self._source, archive.parts).plan, archive.parts)
        schema = first[0].schema
        warned = replace(schema, warnings=(*schema.warnings, *dict.fromkeys(archive.warnings)))
        return [[t._replace(schema=warned) if t.schema is schema else t for t in first], *others]

    def _tasks(self, part: Part, found: Inspection) -> list[ReadTask]:
        error_if_one_mode = self._check_modes(part, found)
        sample = _as_text(found.sample)
        choice = self._choose(found, sample)
        if error_if_one_mode:
            choice = choice._replace(error_if_ids_overlap=error_if_one_mode, defers_error=True)
        splits = found.split(Projection(choice.columns, are_guessed=choice.by_values))
        schema = self._schema(found, sample, choice, splits[0].dialect)
        if sample is None:
            self._refuse_attributes(part, schema)
        if isinstance(found.sample, TypedSample):
            _check_names_are_distinct(found.sample, schema)
        projection = _projection(splits[0].part, schema)
        return [ReadTask(split._replace(projection=projection), schema) for split in splits]

    def _check_modes(self, part: Part, found: Inspection) -> str:
        """Refuse a part that does not suit the command. Return an error that must wait for it."""
        if self._options.is_two_mode:
            if found.has_undirected_edges():
                raise UsageError(
                    f"{part.name} has undirected edges, which do not say which endpoint is the "
                    "item: give a table with a column for each kind, or arcs that point to the "
                    "items"
                )
            return ""
        can_wait = not self._options.has_command and not found.endpoints
        if found.error_if_one_mode and not can_wait:
            raise InputError(found.error_if_one_mode)
        return found.error_if_one_mode

    def _choose(self, found: Inspection, sample: Sample | None) -> Choice:
        if found.endpoints:
            source, target = found.endpoints
            return Choice((target, source) if self._options.reverse else (source, target))
        if sample is None:
            return Choice()
        if self._source.lists_nodes:
            place = node_column(sample.all_names)
            return Choice((place, place), by_name=True)
        return choose_columns(sample, self._options, self._pooled_samples)

    def _schema(
        self, found: Inspection, sample: Sample | None, choice: Choice, dialect: Dialect
    ) -> PartSchema:
        options, rows = self._options, found.first_rows
        # A matrix's size declares one set of nodes. With two, only the ids that occur count.
        nodes = None if options.is_two_mode and dialect.is_matrix else dialect.declared_nodes
        if dialect.has_indices:
            ids = IdRule.INTEGER.unless(options.ids if nodes is None else "auto")
        else:
            usual = IdRule.NAMES if rows is None else rule_for(cells_at(rows, choice.columns))
            ids = usual.unless(options.ids)
        columns = choice.describe(sample.all_names if sample else ())
        schema = PartSchema(
            dialect,
            choice,
            ids,
            description=f"{dialect.description}, {columns}",
            is_two_mode=options.is_two_mode,
            declared_nodes=nodes,
        )
        if rows is not None and not found.endpoints:
            schema = replace(schema, warnings=tuple(doubts(schema, rows, options)))
        fields: Sequence[pa.Field] = ()
        if isinstance(found.sample, TypedSample):
            _check_endpoints(found.sample, choice.columns)
            schema = replace(schema, has_text_sources=_has_text_sources(found.sample, schema))
            fields = () if found.sample.types_are_guessed else list(found.sample.schema)
        if sample and not self._source.lists_nodes:
            schema = plan_attributes(schema, sample, options, fields)
        is_chosen = dialect.description and not found.endpoints
        return replace(
            schema,
            description=schema.description if is_chosen else dialect.description,
            warnings=(*schema.warnings, *dialect.warnings),
        )

    def _refuse_attributes(self, part: Part, schema: PartSchema) -> None:
        """Refuse the flags that name columns, for a part that has none. An empty file passes."""
        dialect, flags = schema.dialect, self._options.attribute_flags
        is_text = dialect.format == "text"
        if flags and dialect.format != PACKED and (dialect.estimated_records or not is_text):
            is_guessed = not is_text and self._options.format == "auto"
            raise UsageError(
                f"{' and '.join(flags)} cannot be used: {part.name}, read as {schema.description}, "
                f"has no columns{' (if it is a table, add --format text)' * is_guessed}"
            )

    def _sample_pool(self) -> list[Sample]:
        samples: list[Sample] = []
        for part in self._pool:
            with contextlib.suppress(InputError):  # That part's own reader will report it.
                found = self._source.inspect(part)
                if isinstance(found, Inspection) and not found.endpoints:
                    samples += filter(None, [_as_text(found.sample)])
            if len(samples) >= _FEWEST_SAMPLES and sum(s.rows for s in samples) > _FEWEST_ROWS:
                break
        return samples


def _as_text(sample: Sample | TypedSample | None) -> Sample | None:
    if not isinstance(sample, TypedSample):
        return sample
    cells = {name: as_text(column) for name, column in sample.columns.items()}
    return Sample(sample.part, sample.names, [cells.get(name) for name in sample.schema.names])


def _check_endpoints(sample: TypedSample, endpoints: Pair) -> None:
    name, types = sample.part.name, sample.schema
    if max(endpoints) >= len(sample.all_names):
        raise InputError(f"{name} has too few columns: {printable(', '.join(types.names))}")
    for column in (types.field(place) for place in endpoints if place < len(types)):
        if column.name not in sample.columns:
            raise InputError(
                f"{name}: column '{printable(column.name)}' ({printable(str(column.type))}) "
                "cannot hold ids: choose two columns of integers or text with --columns"
            )


def _has_text_sources(sample: TypedSample, schema: PartSchema) -> bool:
    source, _ = schema.endpoints
    is_typed = source < len(sample.schema) and schema.ids is IdRule.NAMES
    return is_typed and id_arrays.holds_text(sample.schema.field(source).type)


def _check_names_are_distinct(sample: TypedSample, schema: PartSchema) -> None:
    """Refuse a repeated name among the wanted columns, as a typed format reads them by name."""
    names = sample.schema.names
    for name in [names[place] for place in schema.places if place < len(names)] or names[:1]:
        if names.count(name) > 1:
            raise InputError(f"{sample.part.name} has several columns named '{printable(name)}'")


def _projection(part: Part, schema: PartSchema) -> Projection:
    plan = schema.attributes
    row_filter = None
    if plan and plan.condition is not None:
        width = schema.dialect.width
        row_filter = RowGroupFilter(plan.condition, plan.tested, part.partitions, width)
    return Projection(
        schema.endpoints,
        are_guessed=schema.choice.by_values,
        are_names=schema.ids in (IdRule.NAMES, IdRule.TEXT),
        keeps_spelling=schema.ids is IdRule.TEXT,
        attributes=tuple(plan.places) if plan else None,
        row_filter=row_filter,
    )
