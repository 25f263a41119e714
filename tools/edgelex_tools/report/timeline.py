"""What happened when in a stream, in bins that widen as it grows, and so in fixed memory."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex.web.pictures import plain

_BINS = 512
_LARGEST = 1e30  # No sum of such values overflows.


class Timeline:
    """Counts the samples that each lane covers."""

    def __init__(self, first_sample: int) -> None:
        self.first_sample = first_sample
        self._width = 1
        self._lanes: dict[Hashable, NDArray[np.float64]] = {}

    def cover(self, lane: Hashable, start: int, end: int) -> None:
        start, end = (max(sample - self.first_sample, 0) for sample in (start, end))
        self._reach(end)
        bins = self._lanes.get(lane)
        if bins is None:
            bins = self._lanes[lane] = np.zeros(_BINS)
        for index in range(start // self._width, -(-end // self._width)):
            bins[index] += min(end, (index + 1) * self._width) - max(start, index * self._width)

    @property
    def bin_samples(self) -> int:
        return self._width

    def totals(self) -> dict[Hashable, float]:
        return {lane: float(bins.sum()) for lane, bins in self._lanes.items()}

    def merge(self, lane: Hashable, into: Hashable) -> None:
        self._lanes[into] = self._lanes.get(into, 0) + self._lanes.pop(lane)

    def shares(self, lane: Hashable, end_sample: int) -> list[float]:
        """The share of each bin up to `end_sample` that the lane covers."""
        length = end_sample - self.first_sample
        self._reach(length)
        bins = self._lanes.get(lane, np.zeros(_BINS))[: -(-length // self._width)]
        return [float(f"{share:.2g}") for share in np.minimum(bins / self._width, 1)]

    def _reach(self, length: int) -> None:
        while length > _BINS * self._width:
            self._width *= 2
            for bins in self._lanes.values():
                bins[:] = np.r_[bins[::2] + bins[1::2], np.zeros(_BINS // 2)]


class Trend:
    """The lowest, mean and highest of a value in each bin."""

    def __init__(self, first_sample: int) -> None:
        self._first_sample = first_sample
        self._width = 1
        self._low, self._high = np.full((2, _BINS), np.nan)
        self._sum, self._count = np.zeros((2, _BINS))

    def hold(self, value: float, start: int, end: int) -> None:
        """One value, for all of [start, end)."""
        start, end = (max(sample - self._first_sample, 0) for sample in (start, end))
        self._reach(end)
        for index in range(start // self._width, -(-end // self._width)):
            count = min(end, (index + 1) * self._width) - max(start, index * self._width)
            self._put(index, value, value, value * count, count)

    def add(self, first_sample: int, values: NDArray[np.float64]) -> None:
        """A value for each sample. NaN is none."""
        self._reach(first_sample - self._first_sample + len(values))
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            bins = (known + first_sample - self._first_sample) // self._width
            starts = np.flatnonzero(np.diff(bins, prepend=-1))
            kept = np.clip(values[known], -_LARGEST, _LARGEST)
            low, high, total = (f.reduceat(kept, starts) for f in (np.fmin, np.fmax, np.add))
            self._put(bins[starts], low, high, total, np.diff(starts, append=len(known)))

    def finish(self, end_sample: int) -> dict[str, Any]:
        length = end_sample - self._first_sample
        self._reach(length)
        used = slice(-(-length // self._width))
        mean = self._sum / np.where(self._count, self._count, np.nan)
        lines = {"low": self._low, "mean": mean, "high": self._high}
        return {"step": self._width, **{key: plain(line[used]) for key, line in lines.items()}}

    def _put(self, at: Any, low: Any, high: Any, total: Any, count: Any) -> None:
        self._low[at] = np.fmin(self._low[at], low)
        self._high[at] = np.fmax(self._high[at], high)
        self._sum[at] += total
        self._count[at] += count

    def _reach(self, length: int) -> None:
        while length > _BINS * self._width:
            self._width *= 2
            for bins, join in ((self._low, np.fmin), (self._high, np.fmax)):
                bins[:] = np.r_[join(bins[::2], bins[1::2]), np.full(_BINS // 2, np.nan)]
            for bins in (self._sum, self._count):
                bins[:] = np.r_[bins[::2] + bins[1::2], np.zeros(_BINS // 2)]
