"""The one grammar of sizes and times: a number, or numbers that each have a unit.

Case and the spaces around a unit do not matter. Each function returns None for other text.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal

SECONDS_IN = {
    spelling: seconds
    for seconds, spellings in (
        (1e-9, "ns nsec nanos nanosecond nanoseconds"),
        (1e-6, "us \u00b5s \u03bcs usec micros microsecond microseconds"),
        (1e-3, "ms msec msecs millis millisecond milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "d day days"),
        (604800.0, "w week weeks"),
    )
    for spelling in spellings.split()
}

_NUMBER = re.compile(r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?")
_PART = re.compile(rf"({_NUMBER.pattern}) *([^\W\d_]+) *")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")
_MAX_BYTES = 2**63


def parse_number(text: object) -> float | None:
    """`100`, `0.5` or `1e6`, with no sign and no unit."""
    return _total(text, {})


def parse_size(text: object, *, bare_k: Literal[1000, 1024]) -> int | None:
    """The bytes in `20000`, `8KiB` or `1.5GB`. A bare k, M, G or T is a power of `bare_k`."""
    bytes_in = {"b": 1} | {
        prefix + suffix: base**power
        for power, prefix in enumerate("kmgt", 1)
        for suffix, base in (("", bare_k), ("b", 1000), ("i", 1024), ("ib", 1024))
    }
    size = _total(text, bytes_in)
    return int(size) if size is not None and size < _MAX_BYTES else None


def parse_time(text: object, unit: str = "s") -> float | None:
    """`90s`, `1h30min` or `1:30:00`, counted in `unit`, which is also that of a bare number."""
    unit_s = SECONDS_IN[unit]
    if clock := _CLOCK.fullmatch(str(text).strip()):
        return (float(clock[1] or 0) * 3600 + float(clock[2]) * 60 + float(clock[3])) / unit_s
    return _total(text, {name: seconds / unit_s for name, seconds in SECONDS_IN.items()})


def _total(text: object, units: Mapping[str, float]) -> float | None:
    spelled = str(text).strip().lower()
    if _NUMBER.fullmatch(spelled):
        return float(spelled)
    total, at = 0.0, 0
    while (part := _PART.match(spelled, at)) and part[2] in units:
        total, at = total + float(part[1]) * units[part[2]], part.end()
    return total if spelled and at == len(spelled) else None
