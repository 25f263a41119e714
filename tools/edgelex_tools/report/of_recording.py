"""The report's content from a recording, which is monitored in constant memory."""

from typing import Any

import numpy as np

from edgelex.events import Event
from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.sinks.base import MAX_CHUNK_FRAMES
from edgelex.web.pictures import anomaly_picture, term_picture
from edgelex.web.recent import Recent
from edgelex_tools.readers import RecordingStream

from .elements import ElementShares
from .tally import TOP_ANOMALIES, Tally


class _TopAnomalies:
    """The pictures of the highest scores so far."""

    def __init__(self, channels: int, rate_hz: float | None) -> None:
        self.recent = Recent(channels, rate_hz)
        self.pictures: list[dict[str, Any]] = []

    def take_ripe(self, *, ended: bool = False) -> None:
        for event in self.recent.ripe(ended=ended):
            if len(self.pictures) < TOP_ANOMALIES or event.score > self.pictures[-1]["score"]:
                waveform = self.recent.waveform(event)
                self.pictures.append(
                    anomaly_picture(event.to_dict(), waveform, self.recent.normal())
                )
                self.pictures.sort(key=lambda picture: -picture["score"])
                del self.pictures[TOP_ANOMALIES:]


def summarise_recording(stream: RecordingStream, model: Model) -> dict[str, Any]:
    """Monitors the recording whole."""
    monitor = Monitor(model, rate_hz=stream.rate_hz, first_sample=stream.first_sample)
    channels = len(stream.channels)
    seeded = {term.number: term.count for term in monitor.terms()}
    tally = Tally(stream.first_sample, monitor.rate_hz)
    shares = ElementShares(model, monitor.rate_hz)
    top = _TopAnomalies(channels, monitor.rate_hz)

    def note(first_sample: int, frames: Any, events: list[Event]) -> None:
        top.recent.add(first_sample, frames, events)
        for event in events:
            tally.add(event.to_dict())

    for chunk in stream.chunks():
        for at in range(0, len(chunk), MAX_CHUNK_FRAMES):
            frames = chunk[at : at + MAX_CHUNK_FRAMES].reshape(-1, channels)
            note(monitor.next_sample, frames, monitor.update(frames))
            shares.add(frames)
            top.take_ripe()
    note(monitor.next_sample, np.empty((0, channels)), monitor.flush())
    top.take_ripe(ended=True)
    terms = [
        term_picture(term.number, count, term.normal, term.waveform)
        for term in monitor.terms()
        if (count := term.count - seeded.get(term.number, 0)) > 0
    ]
    return {
        "name": stream.name,
        "rate_hz": monitor.rate_hz,
        "channels": stream.channels,
        "units": stream.units,
        "model": model.id,
        "profile": model.profile,
        "terms": sorted(terms, key=lambda term: -term["count"]),
        "anomalies": top.pictures,
        **tally.finish(monitor.next_sample),
        **shares.finish(),
    }
