"""The latest samples of a feed, from which the waveform around an anomaly is cut."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex.arrays.frames import Frames
from edgelex.events import AnomalyEvent

_RING_FRAMES = 1 << 16
_MAX_WAVEFORM_FRAMES = 1 << 13
_MARGIN_S = 2.0
_MARGIN_FRAMES = (200, 2000)


@dataclass(frozen=True)
class Waveform:
    """`frames` is (count, channels), NaN where a sample was missing."""

    first_sample: int
    frames: NDArray[np.float32]


def span_around(anomaly: AnomalyEvent, rate_hz: float | None) -> tuple[int, int]:
    """The samples worth keeping: the anomaly with a margin, or of a long one its peak."""
    margin = int(np.clip(_MARGIN_S * (rate_hz or 0), *_MARGIN_FRAMES))
    start, end = anomaly.sample - margin, anomaly.end + margin
    if end - start > _MAX_WAVEFORM_FRAMES:
        start = max(
            start, min(anomaly.peak - _MAX_WAVEFORM_FRAMES // 2, end - _MAX_WAVEFORM_FRAMES)
        )
        end = start + _MAX_WAVEFORM_FRAMES
    return start, end


class History:
    """A ring of fixed size that holds the samples from `start` up to `end`."""

    def __init__(self, channels: int) -> None:
        self._ring = np.full((_RING_FRAMES, channels), np.nan, np.float32)
        self.start = self.end = 0

    def add(self, first_sample: int, frames: Frames) -> None:
        if first_sample != self.end:
            self.start = first_sample
        self.end = first_sample + len(frames)
        self.start = max(self.start, self.end - _RING_FRAMES)
        at = first_sample % _RING_FRAMES
        fits = _RING_FRAMES - at
        with np.errstate(over="ignore"):
            self._ring[at : at + len(frames)] = frames[:fits]
            if len(frames) > fits:
                self._ring[: len(frames) - fits] = frames[fits:]

    def cut(self, start: int, end: int) -> Waveform:
        """What is held of [start, end), or if all of that has gone, as much of what followed."""
        if end <= self.start:
            end += self.start - start
        start, end = max(start, self.start), min(end, self.end)
        return Waveform(start, self._ring[np.arange(start, end) % _RING_FRAMES])
