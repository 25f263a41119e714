"""The true sample rate of a feed, from when its samples arrive."""

from __future__ import annotations

import statistics

_WINDOW_S = 2.0
_WINDOW_ARRIVALS = 8
_MAX_ARRIVALS = 4096
# A sketch with no clock speeds up and slows down with the length of the numbers that it prints.
_AGREEMENT = 0.15


class RateMeter:
    """Fits count against time over short windows, and believes two in a row that agree."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._times: list[float] = []
        self._totals: list[float] = []
        self._previous_hz: float | None = None

    def interrupt(self) -> None:
        """Forgets the window in progress: the feed broke off, or printed something else."""
        self._times, self._totals = [], []
        self._previous_hz = None

    def add(self, time_s: float, count: int) -> bool:
        """Notes `count` samples that had arrived by monotonic `time_s`. True on a new reading."""
        self._times.append(time_s)
        self._totals.append(self._totals[-1] + count if self._totals else 0.0)
        if len(self._times) > _MAX_ARRIVALS:
            self.interrupt()
            return False
        if len(self._times) < _WINDOW_ARRIVALS or time_s - self._times[0] < _WINDOW_S:
            return False
        latest_hz = statistics.linear_regression(self._times, self._totals).slope
        previous_hz, self._previous_hz = self._previous_hz, latest_hz
        self._times, self._totals = [time_s], [0.0]
        if previous_hz is None or abs(latest_hz - previous_hz) > _AGREEMENT * latest_hz:
            return False
        self.rate_hz = (latest_hz + previous_hz) / 2
        return True
