"""What a monitor reports. `sample` counts input samples; `time` is seconds on the same axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from edgelex.conditions import CODES, CONDITIONS

# In the order of the core's enums; a reason's place is its bit.
LABELS = ("normal", "early", "abnormal", "unknown")
SIGNAL_STATES = ("ok", "flat", "clipped", "noisy", "lead_off", "gap", "no_beat", "disconnected")
REASONS = (
    *("shape", "rare_term", "amplitude", "level", "roughness", "stuck", "surprise"),
    *("rhythm", "pause", "fast", "slow", "run", "bigeminy", "trigeminy", "quadrigeminy"),
    *("transition", "duration"),
    *SIGNAL_STATES[1:],
    "irregular",
    "spectrum",
    "relation",
    "recurring",
    "drift",
)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at `sample`. A stream with no rate counts a sample as a second."""

    type: ClassVar[str]
    sample: int
    time: float

    def to_dict(self) -> dict[str, Any]:
        """The event as `monitor --json` prints it: fit for strict JSON."""
        values = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}
        return {"type": self.type, **values}


def _plain(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return list(value) if isinstance(value, tuple) else value


@dataclass(frozen=True, slots=True)
class SegmentEvent(Event):
    """The lexicon described [sample, end) by `term`, at `cost` bits a sample."""

    type: ClassVar[str] = "segment"
    end: int
    term: int
    new: bool
    cost: float


@dataclass(frozen=True, slots=True)
class BeatEvent(Event):
    """A heartbeat or pulse. `term` is None when its shape could not be told.

    `rate_bpm` is the present heart rate, or None where it cannot be trusted.
    """

    type: ClassVar[str] = "beat"
    term: int | None
    new: bool
    label: str
    score: float
    rate_bpm: float | None = None


@dataclass(frozen=True, slots=True)
class AnomalyEvent(Event):
    """[sample, end) is abnormal, most of all at `peak`. A `score` of 1 is the threshold."""

    type: ClassVar[str] = "anomaly"
    end: int
    peak: int
    score: float
    reasons: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class SignalEvent(Event):
    """The signal's state changed."""

    type: ClassVar[str] = "signal"
    state: str


@dataclass(frozen=True, slots=True)
class StateEvent(Event):
    """The pattern HMM was in `state` during [sample, end)."""

    type: ClassVar[str] = "state"
    end: int
    state: int
    score: float


@dataclass(frozen=True, slots=True)
class AlarmEvent(Event):
    """A `condition` that wants a person began at `sample`, or ended there if it is not `active`."""

    type: ClassVar[str] = "alarm"
    condition: str
    active: bool
    priority: str
    channels: tuple[str, ...]
    reasons: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class SummaryEvent(Event):
    """The totals of a source that has ended."""

    type: ClassVar[str] = "summary"
    samples: int
    dropped: int
    bad_lines: int
    anomalies: int


def channel_names(channels: Sequence[str]) -> tuple[str, ...]:
    """What alarms and limits call the channels: one with no name goes by its place."""
    return tuple(name or f"channel {index}" for index, name in enumerate(channels))


def _named_bits(bits: int, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(names) if bits >> bit & 1)


def make_alarm(
    sample: int,
    rate_hz: float | None,
    names: Sequence[str],
    *,
    condition: int,
    active: int,
    channels: int,
    reasons: int,
) -> AlarmEvent:
    """The alarm that the fields of a C `elx_event` stand for. `names` are the stream's channels."""
    known = CONDITIONS[CODES[condition]]
    return AlarmEvent(
        sample,
        sample / (rate_hz or 1.0),
        known.name,
        bool(active),
        known.priority,
        _named_bits(channels, channel_names(names)),
        _named_bits(reasons, REASONS),
    )


def make_event(
    kind: int,
    sample: int,
    rate_hz: float | None,
    *,
    end: int,
    peak: int,
    score: float,
    term: int,
    reasons: int,
    is_new: int,
    label: int,
    signal: int,
    rate_bpm: float | None = None,
) -> Event:
    """The finding that the fields of a C `elx_event` stand for, from this core or a device's."""
    time = sample / (rate_hz or 1.0)
    if kind == 0:
        return SegmentEvent(sample, time, end, term, bool(is_new), score)
    if kind == 1:
        known = None if term == 0xFFFFFFFF else term
        rate = round(rate_bpm, 1) if rate_bpm and rate_bpm > 0 else None
        return BeatEvent(sample, time, known, bool(is_new), LABELS[label], score, rate)
    if kind == 2:
        return AnomalyEvent(sample, time, end, peak, score, _named_bits(reasons, REASONS))
    if kind == 3:
        return SignalEvent(sample, time, SIGNAL_STATES[signal])
    return StateEvent(sample, time, end, term, score)
