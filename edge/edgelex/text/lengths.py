"""Lengths and positions as people write them: samples when bare, time with a unit."""

from __future__ import annotations

import math
import numbers

from edgelex.errors import InputError
from edgelex.text.quantities import SECONDS_IN, parse_number, parse_time

_MAX_SAMPLES = 2**62


def parse_length(text: str | int, rate_hz: float | None) -> int:
    """Returns the samples in `100`, `0.8s`, `5min`, `1h30min` or `1:30:00`."""
    if (isinstance(text, numbers.Real) and text < 0) or str(text).lstrip().startswith("-"):
        raise InputError(f"{text} is negative. A length or position counts up from 0.")
    if (samples := parse_number(text)) is not None:
        if math.isfinite(samples) and not samples.is_integer():
            raise InputError(
                f"{text} is not a whole number of samples. For a time, add a unit, as in {text}s."
            )
    else:
        seconds = parse_time(text)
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


def format_duration(seconds: float) -> str:
    """A duration to three figures, in the largest unit of which it holds at least two."""
    for unit in ("days", "h", "min"):
        if seconds >= 2 * SECONDS_IN[unit]:
            amount = seconds / SECONDS_IN[unit]
            return f"{amount:,.0f} {unit}" if amount >= 100 else f"{amount:.3g} {unit}"
    return f"{seconds:.3g} s"
