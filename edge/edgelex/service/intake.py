"""A source's items on their way in: cut to --from and --to, counted, and timed."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator

import numpy as np

from edgelex.arrays.frames import Frames
from edgelex.errors import InputError
from edgelex.model import facts_of, main_channel_of, stream_of
from edgelex.service.backlog import length_of, split
from edgelex.service.settings import SourceSettings
from edgelex.sinks.base import FeedStatus
from edgelex.sources.base import Gap, Item, Source
from edgelex.sources.rate_check import ENOUGH_SAMPLES, rate_warning
from edgelex.text.lengths import parse_length
from edgelex.text.wording import counted

log = logging.getLogger(__name__)

# Crystals and resonators are within 1% of their rate; a delay() loop is not.
_RATE_TOLERANCE = 0.03
_RATE_CHANGE = 0.2
_RATE_REPEAT_S = 600.0
# A feed is a replay once it is this far ahead of twice its rate.
_LEAD_S = 1.0
_RATELESS_HZ = 2000.0
_REPLAY_PAUSE_S = 10.0
# A counter that leaps further than this is wrong, and its gap would take minutes to pass over.
_MAX_GAP = 1 << 24
_USUAL_WINDOW = 100  # For a model that has none of its own.


def span_of(settings: SourceSettings, rate_hz: float | None) -> tuple[int, float]:
    """--from and --to in samples."""
    start, stop = settings.start, settings.stop
    first = parse_length(start, rate_hz) if start else 0
    end = parse_length(stop, rate_hz) if stop else math.inf
    if end <= first:
        raise InputError(f"--to {stop} is not after --from {start or 0}. Give a later one.")
    return first, end


class Intake:
    """Keeps the counts in `status` up to date. `full` turns true when --to is reached."""

    def __init__(self, settings: SourceSettings, source: Source, status: FeedStatus) -> None:
        self._settings, self._source, self._status = settings, source, status
        self._to_skip, self._stop = 0, math.inf
        self._lead_s = 0.0
        self._warned: tuple[float, float] | None = None
        self._opening: list[Frames] | None = []
        self._opening_samples = 0
        self._first_frame: Frames | None = None
        self._varies = self.full = False

    def set_span(self, first_sample: int) -> None:
        """A recording has cut itself; a live source is cut here."""
        if self._source.live:
            self._to_skip, self._stop = span_of(self._settings, self._status.rate_hz)
        self._status.next_sample = first_sample + self._to_skip

    def admit(self, item: Item) -> Iterator[Item]:
        """Yields what is left of frames or a gap, with `status.next_sample` still at its start."""
        status = self._status
        if self._to_skip:
            skipped = min(self._to_skip, length_of(item))
            self._to_skip -= skipped
            if not length_of(item := split(item, skipped)[1]):
                return
        if self.full:
            return
        if length_of(item) >= self._stop - status.next_sample:
            item, self.full = split(item, int(self._stop) - status.next_sample)[0], True
        if isinstance(item, Gap) and item.state == "gap":
            status.dropped += item.count
            item = Gap(min(item.count, _MAX_GAP), "gap")
        elif length_of(item):
            self._count(item)
        yield item
        status.next_sample += length_of(item)

    def _count(self, item: Item) -> None:
        status, count, now = self._status, length_of(item), time.monotonic()
        status.samples += count
        if not isinstance(item, np.ndarray):
            status.missing += count
        elif not (finite := np.isfinite(item)).all():
            status.missing += count - int(finite.all(axis=1).sum())
        if isinstance(item, np.ndarray):
            self._look_at(item)
        elapsed_s = now - (status.last_sample_s or now)
        gained_s = count / (2 * (status.rate_hz or _RATELESS_HZ))
        self._lead_s = min(max(self._lead_s - elapsed_s, 0.0) + gained_s, 60 * _LEAD_S)
        status.last_sample_s = now

    def _look_at(self, frames: Frames) -> None:
        if self._opening is not None and self._opening_samples < ENOUGH_SAMPLES:
            self._opening.append(frames[:ENOUGH_SAMPLES])
            self._opening_samples += len(frames)
        if not self._varies and len(valid := frames[np.isfinite(frames).all(axis=1)]):
            if self._first_frame is None:
                self._first_frame = valid[0]
            self._varies = bool((valid != self._first_frame).any())

    def shortfall(self) -> str | None:
        """Why the running model can say nothing of the samples so far, if that is so."""
        status, model = self._status, self._status.model
        valid, needed = status.samples - status.missing, _USUAL_WINDOW
        if model and (window := facts_of(model).get("window")):
            inner_hz = stream_of(model).inner_rate_hz
            needed = round(
                window * (status.rate_hz / inner_hz if status.rate_hz and inner_hz else 1)
            )
        if valid < needed:
            return (
                f"{status.name} is too short: it gave {counted(valid, 'sample')}, and one window "
                f"takes {needed:,}. Give a longer stretch."
            )
        if not self._varies:
            return f"{status.name} is constant throughout. Check the sensor, and --column."
        return None

    def judge_opening(self) -> None:
        """Once, says so if the first heartbeats could not be at the rate in use."""
        opening, self._opening, model = self._opening, None, self._status.model
        if opening and model:
            samples = np.concatenate(opening)[:ENOUGH_SAMPLES, main_channel_of(model)]
            if warning := rate_warning(samples, self._status.rate_hz, model.profile):
                log.warning(f"{self._status.name}: {warning}")

    def patience_s(self) -> float:
        """How long a stuck sink may hold the source up: not at all, if it keeps real time."""
        status = self._status
        one_sample_s = 1 / (status.rate_hz or _RATELESS_HZ)
        ahead = self._lead_s > _LEAD_S + 16 * one_sample_s
        return self._source.patience_s if ahead or not self._source.live else 0.0

    def is_overdue(self) -> bool:
        """False during a replay's pause: it has sent those samples already."""
        last_s = self._status.last_sample_s
        return last_s is None or time.monotonic() - last_s > min(self._lead_s, _REPLAY_PAUSE_S)

    def review(self) -> None:
        """Copies the source's own counts, and warns if its true rate is not the one in use."""
        status = self._status
        if self._opening_samples >= ENOUGH_SAMPLES:
            self.judge_opening()
        status.bad_lines = self._source.bad_lines
        status.measured_rate_hz = measured_hz = self._source.measured_rate_hz
        if not measured_hz or not status.rate_hz:
            return
        if abs(measured_hz / status.rate_hz - 1) <= _RATE_TOLERANCE:
            return
        if self._warned and (
            abs(measured_hz / self._warned[0] - 1) <= _RATE_CHANGE
            or time.monotonic() - self._warned[1] < _RATE_REPEAT_S
        ):
            return
        self._warned = measured_hz, time.monotonic()
        log.warning(
            f"{status.name}: the measured rate is {measured_hz:.4g} Hz, but it is read as "
            f"{status.rate_hz:g} Hz. Unless this is a replay, give --rate {measured_hz:.4g} "
            "or --rate auto, and it is resampled."
        )
