"""What the page shows of one feed. The loop's thread writes it, and browsers' threads read it."""

import itertools
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from edgelex._core.monitor import TermView
from edgelex._core.tree import Forecast
from edgelex.arrays.frames import Frames
from edgelex.events import AnomalyEvent, BeatEvent, SegmentEvent
from edgelex.model import facts_of
from edgelex.profiles import PROFILES
from edgelex.sinks.base import Chunk, FeedStatus
from edgelex.store.history import History, Waveform
from edgelex.web.pictures import anomaly_picture, plain, term_picture
from edgelex.web.recent import Recent

MOST_ANOMALIES = 50
_MOST_MARKS = 400
_SHOWN_S = 8.0
_SHOWN_PERIODS = 6
_SHOWN_SAMPLES = (400, 8000)
_FORECAST_SHARE = 0.02  # Of the samples shown.
_FORECAST_EVERY_S = 0.12
_WATCHED_S = 5.0  # Forecasts are made only this long after a browser's request.


class FeedView:
    def __init__(self, feed: FeedStatus) -> None:
        self.feed = feed
        self._lock = threading.Lock()
        self._recent: Recent | None = None
        self._alarm = History(1)
        self._marks: deque[BeatEvent | SegmentEvent] = deque(maxlen=_MOST_MARKS)
        self._anomalies: deque[tuple[AnomalyEvent, Waveform]] = deque(maxlen=MOST_ANOMALIES)
        self._terms: list[TermView] = []
        self._wants_terms = False
        self._forecast: tuple[int, Forecast] | None = None
        self._asked_s = self._forecast_s = -_WATCHED_S

    def add_samples(self, first_sample: int, frames: Frames) -> None:
        """Samples that no monitor has seen yet."""
        with self._lock:
            self._recent_for(frames).add(first_sample, frames, ())

    def add_chunk(self, chunk: Chunk) -> None:
        with self._lock:
            if self._recent is None and not len(chunk.frames):
                return
            recent = self._recent_for(chunk.frames)
            recent.add(chunk.first_sample, chunk.frames, chunk.events)
            if count := len(chunk.frames):
                alarm = chunk.trace.alarm.astype(float) if chunk.trace else np.full(count, np.nan)
                self._alarm.add(chunk.first_sample, alarm[:, None])
            self._marks.extend(e for e in chunk.events if isinstance(e, BeatEvent | SegmentEvent))
            self._anomalies.extend((event, recent.waveform(event)) for event in recent.ripe())
        now_s = time.monotonic()
        monitor = self.feed.monitor
        is_watched = now_s - self._asked_s < _WATCHED_S
        if monitor and is_watched and now_s - self._forecast_s >= _FORECAST_EVERY_S:
            self._forecast_s = now_s
            horizon = round(_FORECAST_SHARE * self._shown_samples())
            self._forecast = monitor.next_sample, monitor.forecast(horizon)

    def refresh_terms(self) -> None:
        if self.feed.monitor and self._wants_terms:
            self._wants_terms = False
            self._terms = self.feed.monitor.terms()

    def status(self) -> dict[str, Any]:
        feed = self.feed
        last_s = feed.last_sample_s
        return {
            "name": feed.name,
            "phase": feed.phase,
            "signal": feed.signal,
            "silent_s": None if last_s is None else round(time.monotonic() - last_s, 2),
            "learned": feed.learned_share,
            "rate_hz": feed.rate_hz,
            "channels": feed.channels,
            "units": feed.units,
            "model": feed.model and feed.model.id,
            "profile": feed.model and feed.model.profile,
            "has_beats": self._has_beats(),
            "samples": feed.samples,
            "dropped": feed.dropped,
            "bad_lines": feed.bad_lines,
            "anomalies": feed.anomalies,
        }

    def wave(self, since: int) -> dict[str, Any]:
        """The samples shown from `since` on, and the terms and anomalies among all those shown."""
        self._asked_s = time.monotonic()
        shown = self._shown_samples()
        reply = {"status": self.status(), "shown": shown, "first": 0, "lines": [], "alarm": []}
        with self._lock:
            if self._recent is None:
                return reply
            held = self._recent.samples
            oldest = max(held.end - shown, held.start)
            first = since if oldest <= since <= held.end else oldest
            frames = held.cut(first, held.end).frames
            alarm = np.full(len(frames), np.nan)
            if first < self._alarm.end:
                known = self._alarm.cut(first, min(held.end, self._alarm.end))
                at = known.first_sample - first
                alarm[at : at + len(known.frames)] = known.frames[: max(len(alarm) - at, 0), 0]
            marks = [mark for mark in self._marks if getattr(mark, "end", mark.sample) > oldest]
            spans = [(event.sample, event.end) for event in self._listed() if event.end > oldest]
        reply |= {"first": first, "lines": [plain(line) for line in frames.T], "spans": spans}
        reply |= {"alarm": plain(alarm), "marks": [mark.to_dict() for mark in marks]}
        if self._forecast:
            origin, forecast = self._forecast
            reply["forecast"] = {"first": origin, "lines": [plain(line) for line in forecast]}
        return reply

    def lists(self) -> dict[str, Any]:
        """The vocabulary, and the latest anomalies, newest first."""
        self._wants_terms = True
        with self._lock:
            anomalies = self._listed()
        return {
            "terms": [term_picture(t.number, t.count, t.normal, t.waveform) for t in self._terms],
            "anomalies": [event.to_dict() for event in reversed(anomalies)],
        }

    def anomaly(self, sample: int, end: int) -> dict[str, Any] | None:
        """The picture of a listed anomaly."""
        with self._lock:
            if (recent := self._recent) is None:
                return None
            unripe = ((event, recent.waveform(event)) for event in recent.waiting)
            for event, waveform in itertools.chain(self._anomalies, unripe):
                if (event.sample, event.end) == (sample, end):
                    normal, found = recent.normal(), waveform
                    break
            else:
                return None
        return anomaly_picture(event.to_dict(), found, normal)

    def _recent_for(self, frames: Frames) -> Recent:
        if self._recent is None:
            self._recent = Recent(frames.shape[1], self.feed.rate_hz)
        return self._recent

    def _listed(self) -> list[AnomalyEvent]:
        waiting = self._recent.waiting if self._recent else ()
        return [*(event for event, _ in self._anomalies), *waiting][-MOST_ANOMALIES:]

    def _has_beats(self) -> bool:
        model = self.feed.model
        return bool(model and PROFILES[model.profile].beats)

    def _shown_samples(self) -> int:
        model = self.feed.model
        period = facts_of(model).get("period") if model and not self._has_beats() else None
        cycles = _SHOWN_PERIODS * period if isinstance(period, int | float) else 0
        return int(np.clip(max(_SHOWN_S * (self.feed.rate_hz or 0), cycles), *_SHOWN_SAMPLES))
