"""Selects the rows of a batch that make the graph, and reads their weights and groups."""

import itertools
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.engine import group_keys
from beam_triangles.kernels.compiler import Array
from beam_triangles.periods import Periods
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.batches import Role
from beam_triangles.sources.dialect import LONGEST_ID
from beam_triangles.sources.log import BadRecord, Cause, ReadLog
from beam_triangles.table.attributes import notes
from beam_triangles.table.attributes.bare_times import guesses_seconds
from beam_triangles.table.attributes.directions import undirected_rows
from beam_triangles.table.attributes.incidence import items_in
from beam_triangles.table.edges import NANOS, SECONDS, UNDIRECTED, WEIGHT, EdgeBatch
from beam_triangles.table.schema import Attribute, AttributePlan
from beam_triangles.table.values import numbers, times
from beam_triangles.table.values.cells import Cells, Flaw
from beam_triangles.table.values.times import Times
from beam_triangles.table.where.condition import ValueType
from beam_triangles.table.where.evaluation import evaluate, run_test

_NAN_REMARK = "{} is NaN, which --where takes to be above every number, as SQL does"


class Selected(NamedTuple):
    rows: Array  # These are places in the batch.
    attributes: Mapping[str, Array]
    groups: Sequence[pa.Array]  # There is one for each column of `--group_by`.
    items: pa.Array | None = None  # In an incidence table, each row has a list of these.
    keys: pa.Array | None = None

    def only(self, good: Array) -> "Selected":
        """Keep the selected rows whose flag in `good` is set."""
        if good.all():
            return self
        attributes = {name: values[good] for name, values in self.attributes.items()}
        groups = [column.filter(good) for column in self.groups]
        items = None if self.items is None else self.items.filter(good)
        keys = None if self.keys is None else self.keys.filter(good)
        return Selected(self.rows[good], attributes, groups, items, keys)

    def batch(self, ids: pa.Array, role: Role, log: ReadLog) -> EdgeBatch:
        """Return the selected rows as edges, given their ids."""
        batch = EdgeBatch(ids, role, self.attributes, record_keys=self.keys)
        if not self.groups:
            return batch
        is_text = (len(each) and not pa.types.is_integer(each.type) for each in self.groups)
        log.text_groups.update(itertools.compress(itertools.count(), is_text))
        return batch._replace(groups=group_keys.joined(self.groups))


def select(
    plan: AttributePlan,
    arrays: Mapping[int, pa.Array],
    lines: Array,
    log: ReadLog,
    text_of: Callable[[int], bytes],
) -> Selected:
    """Select rows from `arrays`, the columns by place. The log gets those filtered or bad."""

    def good_among(rows: Array, flaws: Iterable[Flaw]) -> Array:
        good = np.ones(len(rows), bool)
        for flaw in flaws:
            for place in np.flatnonzero(flaw.rows & good).tolist():
                line, text = int(lines[rows[place]]), text_of(int(rows[place]))
                log.bad.append(BadRecord(line, flaw.reason(place), text, cause=Cause.ATTRIBUTE))
            good &= ~flaw.rows
        return good

    def cells_of(column: Attribute, rows: Array) -> Cells:
        array = arrays[column.place]
        return Cells(column, array if len(rows) == len(array) else array.take(rows))

    rows = np.arange(len(lines))
    if plan.condition is not None:
        tested = {column.name: cells_of(column, rows) for column in plan.tested}
        holds = evaluate(plan.condition, len(rows), lambda test: run_test(test, tested)).yes
        good = good_among(rows, (flaw for cells in tested.values() for flaw in cells.flaws))
        rows = np.flatnonzero(holds & good)
        log.filtered += int(np.count_nonzero(good)) - len(rows)
        for cells in tested.values():
            _remark_on_nan(cells, lines, log)
            if not len(rows):
                log.seen.update(notes.seen_in(cells))

    attributes, groups, keys = {}, [], None
    flaws: list[Flaw] = []
    if plan.weight:
        attributes[WEIGHT] = _weights(cells := cells_of(plan.weight, rows), bool(plan.time))
        flaws += cells.flaws
    if plan.time:
        found = _times(cells := cells_of(plan.time, rows), "a time", plan.time.has_bare_numbers)
        attributes[SECONDS] = cells.spread(found.seconds)
        attributes[NANOS] = cells.spread(found.nanos).astype(np.uint32)
        flaws += cells.flaws
    if plan.key:
        keys = _as_written(cells := cells_of(plan.key, rows).decoded(), "a key")
        flaws += cells.flaws
    for number, column in enumerate(plan.groups, 1):
        cells = cells_of(column, rows)
        periods = plan.periods if number == len(plan.groups) else None
        groups.append(_periods(cells, periods, log) if periods else _as_written(cells, "a group"))
        flaws += cells.flaws
    if plan.direction:
        attributes[UNDIRECTED] = undirected_rows(cells := cells_of(plan.direction, rows))
        flaws += cells.flaws
    marks = [cells_of(column, rows) for column in plan.items]
    items = items_in(marks) if marks else None
    flaws += (flaw for cells in marks for flaw in cells.flaws)
    return Selected(rows, attributes, groups, items, keys).only(good_among(rows, flaws))


def in_every_row(value: str | None, rows: int) -> pa.DictionaryArray:
    """Return a partition's value as a column."""
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), one_cell(value), safe=False)


def one_cell(value: str | None) -> pa.Array:
    return pa.array([value], id_arrays.TEXT)


def _remark_on_nan(cells: Cells, lines: Array, log: ReadLog) -> None:
    if cells.read_as is ValueType.NUMBER and pa.types.is_floating(cells.values.type):
        is_nan = cells.spread(np.isnan(cells.numbers.values) & cells.present)
        if is_nan.any():
            log.remark(_NAN_REMARK, int(lines[is_nan.argmax()]), cells.column.title)


def _weights(cells: Cells, are_shown: bool) -> Array:
    values = cells.numbers.values
    if are_shown and values.dtype == np.float32:  # Widened as it is, 99.9 would be 99.90000153.
        values = pa.array(values).cast(pa.string()).cast(pa.float64()).to_numpy()
    values = cells.spread(values).astype(np.float64) + 0.0  # Adding turns -0 into 0.
    known = cells.spread(cells.numbers.known)
    cells.reject(~known, f"and a weight is needed ({_dropping(cells, 'is not null')})")
    cells.reject(~np.isfinite(values), "not a finite number")
    cells.reject(values < 0, f"and a weight cannot be negative ({_dropping(cells, '>= 0')})")
    return values


def _times(cells: Cells, needed: str, are_bare: bool) -> Times:
    found = cells.bare_times if are_bare else cells.times
    _reject_without(needed, cells, ~cells.spread(found.known))
    if are_bare:
        return found
    fits = times.in_the_calendar(found)
    cells.reject(~cells.spread(fits), "outside the years 1 to 9999")
    return found if fits.all() else found._replace(seconds=np.where(fits, found.seconds, 0))


def _periods(cells: Cells, periods: Periods, log: ReadLog) -> pa.Array:
    found = _times(cells, "a group", periods.is_bare)
    if guesses_seconds(cells.column) and cells.kind is not ValueType.TIME and not periods.is_bare:
        if len(seconds := cells.spread(found.seconds)[cells.spread(found.known)]):
            bounds = (*log.bare_times, int(seconds.min()), int(seconds.max()))
            log.bare_times = min(bounds), max(bounds)
    return pa.array(cells.spread(periods.numbers(found.seconds)))


def _as_written(cells: Cells, needed: str) -> pa.Array:
    """Return groups or keys as int64 if all are plain integers, and else as text."""
    if (integers := _as_integers(cells)) is not None:
        _reject_without(needed, cells, ~cells.spread(numbers.valid_rows(integers)))
        return cells.spread_array(integers)
    texts = cells.texts
    if pa.types.is_floating(cells.values.type):  # Format 2.0 as a batch of integers would.
        texts = pc.coalesce(numbers.whole_floats(cells.values).cast(texts.type), texts)
        texts = pc.if_else(pc.is_nan(cells.values), pa.scalar(None, texts.type), texts)
    lengths = cells.spread(pc.binary_length(texts).fill_null(0).to_numpy())
    too_long = f"longer than the limit of {format_size(LONGEST_ID)} for {needed}"
    _reject_without(needed, cells, lengths == 0)
    cells.reject(lengths > LONGEST_ID, too_long)
    return cells.encoded(texts)


def _as_integers(cells: Cells) -> pa.Array | None:
    values, kind = cells.values, cells.values.type
    if pa.types.is_floating(kind):  # pandas makes floats of integers that have gaps.
        whole = numbers.whole_floats(values)
        is_missing = ~cells.present | numbers.as_flags(pc.is_nan(values))
        return whole if whole.null_count == is_missing.sum() else None
    is_given_as_text = cells.column.type.is_given and cells.column.type.looks_like is ValueType.TEXT
    if id_arrays.is_text(values) and cells.column.is_untyped and not is_given_as_text:
        integers, plain = numbers.plain_integers(values)
        if (plain | ~cells.present).all():
            return pa.array(integers, mask=None if plain.all() else ~plain)
    if pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0):
        return numbers.cast_or_none(values, pa.int64())
    return None


def _reject_without(needed: str, cells: Cells, rows: Array) -> None:
    is_typed_text = cells.kind is ValueType.TEXT and not cells.column.is_untyped
    test = "<> ''" if is_typed_text else "is not null"
    cells.reject(rows, f"and {needed} is needed ({_dropping(cells, test)})")


def _dropping(cells: Cells, test: str) -> str:
    """Return advice on dropping such records, quoted as it would be typed in a shell."""
    name = cells.column.title
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        return "drop such records with --where " + shlex.quote(f'"{name}" {test}')
    return f'drop such records with --where "{name} {test}"'
