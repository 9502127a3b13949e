"""What the submitter checks before it starts a runner, so that mistakes cost no time."""

import os
from collections.abc import Callable
from typing import NamedTuple

from beam_triangles import files
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.settings import Settings
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sinks.folder import check_free
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.dialect import Split
from beam_triangles.sources.scan import Scanner, spread_parts
from beam_triangles.sources.text.head import TYPICAL_RATIO
from beam_triangles.table.node_list import NodeScanner, node_options
from beam_triangles.table.reading.audit import describe_dialects
from beam_triangles.table.reading.files import InputSize, fingerprint

_FILES_LOOKED_AT = 8
_LARGE_FILE = 64 << 20
_TRIAL_BYTES = 16 << 20  # of a large file are unpacked, to learn how well it is compressed
_MARGIN = 1.15


class Survey(NamedTuple):
    listing: InputSize | None = None
    records: int = 0  # an estimate, on the low side
    node_listing: InputSize | None = None
    likely_share: float = 1.0  # the records that there probably are, over that estimate


def survey(settings: Settings, say: Callable[[str], None]) -> Survey:
    if settings.output:
        check_free(settings.output, settings.command, settings.overwrite)
    if settings.report:
        _check_report(settings.report)
    found = _look_at(settings, Scanner, say) if settings.input else Survey()
    found = found._replace(records=records_kept(found.records, settings))
    if settings.nodes is None:
        return found
    nodes = _look_at(node_options(settings.nodes, settings), NodeScanner, lambda _: None)
    return found._replace(node_listing=nodes.listing)


def _look_at(settings: ReadOptions, kind: type[Scanner], say: Callable[[str], None]) -> Survey:
    entries = kind(settings).files(settings.input).files
    scanner = kind(settings, spread_parts(entries))
    looked_at = entries[:_FILES_LOOKED_AT]
    splits = [split for entry in looked_at for split in scanner.plan(entry)]
    dialects = {split.part.name: split.dialect for split in splits}
    if len(looked_at) == len(entries):
        for note in describe_dialects(list(dialects.items())):
            say(note)
    size = sum(entry.size for entry in entries)
    records = sum(dialect.estimated_records for dialect in dialects.values())
    records = records * size // max(sum(entry.size for entry in looked_at), 1)
    share = _likely_share(max(splits, key=lambda split: split.part.size)) if splits else 1.0
    return Survey(fingerprint(entries), records, likely_share=share)


def _likely_share(split: Split) -> float:
    """It errs upward: batches that are sorted for too few colours must be sorted again."""
    source = split.part
    if split.dialect.format not in ("text", "jsonl"):
        return 1.0
    if not source.layers or source.member or source.size < _LARGE_FILE:
        return _MARGIN
    with open_content(source) as content:
        ratio = len(content.stream.read(_TRIAL_BYTES)) / content.stored.tell()
    return _MARGIN * ratio / TYPICAL_RATIO


def records_kept(records: int, settings: Settings) -> int:
    """On the low side: a filter may keep none."""
    return 0 if settings.where or settings.max_id is not None else int(records * settings.sample)


def _check_report(path: str) -> None:
    if files.is_local(path) and os.path.isdir(path):
        raise TrianglesError(f"--report {printable(path)} is a folder; it must name a file")
    if files.exists(path):
        with files.open_file(path) as stream:
            start = stream.read(64)
        if start and not start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise TrianglesError(
                f"--report would replace {printable(path)}, which is not a page: name another file"
            )
