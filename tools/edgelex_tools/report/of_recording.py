"""The report's content from a recording, which is monitored in constant memory."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from edgelex.events import Event
from edgelex.model import Model, limits_of
from edgelex.model.limits import disabled_conditions, named_limits, read_limits
from edgelex.monitor import Monitor
from edgelex.sinks.base import MAX_CHUNK_FRAMES
from edgelex.store.history import Waveform
from edgelex.text.table.terms import StartTime
from edgelex.web.pictures import anomaly_picture, strip_picture, term_picture
from edgelex.web.recent import Recent, has_beats
from edgelex_tools.readers import RecordingStream

from .alarm_log import AlarmLog
from .elements import ElementShares
from .tally import TOP_ANOMALIES, Tally
from .timeline import Trend

_MOST_TRENDS = 16


class _Pictures:
    """Of the highest scores so far, and of the longest alarm of each kind."""

    def __init__(self, model: Model, rate_hz: float | None, log: AlarmLog) -> None:
        self.recent = Recent(len(model.channels), rate_hz)
        self.recent.follow(model)
        self.anomalies: list[dict[str, Any]] = []
        self.strips: dict[tuple[str, int], Waveform] = {}
        self._log = log

    def take_ripe(self, *, ended: bool = False) -> None:
        recent, top = self.recent, self.anomalies
        for event in recent.ripe(ended=ended):
            if len(top) < TOP_ANOMALIES or round(event.score, 6) > top[-1]["score"]:
                top.append(
                    anomaly_picture(event.to_dict(), recent.waveform(event), recent.normal())
                )
                top.sort(key=lambda picture: -picture["score"])
                del top[TOP_ANOMALIES:]
        for alarm in recent.ripe_alarms(ended=ended):
            self.strips[alarm.condition, alarm.sample] = recent.waveform(alarm)
        self.strips = {key: x for key, x in self.strips.items() if self._log.needs_strip(*key)}


def summarise_recording(
    stream: RecordingStream,
    model: Model,
    limits: Mapping[str, float] | None = None,
    disable: Sequence[str] = (),
) -> dict[str, Any]:
    """Monitors the recording whole."""
    first, channels = stream.first_sample, len(stream.channels)
    monitor = Monitor(
        model, rate_hz=stream.rate_hz, first_sample=first, limits=limits, disable=disable
    )
    seeded = {term.number: term.count for term in monitor.terms()}
    tally = Tally(first, monitor.rate_hz, has_beats(model))
    shares = ElementShares(model, monitor.rate_hz)
    pictures = _Pictures(model, monitor.rate_hz, tally.alarms)
    trends = [] if has_beats(model) else [Trend(first) for _ in stream.channels[:_MOST_TRENDS]]

    def note(first_sample: int, frames: Any, events: list[Event]) -> None:
        pictures.recent.add(first_sample, frames, events)
        for trend, values in zip(trends, frames.T, strict=False):
            trend.add(first_sample, values)
        for event in events:
            tally.add(event.to_dict())

    for chunk in stream.chunks():
        for at in range(0, len(chunk), MAX_CHUNK_FRAMES):
            frames = chunk[at : at + MAX_CHUNK_FRAMES].reshape(-1, channels)
            note(monitor.next_sample, frames, monitor.update(frames))
            shares.add(frames)
            pictures.take_ripe()
    note(monitor.next_sample, np.empty((0, channels)), monitor.flush())
    pictures.take_ripe(ended=True)

    totals = tally.finish(monitor.next_sample)
    for kind in totals["alarms"]:
        strip = pictures.strips.get((kind["condition"], kind["episodes"][0]["sample"]))
        kind["strips"] = [strip_picture(strip)] if strip else []
    terms = [
        term_picture(term.number, count, term.normal, term.waveform)
        for term in monitor.terms()
        if (count := term.count - seeded.get(term.number, 0)) > 0
    ]
    in_force = [
        *limits_of(model),
        *read_limits(limits, disable, model.profile, model.channels, limits_of(model)),
    ]
    return {
        "name": stream.name,
        "rate_hz": monitor.rate_hz,
        "channels": stream.channels,
        "units": stream.units,
        "model": model.id,
        "profile": model.profile,
        "clock": _clock(stream.start_time) if monitor.rate_hz else None,
        "samples": monitor.next_sample - first,
        "limits": named_limits(in_force, model.channels),
        "disabled": disabled_conditions(in_force),
        "trends": [trend.finish(monitor.next_sample) for trend in trends],
        "terms": sorted(terms, key=lambda term: -term["count"]),
        "anomalies": pictures.anomalies,
        **totals,
        **shares.finish(),
    }


def _clock(start: StartTime) -> dict[str, Any] | None:
    """The file's own clock, which reads the same wherever the report is opened."""
    if start is None:
        return None
    moment = start if isinstance(start, datetime) else datetime.combine(date(1970, 1, 1), start)
    return {
        "origin_s": moment.replace(tzinfo=UTC).timestamp(),
        "dated": moment is start,
        "zone": moment.tzname() or "",
    }
