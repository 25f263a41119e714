"""A stream's latest samples and anomalies, in fixed memory."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgelex.arrays.frames import Frames
from edgelex.events import AnomalyEvent, Event, SignalEvent
from edgelex.store.history import History, Waveform, span_around

_MOST_SPANS = 1024  # More than fit in the history.


class Recent:
    """Cuts the waveform around each anomaly, once the samples after it have arrived."""

    def __init__(self, channels: int, rate_hz: float | None) -> None:
        self.samples = History(channels)
        self._rate_hz = rate_hz
        self._waiting: deque[AnomalyEvent] = deque(maxlen=_MOST_SPANS)
        self._abnormal: deque[tuple[int, int]] = deque(maxlen=_MOST_SPANS)
        self._bad_since: int | None = None

    @property
    def waiting(self) -> Sequence[AnomalyEvent]:
        """The anomalies that `ripe` has not given yet."""
        return self._waiting

    def add(self, first_sample: int, frames: Frames, events: Sequence[Event]) -> None:
        if len(frames):
            self.samples.add(first_sample, frames)
        for event in events:
            if isinstance(event, AnomalyEvent):
                self._waiting.append(event)
                self._abnormal.append((event.sample, event.end))
            elif isinstance(event, SignalEvent):
                if self._bad_since is not None:
                    self._abnormal.append((self._bad_since, event.sample))
                self._bad_since = None if event.state == "ok" else event.sample

    def ripe(self, *, ended: bool = False) -> list[AnomalyEvent]:
        """Hands over the anomalies whose waveform is complete, or all once the stream has ended."""
        ripe = []
        while self._waiting and (
            ended or span_around(self._waiting[0], self._rate_hz)[1] <= self.samples.end
        ):
            ripe.append(self._waiting.popleft())
        return ripe

    def waveform(self, anomaly: AnomalyEvent) -> Waveform:
        return self.samples.cut(*span_around(anomaly, self._rate_hz))

    def normal(self) -> NDArray[np.float32]:
        """The samples held, with NaN over every anomaly and every spell of bad signal."""
        held = self.samples.cut(self.samples.start, self.samples.end)
        ongoing = [] if self._bad_since is None else [(self._bad_since, self.samples.end)]
        for span in [*self._abnormal, *ongoing]:
            start, end = (max(sample - held.first_sample, 0) for sample in span)
            held.frames[start:end] = np.nan
        return held.frames
