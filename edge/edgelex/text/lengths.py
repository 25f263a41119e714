"""Lengths and positions as people write them: samples when bare, time with a unit."""

from __future__ import annotations

import math
import numbers
import re

from edgelex.errors import InputError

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

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_PART = re.compile(rf"({_NUMBER}) *([^\W\d_]+) *")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")
_MAX_SAMPLES = 2**62


def parse_length(text: str | int, rate_hz: float | None) -> int:
    """Returns the samples in `100`, `0.8s`, `5min`, `1h30min` or `1:30:00`."""
    spelled = str(text).strip().lower()
    if (isinstance(text, numbers.Real) and text < 0) or spelled.startswith("-"):
        raise InputError(f"{text} is negative. A length or position counts up from 0.")
    if re.fullmatch(_NUMBER, spelled):
        samples = float(spelled)
        if math.isfinite(samples) and not samples.is_integer():
            raise InputError(
                f"{text} is not a whole number of samples. For a time, add a unit, as in {text}s."
            )
    else:
        seconds = _seconds(spelled)
        if seconds is None:
            raise InputError(
                f"{text!r} is not a length. Give samples (100) or a time in ms, s, min, h or d "
                "(0.8s, 5min)."
            )
        if not rate_hz:
            raise InputError(
                f"{text} is a time, but the rate is not known. Give --rate, or a number of samples."
            )
        samples = seconds * rate_hz
    if not samples < _MAX_SAMPLES:
        raise InputError(f"{text} is longer than any recording. Give a smaller length.")
    return round(samples)


def _seconds(spelled: str) -> float | None:
    if clock := _CLOCK.fullmatch(spelled):
        return float(clock[1] or 0) * 3600 + float(clock[2]) * 60 + float(clock[3])
    parts = _PART.findall(spelled)
    if not parts or _PART.sub("", spelled) or any(unit not in SECONDS_IN for _, unit in parts):
        return None
    return sum(float(amount) * SECONDS_IN[unit] for amount, unit in parts)


def format_duration(seconds: float) -> str:
    """A duration to three figures, in the largest unit of which it holds at least two."""
    for unit in ("days", "h", "min"):
        if seconds >= 2 * SECONDS_IN[unit]:
            amount = seconds / SECONDS_IN[unit]
            return f"{amount:,.0f} {unit}" if amount >= 100 else f"{amount:.3g} {unit}"
    return f"{seconds:.3g} s"
