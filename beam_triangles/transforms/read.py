"""paths -> files -> pieces -> batches of records, with an account of all that was read."""

import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import apache_beam as beam
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection, TaggedOutput

from beam_triangles import files, progress
from beam_triangles.blocks.tally import Tally
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import InputError, printable
from beam_triangles.input import account
from beam_triangles.input.form import BadRecord, Piece, Receipt
from beam_triangles.input.listing import list_inputs
from beam_triangles.input.pieces import plan_pieces, read_piece
from beam_triangles.settings import Settings, resolve
from beam_triangles.transforms.flow import MAIN, Flow, once_complete
from beam_triangles.transforms.steps import TallyingDoFn

Listing = tuple[int, int]  # files, bytes


class Edges(NamedTuple):
    """What `ReadEdges` gives. Pass it on whole, so that the reading is audited too."""

    batches: PCollection
    account: PCollection
    rejected: PCollection


def read_edges(
    start: Any, settings: Settings, workspace: Workspace, seen: Listing | None = None
) -> Edges:
    """`start` is the pipeline, or one element to wait for.

    `seen` is what the submitter found at the same paths. `rejected` holds Arrow tables.
    """
    flow = Flow(settings, workspace)
    impulse = start if isinstance(start, PCollection) else start | "Start" >> beam.Impulse()
    entries = flow.apply("List", impulse, _List(settings, seen))[MAIN]
    entries = entries | "SpreadFiles" >> beam.Reshuffle()
    pieces = flow.apply("Detect", entries, _Detect(settings))[MAIN]
    pieces = pieces | "SpreadPieces" >> beam.Reshuffle()
    parsed = flow.apply("Parse", pieces, _Parse(settings.max_bad_records), "bad")
    settled = once_complete("Settle", flow.tallies, _settle, settings.max_bad_records, workspace)
    rejected = parsed["bad"]
    if settings.max_bad_records:
        rejected = rejected | "NumberLines" >> beam.Map(_bad_record_table, AsSingleton(settled))
    return Edges(parsed[MAIN], settled, rejected)


class _List(TallyingDoFn):
    def __init__(self, settings: Settings, seen: Listing | None) -> None:
        self._paths, self._seen = settings.input, seen

    def process(self, _: bytes) -> Iterator[Any]:
        self.tally.peak("started, ms", time.time_ns() // 10**6)
        paths = resolve(self._paths)
        if not paths:
            raise InputError("--input is required")
        try:
            entries = list_inputs(paths)
        except InputError:
            if not self._seen:
                raise
            entries = []
        total = sum(entry.size for entry in entries)
        if self._seen not in (None, (len(entries), total)):
            raise InputError(
                f"the workers cannot see --input {printable(' '.join(paths))} as the submitter "
                "does: put it on a shared mount, or on hdfs://, s3:// or gs://"
            )
        self.tally.add("files listed", len(entries))
        self.tally.add("bytes listed", total)
        for entry in entries:
            yield entry, total


class _Detect(TallyingDoFn):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def process(self, listed: tuple[files.Entry, int]) -> Iterator[Any]:
        entry, total = listed
        pieces = plan_pieces(entry, self._settings)
        account.note_plan(self.tally, pieces)
        for piece in pieces:
            yield piece, piece.weight / max(total, 1)


class _Parse(TallyingDoFn):
    """Bad records do not raise here: their line numbers depend on the pieces before."""

    def __init__(self, max_bad_records: int) -> None:
        self._max_bad_records = max_bad_records

    def process(self, planned: tuple[Piece, float]) -> Iterator[Any]:
        piece, share = planned
        receipt = Receipt()
        rejected, reported = 0, 0.0
        problems: dict[bool, BadRecord] = {}  # the first fatal one, and the first other
        batches = read_piece(piece, receipt)
        while rejected <= self._max_bad_records and True not in problems:
            batch = next(batches, None)
            if receipt.bad:
                bad, receipt.bad = receipt.bad, []
                rejected += len(bad)
                for record in bad:
                    problems.setdefault(record.fatal, record)
                if rejected <= self._max_bad_records:
                    yield TaggedOutput("bad", (piece.source.name, piece.number, bad))
            if batch is None:
                break
            if len(batch.ids):
                yield batch
            progress.advance("Read", share * (receipt.share_read - reported))
            reported = receipt.share_read
        progress.advance("Read", share * (1 - reported))
        account.note_receipt(self.tally, piece, receipt, rejected, list(problems.values()))


def _settle(
    tallies: Iterable[Tally], max_bad_records: int, workspace: Workspace
) -> account.ReadAccount:
    with workspace.cleared_on_error():
        return account.settle(Tally.total(tallies), max_bad_records)


def _bad_record_table(
    found: tuple[str, int, list[BadRecord]], settled: account.ReadAccount
) -> pa.Table:
    name, number, bad = found
    return pa.table(
        {
            "file": [name] * len(bad),
            "line": [settled.first_lines[name, number] + record.line for record in bad],
            "reason": [record.reason for record in bad],
            "text": [record.text.decode("utf-8", "backslashreplace") for record in bad],
        }
    )
