"""The exports of particular devices and programs, known by their first lines."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from edgelex.text.numbers import is_number, parse_number

from .dialect import WHOLE_LINE, Dialect
from .stamps import moment_of, stamp_kind, stamp_moment

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|\brate_hz|\bfs\b|^\W*rate\b|abtastrate)"
    rf"[\W_]{{0,4}}(?:(k?)hz\W{{0,4}})?\s*{_NUMBER} ?(k?)",
    re.IGNORECASE,
)
_E4_RATES = {64: ("BVP", ""), 32: ("ACC", ""), 4: ("value", ""), 1: ("HR", "bpm")}
_TOP_LINES = 24  # An export is known by these, even with a title pasted above it.


@dataclass(frozen=True)
class Export:
    """What a known layout settles. Whatever is left at its default is found as in any table.

    `skip` lines hold no samples and no names. `signals` matches the names of the signal columns,
    `axis` that of the column to keep time by. `headings` replace the header.
    """

    skip: int = 0
    separator: str | None = None
    rate_hz: float | None = None
    headings: tuple[str, ...] = ()
    signals: str | None = None
    axis: str | None = None
    day_first: bool | None = None
    has_default: bool = True
    start_time: datetime | None = None


# Exports that one of their first lines gives away.
_MARKED = {
    # Its times are those of the radio's packets; its counter shows what was lost.
    r"\W?%OpenBCI": Export(signals=r"EXG.*|column [1-9]\d*", axis="Sample Index|column 0"),
    r"\W*phone timestamp\W+sensor timestamp": Export(axis="sensor timestamp"),  # Polar
    r"(.*[,;\t ])?\"?'(elapsed time|time|date|sample)[^']*'": Export(day_first=True),  # PhysioNet
    r"\W*sample\W+value\W+score\W+forecast": Export(signals="value.*"),  # monitor --trace
}


def recognise(lines: Sequence[str], file: str) -> Export:
    marked = (export for mark, export in _MARKED.items() if _line_with(mark, lines) is not None)
    found = _apple_watch(lines) or _opensignals(lines) or next(marked, None)
    return found or _empatica(lines, file) or _rigol(lines) or Export(has_default=False)


def stated_rate(lines: Sequence[str]) -> float | None:
    """The rate in a line such as `# Sample rate: 250 Hz`."""
    for match in filter(None, map(_STATED_RATE.search, lines)):
        return float(match[2].replace(",", ".")) * (1000 if match[1] or match[3] else 1)
    return None


def _line_with(pattern: str, lines: Sequence[str]) -> int | None:
    top = enumerate(lines[:_TOP_LINES])
    return next((n for n, line in top if re.match(pattern, line[:500], re.IGNORECASE)), None)


def _apple_watch(lines: Sequence[str]) -> Export | None:
    """Its keys are translated, so it is known by its values. The wearer's lines are skipped."""
    rate_hz = None
    for number, line in enumerate(lines[:_TOP_LINES]):
        if rate := re.search(rf"^\D+[,;\t]\W?{_NUMBER}\s?[^\W\d][^\d,;]*\W*$", line[:200]):
            rate_hz = float(rate[1].replace(",", "."))
        unit = re.search(r"^[^,;\t]+[,;\t] ?\"?\S{1,2}[V\u0412]\W*$", line[:200])
        if rate_hz and unit and re.search(r"(?<![A-Z])I\W*$", lines[number - 1]):
            values = [
                x.rstrip(",;\t ") for x in lines[number + 1 : number + 50] if x.strip(",;\t ")
            ]
            alone = all(is_number(value) for value in values)
            padded = any(x.endswith((",", ";", "\t")) for x in lines[number + 1 : number + 50])
            micro = re.search(r"\bmV", line) is None
            return Export(
                skip=number + 1,
                separator=WHOLE_LINE if alone and not padded else None,
                rate_hz=rate_hz,
                headings=("Lead I (uV)" if micro else "Lead I (mV)",),
            )
    return None


def _opensignals(lines: Sequence[str]) -> Export | None:
    at = _line_with(r"# OpenSignals", lines)
    if at is None:
        return None
    try:
        devices = sorted(
            json.loads(lines[at + 1].lstrip("# ")).values(), key=lambda d: d["position"]
        )
        headings = tuple(str(name) for device in devices for name in device["column"])
        labels = [str(label) for device in devices for label in device["label"]]
        rate_hz = float(devices[0]["sampling rate"])
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        return None
    signals = "|".join(map(re.escape, labels))
    return Export(skip=at + 2, rate_hz=rate_hz, headings=headings, signals=signals, axis="nSeq")


def _empatica(lines: Sequence[str], file: str) -> Export | None:
    """The start time, then the rate, then the samples; once for each axis."""
    filled = [(n, x) for n, x in enumerate(lines[:_TOP_LINES]) if re.match(r'[ "]*-?\d', x)][:3]
    if len(filled) < 3:
        return None
    marks = [mark for mark in (";", "\t", ", ") if mark in filled[0][1]]
    separator = marks[0][0] if marks else "," if filled[0][1].count(",") == 2 else WHOLE_LINE
    starts, rates, firsts = (Dialect(separator).cells(line) for _, line in filled)
    if not (starts and rates and firsts) or len(set(starts)) > 1 or len(set(rates)) > 1:
        return None
    start, rate, first = (parse_number(c[0].rstrip(",")) or 0 for c in (starts, rates, firsts))
    is_start = 1e9 < start < 4e9 or stamp_kind(starts[0]) == "datetime"
    if not is_start or rate not in _E4_RATES or abs(first) > 1e6:
        return None
    name, unit = _E4_RATES[int(rate)]
    for sensor, its_unit in (("EDA", "\u00b5S"), ("TEMP", "\u00b0C")):
        if rate == 4 and sensor in file.upper():
            name, unit = sensor, its_unit
    names = [f"{name} {axis}" for axis in "xyz"] if len(starts) == 3 else [name]
    headings = tuple(f"{name} ({unit})" if unit else name for name in names)
    began = moment_of(start, 0) if start > 1e9 else stamp_moment(starts[0])
    return Export(skip=filled[1][0] + 1, rate_hz=rate, headings=headings, start_time=began)


def _rigol(lines: Sequence[str]) -> Export | None:
    """An oscilloscope's two last headings stand over its first time and its step, not columns."""
    at = _line_with(r"X,.*,Start,Increment,*$", lines[:-1])
    if at is None:
        return None
    names, below = (Dialect(",").cells(line) for line in lines[at : at + 2])
    if len(below) != len(names) or not (step_s := parse_number(below[-1])):
        return None
    units = (unit.replace("Volt", "V") for unit in below[1:-2])
    headings = ("sample", *map("{} ({})".format, names[1:-2], units))
    return Export(skip=at + 2, separator=",", rate_hz=float(f"{1 / step_s:.7g}"), headings=headings)
