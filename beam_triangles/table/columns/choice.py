"""Takes the two columns that are clearly the nodes, or else stops and offers the candidates."""

import itertools
import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.errors import ColumnsInDoubt, InputError, UsageError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.headers import kinds
from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.kinds import Kinds
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.sample import Sample
from beam_triangles.table.columns import incidence, rule
from beam_triangles.table.columns.packed import packed_cell, parts_of
from beam_triangles.table.columns.table import SampledTable, Unsure
from beam_triangles.table.columns.values import FEWEST_ROWS

_MOST_OFFERS = 4


class Choice(NamedTuple):
    columns: Pair = (0, 1)  # These are the places of the source and the target.
    by_name: bool = False  # The header or `--columns` named them.
    by_values: bool = False
    items: tuple[int, ...] = ()  # An incidence table has these, and both `columns` are its nodes.
    is_given: bool = False  # `--columns` or the format has fixed them.
    contested: bool = False  # Other columns might have been the endpoints.
    warnings: tuple[str, ...] = ()
    error_if_ids_overlap: str = ""  # This is set if they hold two kinds of node.
    defers_error: bool = False  # That error waits for the command, which may yet be `project`.

    def describe(self, names: Sequence[str]) -> str:
        shown = [names[c] if c < len(names) and names[c] else str(c + 1) for c in self.columns]
        if self.items:
            return printable(
                f"nodes in {shown[0]}, and 0 or 1 for each of {len(self.items):,} items"
            )
        if len(set(self.columns)) == 1:  # A list of nodes has one column.
            return printable(f"column {shown[0]}")
        return printable(f"columns {' -> '.join(shown)}{', by their values' * self.by_values}")


def choose_columns(samples: Sequence[Sample], options: ReadOptions) -> Choice:
    """Choose the endpoints of some parts that have the same columns."""
    samples = [_with_first_ids(each, options.split) for each in samples]
    sample = samples[0]
    if len(sample.all_names) < 2:
        return Choice()  # The reader will say that there are too few.
    if options.columns:
        table, pair = SampledTable(samples), _given(options.columns, sample)
        choice = Choice(pair, by_name=True, is_given=True, contested=_is_contested(table, pair))
    else:
        table = SampledTable(samples, _reserved(sample, options))
        if as_incidence := _as_incidence(table, options):
            return as_incidence
        choice = _guess(table, options)
        if options.is_two_mode:
            _check_items(table, choice.columns)
    if table.rows and table.has(choice.columns):
        choice = _check_cells(table, choice, options)
    if max(choice.columns) < len(table.names) and not options.is_two_mode:
        choice = _check_kinds(table, choice, options)
    if options.reverse:
        choice = choice._replace(columns=words.reversed_columns(choice.columns, table.names))
    return choice


def _with_first_ids(sample: Sample, separator: str | None) -> Sample:
    """Let the first id in each cell stand for its list, as the rule judges one id to a cell."""
    if not separator:
        return sample
    firsts = (
        cells and [next(iter(parts_of(c, separator)), "") for c in cells]
        for cells in sample.columns
    )
    return sample._replace(columns=list(firsts))


def _as_incidence(table: SampledTable, options: ReadOptions) -> Choice | None:
    tested = {at for at in map(table.sample.find, options.where_columns) if at is not None}
    if options.format == "incidence":
        found: incidence.Incidence | None = incidence.declared(table, tested)
    else:
        found = None if table.sample.endpoints else incidence.detected(table, tested)
    if found is None:
        return None
    error = (
        f"{table.sample.part.name} has a row for each node, and 0 or 1 for each item. "
        f"{kinds.remedy(_flag(table, table.first))}"
    )
    if options.has_command and not options.is_two_mode:
        raise InputError(error)
    choice = Choice((found.node, found.node), items=found.items, is_given=True)
    return (
        choice
        if options.is_two_mode
        else choice._replace(error_if_ids_overlap=error, defers_error=True)
    )


def _check_items(table: SampledTable, pair: Pair) -> None:
    """Refuse to take a column of marks or of counts for the items, unless the header says so."""
    if table.rows < FEWEST_ROWS or not table.has(pair) or table.is_firmly_named(pair):
        return
    nodes, items = (table.columns[place] for place in pair)
    if len(items.counts) == 1 or (len(table.places) == 2 and not any(table.names)):
        return  # the start of a table that is sorted by its items, or a plain edge list
    are_counts = (
        nodes.never_repeats and len(table.places) > 2 and 3 * items.counts["0"] > table.rows
    )
    is_named = (
        len(table.places) == 2 and kinds.kinds_of(*(table.names[p] for p in pair)) is Kinds.TWO
    )
    if are_counts or (incidence.holds_marks(items.cells) and not is_named):
        raise InputError(
            f"{table.sample.part.name}: column {_shown(table, pair[1])} holds marks or counts, and "
            "no items. If each column is an item, add --format incidence; if the items are in one "
            f"column, name it as in {_flag(table, pair)}"
        )


def _given(columns: Sequence[str], sample: Sample) -> Pair:
    """Find the `--columns`. A place may lie past the sample's, as later rows may be longer."""
    source, target = (
        int(column) - 1
        if column.isascii() and column.isdigit() and int(column) > 0
        else sample.place_of(column, "--columns")
        for column in columns
    )
    if source == target:
        raise InputError(f"--columns names the same column of {sample.part.name} twice")
    return source, target


def _reserved(sample: Sample, options: ReadOptions) -> set[int]:
    """Return the columns that have another use, and so are never guessed to be endpoints."""
    uses = options.reserved_columns
    try:
        places = {sample.place_of(column, flag) for column, flag in uses.items()}
    except InputError as error:
        raise UsageError(str(error)) from None
    if len(sample.all_names) - len(places) < 2:
        flags = " and ".join(dict.fromkeys(uses.values()))
        raise UsageError(
            f"{sample.part.name} has no two columns for the nodes besides that of {flags}: "
            "if one column serves twice, name the nodes with --columns"
        )
    return places


def _guess(table: SampledTable, options: ReadOptions) -> Choice:
    is_two_mode = options.is_two_mode
    if fixed := table.sample.endpoints:
        if not set(fixed) <= set(table.places):
            raise _refusal(table, [fixed], is_two_mode)
        return Choice(fixed, is_given=True)
    try:
        pair = rule.find_endpoints(table, rule.TWO_MODE_TESTS if is_two_mode else rule.TESTS)
    except Unsure as unsure:
        raise _refusal(table, unsure.pairs, is_two_mode) from None
    by_name = pair in table.named
    if not by_name and (named := words.named_columns(table.sample.all_names)):
        if len(set(named) - set(table.places)) == len(set(named) & set(pair)) == 1:
            raise _refusal(table, [named, pair], is_two_mode)  # A named endpoint has another use.
    is_moved = not by_name and set(pair) != set(table.first)
    if is_two_mode:
        return Choice(pair, by_name=by_name or (is_moved and any(table.sample.names)))
    choice = Choice(pair, by_name, is_moved, contested=is_moved or _is_contested(table, pair))
    return _in_direction_of_transfer(table, choice, options) if by_name else choice


def _in_direction_of_transfer(table: SampledTable, choice: Choice, options: ReadOptions) -> Choice:
    """Put the payer first. Programs written for release 1.2 ask for that with `--reverse`."""
    pair = words.by_their_words(choice.columns, table.names, of_transfers=True)
    if pair is None or pair == choice.columns:
        return choice
    if not options.reverse:
        return choice._replace(columns=pair)
    idle = (
        "--reverse gives the direction that the columns' names give without it; for the other, "
        f"use {_flag(table, choice.columns)} in its place"
    )
    return choice._replace(warnings=(idle,))


def _is_contested(table: SampledTable, pair: Pair) -> bool:
    if len(table.places) == 2 or table.sample.endpoints or not table.has(pair):
        return False
    is_doubtful = any(map(table.is_unfit, pair)) and bool(set(table.candidates) - set(pair))
    return is_doubtful or any(set(other) != set(pair) for other in table.linked)


def _check_cells(table: SampledTable, choice: Choice, options: ReadOptions) -> Choice:
    """Refuse or warn of cells that hold several ids, as each such cell would become one node."""
    for place, other in (choice.columns, choice.columns[::-1]):
        if packed := packed_cell(table.columns[place].cells, table.columns[other].cells):
            found = f"column {_shown(table, place)} holds several ids in a cell"
            found += f" ('{printable(packed.cell, 60)}')"
            if options.columns:
                return choice._replace(warnings=(f"{found}, and each cell is read as one id",))
            splits = [f"--split {shlex.quote(packed.separator)}"] * bool(packed.separator)
            split = "".join(f"add {flag}, or " for flag in splits)
            as_list = "read it as an adjacency list with --format adjlist"
            as_list += " --header yes" * any(table.sample.names) + ", or "
            raise ColumnsInDoubt(
                f"{table.sample.part.name}: {found}: {split}"
                f"{as_list * (len(table.names) == 2 and place == 1)}give each edge a row. "
                f"If each cell is one id, add {_flag(table, choice.columns)}",
                [*splits, _flag(table, choice.columns)],
            )
    return choice


def _check_kinds(table: SampledTable, choice: Choice, options: ReadOptions) -> Choice:
    """Check for two kinds of node, whose overlapping ids would close false triangles."""
    source, target = (table.names[place] for place in choice.columns)
    verdict = kinds.kinds_of(source, target)
    if verdict is Kinds.ONE or not table.has(choice.columns):
        return choice
    values, both = table.values(choice.columns), printable(f"{source} and {target}")
    if verdict is Kinds.TWO and not options.columns:
        error = (
            f"{table.sample.part.name}: {both} are two kinds of node, so there are no triangles, "
            f"but their ids overlap. {kinds.remedy(_flag(table, choice.columns))}"
        )
        if values.shared and options.has_command:
            raise InputError(error)
        return choice._replace(error_if_ids_overlap=error, defers_error=not options.has_command)
    is_doubtful = not options.columns and not values.are_clearly_linked
    if values.shared and (verdict is Kinds.TWO or is_doubtful):
        doubt = (
            f"an id in both {both} is read as one node; if they are two kinds of node, there are "
            "no triangles: see the command `project`"
        )
        return choice._replace(warnings=(*choice.warnings, doubt))
    return choice


def _refusal(table: SampledTable, pairs: Sequence[Pair], is_two_mode: bool) -> InputError:
    def offer(pair: Pair) -> str:
        if not table.rows or not table.has(pair):
            return _flag(table, pair)
        example = " -> ".join(printable(table.columns[place].cells[0], 24) for place in pair)
        return f"{_flag(table, pair)} ({example})"

    linked = [] if is_two_mode else [pair for pair in table.ranked if table.score(pair)][:3]
    likeliest = list(pairs or linked or itertools.combinations(table.candidates, 2))
    offered = dict.fromkeys([*likeliest[:_MOST_OFFERS], table.first])
    return ColumnsInDoubt(
        f"{table.sample.part.name}: cannot tell which columns hold the nodes. "
        f"Add {', or '.join(map(offer, offered))}",
        [_flag(table, pair) for pair in offered],
    )


def _shown(table: SampledTable, place: int) -> str:
    return printable(table.sample.all_names[place]) or str(place + 1)


def _flag(table: SampledTable, pair: Pair) -> str:
    """Return a `--columns` flag to paste."""
    return "--columns " + shlex.quote(columns_value(table.sample.all_names, pair))


def columns_value(names: Sequence[str], pair: Pair) -> str:
    """Give two columns by name where that is clear, and else by place."""
    chosen = [names[place] for place in pair]
    are_clear = all(
        re.fullmatch(r"[^,\s]([^,]*[^,\s])?", name)
        and name.isprintable()
        and names.count(name) == 1
        for name in chosen
    )
    by_name = are_clear and not any(name.isdigit() for name in chosen)
    return ",".join(chosen if by_name else (str(place + 1) for place in pair))
