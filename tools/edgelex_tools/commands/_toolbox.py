"""What the host tools lend to `edgelex monitor`: recordings as sources, and training."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edgelex.arrays.frames import Frames
from edgelex.model import Model, assemble_model, sections_of, stream_of
from edgelex.profiles import GENERIC
from edgelex.service.settings import SourceSettings
from edgelex.sources.base import Description, Item, Source
from edgelex.sources.lines import with_lead_off

if TYPE_CHECKING:
    from edgelex_tools.readers import RecordingStream

log = logging.getLogger("edgelex.recordings")


class RecordingSource(Source):
    """A recording, replayed as fast as the sinks take its events."""

    def __init__(self, stream: RecordingStream) -> None:
        self._stream = stream
        self._items = self._replay()

    def foresee(self, earlier: Source | None) -> Description:
        stream = self._stream
        return Description(stream.channels, stream.units, stream.rate_hz, stream.first_sample)

    def start(self, wake: Callable[[], None]) -> None:
        log.info(self._stream.describe())

    def read(self) -> list[Item]:
        item = next(self._items, None)
        self.ended, self.bad_lines = item is None, self._stream.bad_lines
        return [] if item is None else [item]

    def stop_reading(self) -> None:
        self._items = iter(())

    def close(self) -> list[Item]:
        self.stop_reading()
        return []

    def _replay(self) -> Iterator[Item]:
        stream = self._stream
        said = stream.notes
        for note in said:
            log.info(f"  {note}")
        yield self.foresee(None)
        for chunk in stream.chunks():
            frames = chunk.reshape(len(chunk), len(stream.channels))
            yield from with_lead_off(frames.astype(float, copy=False))
        for note in stream.notes:
            if note not in said:
                log.info(f"{stream.name}: {note}")


class HostToolbox:
    """Imports each tool at its first use: a port with a model needs none of them."""

    def open_recording(self, settings: SourceSettings, model: Model | None) -> Source:
        from edgelex_tools.readers import open_recording

        stream = open_recording(
            settings.address,
            columns=settings.column or None,
            prefer=model.channels if model else (),
            assumed_rate_hz=model.rate_hz if model else None,
            rate_hz=settings.rate_hz,
            start=settings.start,
            stop=settings.stop,
            profile=settings.profile,
            separator=settings.separator,
            decimal=settings.decimal,
            date_order=settings.date_order,
            sheet=settings.sheet,
            pattern=settings.pattern,
        )
        return RecordingSource(stream)

    def profile_of(self, stream: Description) -> str:
        from edgelex_tools.training.front_end import default_profile

        profile, note = default_profile(stream.channels, stream.units, stream.rate_hz)
        if note:
            log.info(note)
        return profile

    def untrained_model(self, profile: str, stream: Description) -> Model:
        from edgelex_tools.training.model import untrained_model

        return untrained_model(profile, stream.rate_hz, stream.channels)

    def stand_in_model(self, stream: Description) -> Model:
        """Its stages learn a plain wave, and it calls no value flat or clipped."""
        model, rate_hz = _wave_model(len(stream.channels)), stream.rate_hz or 0.0
        fitted = replace(
            stream_of(model), rate_hz=rate_hz, inner_rate_hz=rate_hz, flat_s=0.0, clipped_s=0.0
        )
        stages = {tag: data for tag, data in sections_of(model).items() if tag != "STRM"}
        return assemble_model(fitted, stages, {})

    def train(self, frames: Frames, stream: Description) -> Model:
        from edgelex_tools.readers import Recording
        from edgelex_tools.training.model import train

        samples = frames[:, 0] if len(stream.channels) == 1 else frames
        start = Recording(samples, stream.rate_hz, stream.channels, stream.units, name="Its start")
        return train(start, profile=GENERIC.name)

    def extend(self, model: Model, stretches: Sequence[Frames], stream: Description) -> Model:
        from edgelex_tools.readers import Recording
        from edgelex_tools.training.model import train

        about = stream.rate_hz, stream.channels, stream.units
        more = [Recording(part, *about, name="The alarm") for part in stretches]
        return train(more, extend=model)


@functools.cache
def _wave_model(channels: int) -> Model:
    from edgelex_tools.training.model import train

    wave = np.sin(np.arange(150)[:, None] / 2.5 + np.arange(channels))
    return train(wave, profile=GENERIC.name, window=32, scales=False)
