"""Where in a stream each term, anomaly and signal state occurs, in fixed memory."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

_BINS = 512


class Timeline:
    """Counts the samples that each lane covers, in bins that widen as the stream grows."""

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
