"""Adds up the readers' logs: was everything read, and was it good?"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beam_triangles.engine.counters import Counters, ReadCount, expect
from beam_triangles.errors import InputError, printable, warning
from beam_triangles.sources.dialect import BadRecord, Dialect, ReadLog, Split
from beam_triangles.table.attributes import notes as further_notes
from beam_triangles.table.columns.overlap import shares_ids
from beam_triangles.table.values.text_ids import TEXT_REMARK

_MOST_NOTES = 20
_OR_AN_EDGE = ", or its first row is an edge (then add --header no)"
_FEW_BAD, _SHARE_OF_A_WRONG_FORM = 2, 0.25  # past both, skipping would leave another graph


class ReadSummary(NamedTuple):
    started: float
    records: int
    rejected: int
    notes: tuple[str, ...]  # the detected dialects and the warnings
    first_lines: dict[tuple[str, int], int]  # by file and split, where it has bad records
    filtered: int = 0  # of the records, by `--where`
    weight: float = 0.0  # of those that were passed on
    error_if_one_mode: str = ""  # where the input was read before the command was known


def note_plan(counters: Counters, splits: Sequence[Split]) -> None:
    counters.add(ReadCount.FILES_PLANNED)
    counters.add(ReadCount.PIECES_PLANNED, len(splits))
    counters.collect(ReadCount.FORMS, {(split.part.name, split.dialect) for split in splits})


def note_log(
    counters: Counters, split: Split, log: ReadLog, rejected: int, problems: Sequence[BadRecord]
) -> None:
    name = split.part.name
    counters.add(ReadCount.PIECES_READ)
    counters.add(ReadCount.BYTES_READ, split.size if log.range_bytes is None else log.range_bytes)
    counters.add(ReadCount.REJECTED, rejected)
    counters.add(ReadCount.FILTERED, log.filtered)
    counters.add_amount(ReadCount.WEIGHT, log.weight)
    further_notes.note_seen(counters, log)
    counters.add((ReadCount.REJECTED_IN, name), rejected)
    counters.add((ReadCount.RECORDS, name), log.records)
    counters.collect(ReadCount.PIECES, [(name, split.number, log.lines)])
    counters.collect(ReadCount.PROBLEMS, [(name, split.number, bad) for bad in problems])
    counters.collect(
        ReadCount.REMARKS, [(name, split.number, *at, t) for t, at in log.remarks.items()]
    )


def describe_dialects(dialects: Sequence[tuple[str, Dialect]]) -> list[str]:
    """One line for all the files that are read alike, and then any doubts."""
    notes = _once_each((name, dialect.description) for name, dialect in dialects)
    doubts = _once_each(
        (name, doubt)
        for name, dialect in dialects
        for doubt in (*dialect.warnings, *dialect.choice.warnings)
    )
    return [*notes, *further_notes.unused_columns(dialects), *map(warning, doubts)]


def _once_each(texts_by_file: Iterable[tuple[str, str]]) -> list[str]:
    files = defaultdict(list)
    for name, text in texts_by_file:
        files[text].append(name)
    return [
        f"{first}{f' and {len(others):,} more' if others else ''}: {text}"
        for text, (first, *others) in files.items()
    ][:_MOST_NOTES]


def settle(counters: Counters, max_bad_records: int, is_two_mode: bool = False) -> ReadSummary:
    expect(
        "files listed and opened",
        counters[ReadCount.FILES_LISTED],
        counters[ReadCount.FILES_PLANNED],
    )
    expect(
        "splits planned and read",
        counters[ReadCount.PIECES_PLANNED],
        counters[ReadCount.PIECES_READ],
    )
    expect(
        "distinct splits read",
        counters[ReadCount.PIECES_PLANNED],
        len(counters.collected(ReadCount.PIECES)),
    )
    dialects = dict(sorted(counters.items.get(ReadCount.FORMS, ()), key=lambda item: item[0]))
    _check_columns_agree(dialects)
    first_lines, next_line = (
        {},
        {name: dialect.lines_before + 1 for name, dialect in dialects.items()},
    )
    for name, number, lines in counters.collected(ReadCount.PIECES):
        first_lines[name, number] = next_line[name]
        next_line[name] += lines

    def place(name: str, number: int, line: int) -> str:
        return f"{name}, {dialects[name].unit} {first_lines[name, number] + line}"

    problems = counters.collected(ReadCount.PROBLEMS)
    for name, number, bad in problems:
        problem = f"{place(name, number, bad.line)}: {bad.reason}: '{printable(bad.text, 100)}'"
        if bad.fatal:
            raise InputError(problem)
        if counters[ReadCount.REJECTED] > max_bad_records:
            count, seen = counters[ReadCount.REJECTED_IN, name], counters[ReadCount.RECORDS, name]
            raise InputError(
                f"{problem}. {_remedy(bad, dialects[name], count, seen, max_bad_records)}"
            )

    expect(
        "bytes listed and read", counters[ReadCount.BYTES_LISTED], counters[ReadCount.BYTES_READ]
    )
    warnings: dict[tuple[str, str], str] = {}
    for name, number, line, example, template in counters.collected(ReadCount.REMARKS):
        if is_two_mode and template == TEXT_REMARK:  # each column has ids of its own
            continue
        remark = template.format(f"'{printable(example, 60)}'")
        warnings.setdefault((name, template), f"{place(name, number, line)}: {remark}")
    records = counters.family(ReadCount.RECORDS)
    for name, dialect in dialects.items():
        if dialect.declared_records not in (None, records[name]):
            raise InputError(
                f"{name} declares {dialect.declared_records:,} entries and holds "
                f"{records[name]:,}: it is cut short or damaged"
                + _OR_AN_EDGE
                * ("sizes above" in dialect.description)
            )
        if records[name] < (dialect.announced_records or 0):
            warnings[name, ""] = (
                f"{name} announces {dialect.announced_records:,} edges and holds "
                f"{records[name]:,} records; it may be cut short"
            )
        if records[name] == dialect.suspected_records:
            warnings[name, "sizes"] = (
                f"{name}: the first row is read as a record; if it gives sizes, add --header yes"
            )
    notes = describe_dialects(list(dialects.items()))
    notes += [warning(text) for text in counters.collected(ReadCount.LISTING_WARNINGS)][
        :_MOST_NOTES
    ]
    dropped = counters[ReadCount.FILTERED] + counters[ReadCount.REJECTED]
    keeps_nothing = dropped == sum(records.values())
    has_overlap = shares_ids(counters)
    deferred_error = _check_one_kind(dialects) if has_overlap else ""
    if not has_overlap and not keeps_nothing and not is_two_mode:
        notes.append(_no_shared_ids(dialects))
    notes += [warning(text) for text in warnings.values()][:_MOST_NOTES]
    if counters[ReadCount.REJECTED]:
        notes.append(warning(f"bad records skipped: {counters[ReadCount.REJECTED]:,}"))
    if not any(records.values()):
        notes.append(warning("the input is empty: it holds no records"))
    elif keeps_nothing and counters[ReadCount.FILTERED]:
        notes.append(further_notes.nothing_kept(counters))
    with_bad = {(name, number): first_lines[name, number] for name, number, _ in problems}
    started = counters.peaks[ReadCount.STARTED_MS] / 1000
    return ReadSummary(
        started,
        sum(records.values()),
        counters[ReadCount.REJECTED],
        tuple(notes),
        with_bad,
        counters[ReadCount.FILTERED],
        counters.amount(ReadCount.WEIGHT),
        deferred_error,
    )


def _remedy(bad: BadRecord, dialect: Dialect, count: int, seen: int, max_bad_records: int) -> str:
    """`count` of the `seen` records of its file are bad."""
    skip = "skip such records with --max_bad_records N"
    if count <= _FEW_BAD or count <= seen * _SHARE_OF_A_WRONG_FORM:
        if max_bad_records:
            return f"That is the first of more than --max_bad_records {max_bad_records}"
        return f"Mend it, or {skip}"
    share = f"{count:,} of the {seen:,} records read are bad"
    lacks_an_id = re.search("is (empty|missing)", bad.reason) or (
        bad.reason.startswith("too few") and dialect.header
    )
    if count == seen and lacks_an_id:
        return (
            f"{share}: if the nodes are in other columns, name them with --columns, or else {skip}"
        )
    if lacks_an_id or bad.in_cell:
        return f"{share}: {skip}"
    doubt = (
        f"{share}, so it may not be {dialect.description}: see --format, --delimiter and --columns"
    )
    return doubt if count == seen else f"{doubt}, or else {skip}"


def _check_one_kind(dialects: dict[str, Dialect]) -> str:
    """Some id is at both ends: an error, now or deferred, if all the files have two kinds."""
    choices = [dialect.choice for dialect in dialects.values() if dialect.estimated_records] or [
        dialect.choice for dialect in dialects.values()
    ]
    if not choices or not all(choice.error_if_ids_overlap for choice in choices):
        return ""
    if not choices[0].defers_error:
        raise InputError(choices[0].error_if_ids_overlap)
    return choices[0].error_if_ids_overlap


def _no_shared_ids(dialects: dict[str, Dialect]) -> str:
    """A bipartite graph is no mistake, unless other columns might have been its nodes."""
    note = "no node stands at both ends of the records, so there are no triangles"
    if any(dialect.choice.contested for dialect in dialects.values()):
        return warning(f"{note}; if the nodes are in other columns, name them with --columns")
    return note


def _check_columns_agree(dialects: dict[str, Dialect]) -> None:
    """Of part files often one alone has the header or the rows that show where the ids are."""
    filled = {name: dialect for name, dialect in dialects.items() if dialect.estimated_records}
    shown = {
        (dialect.format, dialect.delimiter, dialect.width): name
        for name, dialect in filled.items()
        if dialect.choice.by_name or dialect.choice.by_values
    }
    for name, dialect in filled.items():
        other = shown.get((dialect.format, dialect.delimiter, dialect.width), name)
        columns = dialects[other].columns
        is_sure = dialect.choice.by_name or (
            dialect.header and dialect.header != dialects[other].header
        )
        if not is_sure and columns != dialect.columns:
            why = (
                "has no header"
                if dialects[other].header and not dialect.header
                else "is read another way"
            )
            raise InputError(
                f"{name} {why}, and {other} has the ids in columns "
                f"{columns[0] + 1},{columns[1] + 1}: say which hold them with --columns"
            )
