"""Audits the reading: all that was listed was planned, and all that was planned was read."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from beam_triangles.engine.counters import Counters, expect
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.table.attributes import bare_times
from beam_triangles.table.columns_read import TIME_ROLE, TYPE_NAMES, ColumnRead
from beam_triangles.table.reading.tally import ReadCount, SplitId
from beam_triangles.table.where.condition import ValueType


class ReadSummary(NamedTuple):
    started: float
    records: int
    rejected: int
    filtered: int  # `--where` dropped so many of the records.
    weight: float  # The records that were passed on weigh so much.
    expanded: int = 0  # Lists of ids made so many more edges than there were records.
    text_groups: Sequence[int] = ()  # These columns of `--group_by` hold more than integers.
    columns: Sequence[ColumnRead] = ()
    part: str = ""  # This names the first part, for an input that has no path.
    notes: tuple[str, ...] = ()  # They say how the input was read, and give any warnings.
    first_lines: Mapping[SplitId, int] = {}  # Only the splits that have bad records are here.
    notes_if_directed: Sequence[str] = ()  # These too wait for the command.
    error_if_one_mode: str = ""  # It waits for the command, which `ReadEdges` does not know.

    @property
    def has_bare_times(self) -> bool:
        """Tell whether `--time` was read as plain numbers."""
        number = TYPE_NAMES[ValueType.NUMBER]
        return any(each.role == TIME_ROLE and each.type == number for each in self.columns)

    @property
    def passed_on(self) -> int:
        """Return the number of edges that the records which were kept have made."""
        return self.records - self.rejected - self.filtered + self.expanded


def audit_input(counters: Counters, options: ReadOptions) -> ReadSummary:
    """Check the sums, and return the totals. Bad records are left for the caller to report."""
    splits = counters[ReadCount.SPLITS_PLANNED]
    listed, opened = counters[ReadCount.PARTS_LISTED], counters[ReadCount.PARTS_PLANNED]
    expect("parts listed and opened", listed, opened)
    expect("splits planned and read", splits, counters[ReadCount.SPLITS_READ])
    expect("distinct splits read", splits, len(counters.collected(ReadCount.SPLITS)))
    # A runner may list a table again, long after the first time.
    expect("snapshots read", min(splits, 1), len(counters.collected(ReadCount.SNAPSHOTS)))
    rejected = sum(counters.family(ReadCount.REJECTED).values())
    has_fatal = any(bad.fatal for _, bad in counters.collected(ReadCount.PROBLEMS))
    if rejected <= options.max_bad_records and not has_fatal:  # Otherwise readers stop early.
        listed, read = counters[ReadCount.BYTES_LISTED], counters[ReadCount.BYTES_READ]
        expect("bytes listed and read", listed, read)
        bare_times.check_periods(counters, options)
    return ReadSummary(
        started=counters.peaks.get(ReadCount.STARTED_MS, time.time() * 1000) / 1000,
        records=sum(counters.family(ReadCount.RECORDS).values()),
        rejected=rejected,
        filtered=counters[ReadCount.FILTERED],
        weight=counters.amount(ReadCount.WEIGHT),
        expanded=counters[ReadCount.EXPANDED],
        text_groups=counters.collected(ReadCount.TEXT_GROUPS),
    )
