"""A stream's latest samples, anomalies and alarms, in fixed memory."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgelex.arrays.frames import Frames
from edgelex.events import AlarmEvent, AnomalyEvent, Event, SegmentEvent
from edgelex.model import Model, facts_of
from edgelex.profiles import PROFILES
from edgelex.store.history import History, Waveform, span_around
from edgelex.web.normal import NormalStretches

_MOST_WAITING = 1024  # More than fit in the history.
_SHOWN_S = 8.0
_SHOWN_PERIODS = 6
_SHOWN_SAMPLES = (400, 8000)


def has_beats(model: Model | None) -> bool:
    return bool(model and PROFILES[model.profile].beats)


def shown_samples(model: Model | None, rate_hz: float | None) -> int:
    """How much of a stream makes a picture of it."""
    period = facts_of(model).get("period") if model and not has_beats(model) else None
    cycles = _SHOWN_PERIODS * period if isinstance(period, int | float) else 0
    return int(np.clip(max(_SHOWN_S * (rate_hz or 0), cycles), *_SHOWN_SAMPLES))


class Recent:
    """Cuts the waveform around each anomaly and alarm, once the samples after it have arrived."""

    def __init__(self, channels: int, rate_hz: float | None) -> None:
        self.samples = History(channels)
        self._channels, self._rate_hz = channels, rate_hz
        self._waiting: deque[AnomalyEvent] = deque(maxlen=_MOST_WAITING)
        self._raised: deque[AlarmEvent] = deque(maxlen=_MOST_WAITING)
        self._model: Model | None = None
        self._normal = NormalStretches(channels, has_beats=False)

    @property
    def waiting(self) -> Sequence[AnomalyEvent]:
        """The anomalies that `ripe` has not given yet."""
        return self._waiting

    def follow(self, model: Model | None) -> None:
        """Names the model whose events come next."""
        if model is not self._model:
            self._model = model
            self._normal = NormalStretches(self._channels, has_beats(model), model)

    def add(self, first_sample: int, frames: Frames, events: Sequence[Event]) -> None:
        if len(frames):
            self.samples.add(first_sample, frames)
        for event in events:
            if isinstance(event, AnomalyEvent):
                self._waiting.append(event)
            elif isinstance(event, AlarmEvent) and event.active:
                self._raised.append(event)
            if not isinstance(event, SegmentEvent):
                self._normal.add(event.to_dict())

    def ripe(self, *, ended: bool = False) -> list[AnomalyEvent]:
        """Hands over the anomalies whose waveform is complete, or all once the stream has ended."""
        ripe = []
        while self._waiting and (ended or self._span(self._waiting[0])[1] <= self.samples.end):
            ripe.append(self._waiting.popleft())
        return ripe

    def ripe_alarms(self, *, ended: bool = False) -> list[AlarmEvent]:
        """The same for the events that raised alarms."""
        ripe = []
        while self._raised and (ended or self._span(self._raised[0])[1] <= self.samples.end):
            ripe.append(self._raised.popleft())
        return ripe

    def waveform(self, event: AnomalyEvent | AlarmEvent) -> Waveform:
        return self.samples.cut(*self._span(event))

    def normal(self) -> NDArray[np.float32]:
        """What was normal of the samples held."""
        return self._normal.of([self.samples.cut(self.samples.start, self.samples.end)])

    def _span(self, event: AnomalyEvent | AlarmEvent) -> tuple[int, int]:
        if isinstance(event, AnomalyEvent):
            return span_around(event, self._rate_hz)
        shown = shown_samples(self._model, self._rate_hz)
        return event.sample - shown // 2, event.sample + shown
