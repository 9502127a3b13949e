"""Adds up the readers' receipts: was everything read, and was it good?"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.blocks.tally import Tally, expect
from beam_triangles.errors import InputError, printable, warning
from beam_triangles.input.form import BadRecord, Form, Piece, Receipt

_MOST_NOTES = 20


class ReadAccount(NamedTuple):
    started: float
    records: int
    rejected: int
    notes: tuple[str, ...]  # the detected forms and the warnings
    first_lines: dict[tuple[str, int], int]  # by file and piece, where it has bad records


def note_plan(tally: Tally, pieces: Sequence[Piece]) -> None:
    tally.add("files planned")
    tally.add("pieces planned", len(pieces))
    tally.collect("forms", {(piece.source.name, piece.form) for piece in pieces})


def note_receipt(
    tally: Tally, piece: Piece, receipt: Receipt, rejected: int, problems: Sequence[BadRecord]
) -> None:
    name = piece.source.name
    tally.add("pieces read")
    tally.add("bytes read", piece.weight if receipt.range_bytes is None else receipt.range_bytes)
    tally.add("rejected", rejected)
    tally.add(("records", name), receipt.records)
    tally.collect("pieces", [(name, piece.number, receipt.lines)])
    tally.collect("problems", [(name, piece.number, bad) for bad in problems])
    tally.collect("remarks", [(name, piece.number, *at, t) for t, at in receipt.remarks.items()])


def describe_forms(forms: Sequence[tuple[str, Form]]) -> list[str]:
    """One line for all the files that are read alike, and then any doubts."""
    names = defaultdict(list)
    for name, form in forms:
        names[form.description].append(name)
    notes = [
        f"{first}{f' and {len(others):,} more' if others else ''}: {description}"
        for description, (first, *others) in names.items()
    ]
    doubts = [warning(f"{name}: {doubt}") for name, form in forms for doubt in form.warnings]
    return notes[:_MOST_NOTES] + doubts[:_MOST_NOTES]


def settle(tally: Tally, max_bad_records: int) -> ReadAccount:
    expect("files listed and opened", tally["files listed"], tally["files planned"])
    expect("pieces planned and read", tally["pieces planned"], tally["pieces read"])
    expect("distinct pieces read", tally["pieces planned"], len(tally.collected("pieces")))
    forms = dict(sorted(tally.items.get("forms", ()), key=lambda item: item[0]))
    _check_columns_agree(forms)
    first_lines, next_line = {}, {name: form.lines_before + 1 for name, form in forms.items()}
    for name, number, lines in tally.collected("pieces"):
        first_lines[name, number] = next_line[name]
        next_line[name] += lines

    def place(name: str, number: int, line: int) -> str:
        unit = "row" if forms[name].is_parquet else "line"
        return f"{name}, {unit} {first_lines[name, number] + line}"

    problems = tally.collected("problems")
    for name, number, bad in problems:
        problem = f"{place(name, number, bad.line)}: {bad.reason}: '{printable(bad.text, 100)}'"
        if bad.fatal:
            raise InputError(problem)
        if tally["rejected"] > max_bad_records:
            remedy = "Mend it, or skip such records with --max_bad_records N"
            if max_bad_records:
                remedy = f"That is the first of more than --max_bad_records {max_bad_records}"
            raise InputError(f"{problem}. {remedy}")

    expect("bytes listed and read", tally["bytes listed"], tally["bytes read"])
    warnings: dict[tuple[str, str], str] = {}
    for name, number, line, example, template in tally.collected("remarks"):
        remark = template.format(f"'{printable(example, 60)}'")
        warnings.setdefault((name, template), f"{place(name, number, line)}: {remark}")
    records = tally.family("records")
    for name, form in forms.items():
        if form.declared_records not in (None, records[name]):
            raise InputError(
                f"{name} declares {form.declared_records:,} entries and holds {records[name]:,}: "
                "it is cut short or damaged"
            )
        if records[name] < (form.announced_records or 0):
            warnings[name, ""] = (
                f"{name} announces {form.announced_records:,} edges and holds "
                f"{records[name]:,} records; it may be cut short"
            )
    notes = describe_forms(list(forms.items()))
    notes += [warning(text) for text in warnings.values()][:_MOST_NOTES]
    if tally["rejected"]:
        notes.append(warning(f"bad records skipped: {tally['rejected']:,}"))
    if not any(records.values()):
        notes.append(warning("the input is empty: it holds no records"))
    with_bad = {(name, number): first_lines[name, number] for name, number, _ in problems}
    started = tally.peaks["started, ms"] / 1000
    return ReadAccount(started, sum(records.values()), tally["rejected"], tuple(notes), with_bad)


def _check_columns_agree(forms: dict[str, Form]) -> None:
    """Of part files often the first alone has the header that says where the ids are."""
    named = {
        (form.delimiter, form.width): (name, form.columns)
        for name, form in forms.items()
        if form.columns_from_header
    }
    for name, form in forms.items():
        other, columns = named.get((form.delimiter, form.width), (name, form.columns))
        has_records = form.estimated_records and not form.is_parquet
        if has_records and not form.columns_from_header and columns != form.columns:
            raise InputError(
                f"{name} has no header, and that of {other} puts the ids in columns "
                f"{columns[0] + 1},{columns[1] + 1}: say which hold them with --columns"
            )
