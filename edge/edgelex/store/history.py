"""The latest samples of a feed, from which the waveforms of anomalies and alarms are cut."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex.arrays.frames import Frames
from edgelex.events import AnomalyEvent

_RING_FRAMES = 1 << 16
_MAX_WAVEFORM_FRAMES = 1 << 13
_MAX_STRIP_FRAMES = 1 << 14
_MARGIN_S = 2.0
_MARGIN_FRAMES = (200, 2000)


@dataclass(frozen=True)
class Waveform:
    """`frames` is (count, channels), NaN where a sample was missing."""

    first_sample: int
    frames: NDArray[np.float32]


def span_around(anomaly: AnomalyEvent, rate_hz: float | None) -> tuple[int, int]:
    """The samples worth keeping: the anomaly with a margin, or of a long one its peak."""
    margin = _margin(rate_hz)
    start, end = anomaly.sample - margin, anomaly.end + margin
    if end - start > _MAX_WAVEFORM_FRAMES:
        start = max(
            start, min(anomaly.peak - _MAX_WAVEFORM_FRAMES // 2, end - _MAX_WAVEFORM_FRAMES)
        )
        end = start + _MAX_WAVEFORM_FRAMES
    return start, end


def strip_spans(
    onset: int, raising: tuple[int, int], rate_hz: float | None
) -> list[tuple[int, int]]:
    """An alarm's samples, from before its `onset` to after the span in which it was raised.

    If those are too many, there are two spans: around the raising, and then around the onset.
    """
    margin = 2 * _margin(rate_hz)
    start, end = onset - margin, raising[1] + margin
    if end - start <= _MAX_STRIP_FRAMES:
        return [(start, end)]
    later = max(min(raising[0] - margin, end - _MAX_WAVEFORM_FRAMES), start)
    earlier = (start, min(start + _MAX_WAVEFORM_FRAMES, later))
    return [(start, end)] if earlier[1] <= onset + margin else [(later, end), earlier]


def _margin(rate_hz: float | None) -> int:
    return int(np.clip(_MARGIN_S * (rate_hz or 0), *_MARGIN_FRAMES))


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
