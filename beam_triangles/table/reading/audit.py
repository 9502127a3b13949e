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
    notes: tuple[str, ...]  # the detected forms and the warnings
    first_lines: dict[tuple[str, int], int]  # by file and piece, where it has bad records
    filtered: int = 0  # of the records, by `--where`
    weight: float = 0.0  # of those that were passed on
    error_if_one_mode: str = ""  # where the input was read before the command was known


def note_plan(counters: Counters, pieces: Sequence[Split]) -> None:
    counters.add(ReadCount.FILES_PLANNED)
    counters.add(ReadCount.PIECES_PLANNED, len(pieces))
    counters.collect(ReadCount.FORMS, {(piece.source.name, piece.form) for piece in pieces})


def note_log(
    counters: Counters, piece: Split, log: ReadLog, rejected: int, problems: Sequence[BadRecord]
) -> None:
    name = piece.source.name
    counters.add(ReadCount.PIECES_READ)
    counters.add(ReadCount.BYTES_READ, piece.weight if log.range_bytes is None else log.range_bytes)
    counters.add(ReadCount.REJECTED, rejected)
    counters.add(ReadCount.FILTERED, log.filtered)
    counters.add_amount(ReadCount.WEIGHT, log.weight)
    further_notes.note_seen(counters, log)
    counters.add((ReadCount.REJECTED_IN, name), rejected)
    counters.add((ReadCount.RECORDS, name), log.records)
    counters.collect(ReadCount.PIECES, [(name, piece.number, log.lines)])
    counters.collect(ReadCount.PROBLEMS, [(name, piece.number, bad) for bad in problems])
    counters.collect(
        ReadCount.REMARKS, [(name, piece.number, *at, t) for t, at in log.remarks.items()]
    )


def describe_forms(forms: Sequence[tuple[str, Dialect]]) -> list[str]:
    """One line for all the files that are read alike, and then any doubts."""
    notes = _once_each((name, form.description) for name, form in forms)
    doubts = _once_each(
        (name, doubt) for name, form in forms for doubt in (*form.warnings, *form.choice.warnings)
    )
    return [*notes, *further_notes.unused_columns(forms), *map(warning, doubts)]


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
        "pieces planned and read",
        counters[ReadCount.PIECES_PLANNED],
        counters[ReadCount.PIECES_READ],
    )
    expect(
        "distinct pieces read",
        counters[ReadCount.PIECES_PLANNED],
        len(counters.collected(ReadCount.PIECES)),
    )
    forms = dict(sorted(counters.items.get(ReadCount.FORMS, ()), key=lambda item: item[0]))
    _check_columns_agree(forms)
    first_lines, next_line = {}, {name: form.lines_before + 1 for name, form in forms.items()}
    for name, number, lines in counters.collected(ReadCount.PIECES):
        first_lines[name, number] = next_line[name]
        next_line[name] += lines

    def place(name: str, number: int, line: int) -> str:
        return f"{name}, {forms[name].unit} {first_lines[name, number] + line}"

    problems = counters.collected(ReadCount.PROBLEMS)
    for name, number, bad in problems:
        problem = f"{place(name, number, bad.line)}: {bad.reason}: '{printable(bad.text, 100)}'"
        if bad.fatal:
            raise InputError(problem)
        if counters[ReadCount.REJECTED] > max_bad_records:
            count, seen = counters[ReadCount.REJECTED_IN, name], counters[ReadCount.RECORDS, name]
            raise InputError(
                f"{problem}. {_remedy(bad, forms[name], count, seen, max_bad_records)}"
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
    for name, form in forms.items():
        if form.declared_records not in (None, records[name]):
            raise InputError(
                f"{name} declares {form.declared_records:,} entries and holds {records[name]:,}: "
                "it is cut short or damaged" + _OR_AN_EDGE * ("sizes above" in form.description)
            )
        if records[name] < (form.announced_records or 0):
            warnings[name, ""] = (
                f"{name} announces {form.announced_records:,} edges and holds "
                f"{records[name]:,} records; it may be cut short"
            )
        if records[name] == form.suspected_records:
            warnings[name, "sizes"] = (
                f"{name}: the first row is read as a record; if it gives sizes, add --header yes"
            )
    notes = describe_forms(list(forms.items()))
    notes += [warning(text) for text in counters.collected(ReadCount.LISTING_WARNINGS)][
        :_MOST_NOTES
    ]
    dropped = counters[ReadCount.FILTERED] + counters[ReadCount.REJECTED]
    keeps_nothing = dropped == sum(records.values())
    has_overlap = shares_ids(counters)
    deferred_error = _check_one_kind(forms) if has_overlap else ""
    if not has_overlap and not keeps_nothing and not is_two_mode:
        notes.append(_no_shared_ids(forms))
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


def _remedy(bad: BadRecord, form: Dialect, count: int, seen: int, max_bad_records: int) -> str:
    """`count` of the `seen` records of its file are bad."""
    skip = "skip such records with --max_bad_records N"
    if count <= _FEW_BAD or count <= seen * _SHARE_OF_A_WRONG_FORM:
        if max_bad_records:
            return f"That is the first of more than --max_bad_records {max_bad_records}"
        return f"Mend it, or {skip}"
    share = f"{count:,} of the {seen:,} records read are bad"
    lacks_an_id = re.search("is (empty|missing)", bad.reason) or (
        bad.reason.startswith("too few") and form.header
    )
    if count == seen and lacks_an_id:
        return (
            f"{share}: if the nodes are in other columns, name them with --columns, or else {skip}"
        )
    if lacks_an_id or bad.in_cell:
        return f"{share}: {skip}"
    doubt = f"{share}, so it may not be {form.description}: see --format, --delimiter and --columns"
    return doubt if count == seen else f"{doubt}, or else {skip}"


def _check_one_kind(forms: dict[str, Dialect]) -> str:
    """Some id is at both ends: an error, now or deferred, if all the files have two kinds."""
    choices = [form.choice for form in forms.values() if form.estimated_records] or [
        form.choice for form in forms.values()
    ]
    if not choices or not all(choice.error_if_ids_overlap for choice in choices):
        return ""
    if not choices[0].defers_error:
        raise InputError(choices[0].error_if_ids_overlap)
    return choices[0].error_if_ids_overlap


def _no_shared_ids(forms: dict[str, Dialect]) -> str:
    """A bipartite graph is no mistake, unless other columns might have been its nodes."""
    note = "no node stands at both ends of the records, so there are no triangles"
    if any(form.choice.contested for form in forms.values()):
        return warning(f"{note}; if the nodes are in other columns, name them with --columns")
    return note


def _check_columns_agree(forms: dict[str, Dialect]) -> None:
    """Of part files often one alone has the header or the rows that show where the ids are."""
    filled = {name: form for name, form in forms.items() if form.estimated_records}
    shown = {
        (form.format, form.delimiter, form.width): name
        for name, form in filled.items()
        if form.choice.by_name or form.choice.by_values
    }
    for name, form in filled.items():
        other = shown.get((form.format, form.delimiter, form.width), name)
        columns = forms[other].columns
        is_sure = form.choice.by_name or (form.header and form.header != forms[other].header)
        if not is_sure and columns != form.columns:
            why = (
                "has no header"
                if forms[other].header and not form.header
                else "is read another way"
            )
            raise InputError(
                f"{name} {why}, and {other} has the ids in columns "
                f"{columns[0] + 1},{columns[1] + 1}: say which hold them with --columns"
            )
