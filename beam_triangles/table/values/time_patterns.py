"""Reads one time by a `strptime` pattern, in English, whatever the machine's locale and zone."""

import functools
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

MONTHS = (
    "jan(?:uary)? feb(?:ruary)? mar(?:ch)? apr(?:il)? may june? july? aug(?:ust)? "
    "sep(?:t(?:ember)?)? oct(?:ober)? nov(?:ember)? dec(?:ember)?"
).split()
WEEKDAYS = (
    "mon(?:day)? tue(?:s(?:day)?)? wed(?:nesday)? thu(?:r(?:s(?:day)?)?)? fri(?:day)? "
    "sat(?:urday)? sun(?:day)?"
).split()
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_FENCE = "§"  # It keeps the number that replaces a name apart from the digits beside it.


class Instant(NamedTuple):
    seconds: int  # They count from 1970, in UTC.
    nanos: int


class _Portable(NamedTuple):
    """Holds a pattern with no names in it, and says how a text is rewritten to fit that."""

    pattern: str
    names: tuple[re.Pattern[str], ...]  # Each name becomes the number of its group.
    ending: str = ""


def read_by_pattern(text: str, pattern: str) -> Instant | None:
    portable = _portable(pattern)
    for names in portable.names:
        text = names.sub(lambda found: f"{_FENCE}{found.lastindex}{_FENCE}", text)
    try:
        moment = datetime.strptime(text.strip() + portable.ending, portable.pattern)
    except ValueError:
        return None
    since = (moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)) - _EPOCH
    return Instant(since // timedelta(seconds=1), since.microseconds * 1000)


def gives_a_year(pattern: str) -> bool:
    """Say whether a pattern is valid, and can read back the year that it has written."""
    moment = datetime(2024, 3, 14, 15, 9, 26, tzinfo=timezone.utc)
    pattern = _portable(pattern).pattern
    try:
        return datetime.strptime(moment.strftime(pattern), pattern).year == moment.year
    except (ValueError, re.error):
        return False


def any_of(names: Sequence[str]) -> re.Pattern[str]:
    """Match a whole word. The match's `lastindex` is the place of the name, counted from 1."""
    return re.compile(f"(?i)(?<![a-z])(?:{'|'.join(f'({name})' for name in names)})(?![a-z])")


@functools.cache
def _portable(pattern: str) -> _Portable:
    used, names = set(re.findall("%.", pattern)), []
    numbered: dict[str, str] = {}
    for directives, number, words in (
        (("%b", "%B"), "%m", MONTHS),
        (("%a", "%A"), "%u", WEEKDAYS),
        (("%Z",), "1", ["UTC|GMT"]),  # Python would take the machine's own zone too, as UTC.
    ):
        if used.intersection(directives):
            numbered |= dict.fromkeys(directives, f"{_FENCE}{number}{_FENCE}")
            names.append(any_of(words))
    pattern = re.sub("%.", lambda found: numbered.get(found[0], found[0]), pattern.strip())
    if used & {"%W", "%U", "%V"} and not used & {"%a", "%A", "%u", "%w", "%d", "%j"}:
        # Python ignores a week that has no day, so it is given the week's first.
        first_day = "7" if "%U" in used else "1"
        return _Portable(f"{pattern}{_FENCE}%u", tuple(names), _FENCE + first_day)
    return _Portable(pattern, tuple(names))
