"""The heart rate of the last hours, in fixed memory."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from edgelex.web.pictures import plain

_BIN_S = 5.0
_MOST_BINS = 4320  # Six hours.
_LEAST_BINS = 120
_MOST_POINTS = 240


@dataclass(slots=True)
class _Bin:
    number: int
    low: float = math.inf
    high: float = -math.inf
    total: float = 0.0
    count: int = 0

    def add(self, low: float, high: float, total: float, count: int) -> None:
        self.low, self.high = min(self.low, low), max(self.high, high)
        self.total += total
        self.count += count


class RateTrend:
    """Times are seconds on any one axis. A rate older than the newest bin joins that bin."""

    def __init__(self) -> None:
        self._bins: deque[_Bin] = deque(maxlen=_MOST_BINS)

    def add(self, time_s: float, rate_bpm: float) -> None:
        number = int(time_s // _BIN_S)
        if not self._bins or number > self._bins[-1].number:
            self._bins.append(_Bin(number))
        self._bins[-1].add(rate_bpm, rate_bpm, rate_bpm, 1)

    def picture(self, now_s: float) -> dict[str, Any]:
        """Points of `step_s` each, from `first_s` up to now. One with no rate is None."""
        last = int(now_s // _BIN_S)
        held = [one for one in self._bins if last - _MOST_BINS < one.number <= last]
        first = min(held[0].number if held else last, last + 1 - _LEAST_BINS)
        width = -(-(last + 1 - first) // _MOST_POINTS)
        points = [_Bin(number) for number in range(first // width, last // width + 1)]
        for one in held:
            points[one.number // width - first // width].add(
                one.low, one.high, one.total, one.count
            )
        return {
            "first_s": points[0].number * width * _BIN_S,
            "step_s": width * _BIN_S,
            "low": plain([point.low for point in points]),
            "mean": [round(p.total / p.count, 1) if p.count else None for p in points],
            "high": plain([point.high for point in points]),
        }
