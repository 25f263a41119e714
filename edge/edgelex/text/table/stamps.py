"""Dates and times of day as they are spelled in a cell."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache

DAY_S = 86400.0

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?<=\d)T|(?<![\d:]))(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d{1,12}))?(?!\d)"
    r"(?:\s?([ap])\.?m\b\.?)?(?: ?(?:Z|UTC|GMT))?(?: ?([+-])(\d\d):?(\d\d)?(?!\d))?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)(?:\2(\d\d?))?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_NAME_YEAR = re.compile(r"(\d\d?)\.?[- /]?([a-z]{3})[a-z]*\.?[- /,]*(\d{4}|\d\d)")
_NAME_DAY_YEAR = re.compile(r"([a-z]{3})[a-z]*\.? +(\d\d?),? +(\d{4})")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[T_ -]?([01]\d|2[0-3])([0-5]\d)?([0-5]\d(?:\.\d+)?)?Z?)?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_EPOCH = datetime(1970, 1, 1)
_AROUND = " \t\"'[],"
_LONGEST = 64


def stamp_kind(cell: str) -> str:
    """Returns "date", "clock" or "datetime" for a cell that holds one, else ""."""
    if len(cell) > _LONGEST:
        return ""
    if re.search(r"\d[T_ -]\d", cell) and is_compact_date(cell):
        return "datetime"
    day, clock = _split(cell)
    if not day:
        return "clock" if clock else ""
    if _day_number(day, True) is None and _day_number(day, False) is None:
        return ""
    return "datetime" if clock else "date"


def is_compact_date(cell: str) -> bool:
    """20250301 and 202503010900 are numbers too, so only their column's role can tell."""
    return _COMPACT.fullmatch(cell) is not None


def parse_stamp(cell: str, day_first: bool = True, short_is_minutes: bool = False) -> float:
    """Seconds since 1970, or since midnight for a bare clock; NaN if it is neither.

    A time with no zone is taken as UTC, so the result does not depend on where it is read.
    `short_is_minutes` reads a bare 12:30 as minutes and seconds, as 12:30.5 always is.
    """
    if cell[4:5] == "-" == cell[7:8]:
        try:
            moment = datetime.fromisoformat(cell)
            return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
        except (ValueError, OverflowError):
            pass
    if compact := _COMPACT.fullmatch(cell.strip(_AROUND)):
        year, month, date_of_month, hours, minutes, seconds = compact.groups("00")
        cell = f"{year}-{month}-{date_of_month} {hours}:{minutes}:{seconds}"
    day, clock = _split(cell[:_LONGEST])
    days = _day_number(day, day_first) if day else 0
    if days is None or not (day or clock):
        return math.nan
    return days * DAY_S + (_clock_seconds(clock, short_is_minutes and not day) if clock else 0.0)


def stamp_moment(cell: str, day_first: bool = True) -> datetime | None:
    """A date as it is written, in its own zone if it names one."""
    return moment_of(parse_stamp(cell, day_first), _zone_offset_s(cell))


def moment_of(seconds: float, offset_s: int | None) -> datetime | None:
    """Seconds since 1970 as a date. None within a year of then: a duration, or an unset clock."""
    if not math.isfinite(seconds) or abs(seconds) < 366 * DAY_S:
        return None
    try:
        moment = _EPOCH + timedelta(seconds=round(float(seconds), 3))
        if offset_s is None:
            return moment
        return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=offset_s)))
    except (OverflowError, ValueError):
        return None


def _zone_offset_s(cell: str) -> int | None:
    """How far a stamp's zone is ahead of UTC, if it names one."""
    clock = _split(cell[:_LONGEST])[1]
    if clock and clock[6]:
        return int(clock[6] + "1") * (int(clock[7]) * 3600 + int(clock[8] or 0) * 60)
    return 0 if re.search(r"\d ?(Z|UTC|GMT)\b", cell, re.IGNORECASE) else None


def date_orders(cells: Iterable[str]) -> list[bool]:
    """The values of `day_first` that read the most cells; one, if the order does not matter."""
    days = {_split(cell)[0] for cell in cells}
    open_to_doubt = [m[0] for m in map(_YEAR_LAST.fullmatch, days) if m and m[2] != "."]
    if not open_to_doubt:
        return [True]
    read = {
        order: sum(_day_number(day, order) is not None for day in open_to_doubt)
        for order in (True, False)
    }
    return [order for order, count in read.items() if count == max(read.values())]


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(cell)
    day = cell[: clock.start()] + cell[clock.end() :] if clock else cell
    return day.strip(_AROUND), clock


def _clock_seconds(clock: re.Match[str], short_is_minutes: bool) -> float:
    first, second, third, fraction, half, sign, zone_hours, zone_minutes = clock.groups()
    if third is None and (fraction or short_is_minutes) and not half:
        hours, minutes, seconds = 0, int(first), int(second)
    else:
        hours, minutes, seconds = int(first), int(second), int(third or 0)
    if half:
        hours = hours % 12 + (12 if half in "pP" else 0)
    total = hours * 3600 + minutes * 60 + seconds + (float("." + fraction) if fraction else 0.0)
    if sign:
        total -= int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return total


@lru_cache(maxsize=64)
def _day_number(spelled: str, day_first: bool) -> int | None:
    text = _WEEKDAY.sub("", spelled.lower())
    if match := re.fullmatch(r"(\d{1,5}) days?", text):  # pandas writes a duration so.
        return int(match[1])
    if match := _YEAR_FIRST.fullmatch(text):
        if not match[4] and (match[2] != "-" or len(match[3]) != 2):
            return None
        year, month, day = match[1], int(match[3]), match[4] or "1"
    elif match := _YEAR_LAST.fullmatch(text):
        day, named = (match[1], match[3]) if day_first else (match[3], match[1])
        year, month = match[4], int(named)
    elif (match := _DAY_NAME_YEAR.fullmatch(text)) and match[2] in _MONTHS:
        year, month, day = match[3], _MONTHS.index(match[2]) + 1, match[1]
    elif (match := _NAME_DAY_YEAR.fullmatch(text)) and match[1] in _MONTHS:
        year, month, day = match[3], _MONTHS.index(match[1]) + 1, match[2]
    else:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as in POSIX
    try:
        return (date(century + int(year), month, int(day)) - _EPOCH.date()).days
    except ValueError:
        return None
