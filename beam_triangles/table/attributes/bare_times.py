"""Stops a job that would take years, steps or numbers of days for seconds since 1970."""

import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.errors import InputError, printable
from beam_triangles.periods import Periods, period_word
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.table.schema import Attribute
from beam_triangles.table.values.number_styles import PLAIN_NUMBER
from beam_triangles.table.values.time_formats import SURELY_SECONDS, USUAL_FORMATS
from beam_triangles.table.values.time_patterns import Instant

_SHORTEST_SPAN = 3600  # Ten years of a spreadsheet's days would be an hour of seconds.


class _Count(CounterName):
    MINUS_LEAST, GREATEST = range(2)


def guesses_seconds(column: Attribute) -> bool:
    """Say whether numbers in this column would be read as seconds by default."""
    return column.notation.time_formats == USUAL_FORMATS and not column.period


def check_against(limits: Sequence[Instant], title: str, cells: Sequence[str]) -> None:
    """Refuse to compare a sample of small numbers with a later date, as all would come before."""
    seconds = [float(cell) for cell in cells if re.fullmatch(PLAIN_NUMBER, cell.strip())]
    is_later = any(limit.seconds >= SURELY_SECONDS for limit in limits)
    if is_later and any(seconds) and max(map(abs, seconds)) < SURELY_SECONDS:
        _refuse(title, min(seconds), max(seconds), "in early 1970")


def note_range(counters: Counters, seconds: Sequence[int]) -> None:
    if seconds:
        counters.peak(_Count.MINUS_LEAST, -min(seconds))
        counters.peak(_Count.GREATEST, max(seconds))


def check_periods(counters: Counters, options: ReadOptions) -> None:
    """Refuse small numbers that span no two periods. Only the whole input can show that."""
    if _Count.GREATEST not in counters.peaks or options.time_format or not options.every:
        return
    least, greatest = -counters.peaks[_Count.MINUS_LEAST], counters.peaks[_Count.GREATEST]
    first, last = Periods(options.every).numbers(np.array([least, greatest]))
    is_short = first == last or greatest - least < _SHORTEST_SPAN
    if is_short and max(-least, greatest) < SURELY_SECONDS:
        title = printable(str(options.period_column))
        _refuse(title, least, greatest, f"within one {period_word(options.every)} of 1970")


def _refuse(title: str, least: float, greatest: float, when: str) -> NoReturn:
    raise InputError(
        f"{title} has numbers from {least:.10g} to {greatest:.10g}, which as seconds all lie "
        f"{when}: say what they are with --time_format s, excel, julian or a pattern such as %Y"
    )
