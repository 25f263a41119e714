"""What the page shows of one feed. The loop's thread writes it, and browsers' threads read it."""

import dataclasses
import itertools
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgelex._core.monitor import TermView
from edgelex._core.tree import Forecast
from edgelex.alarm_board import ShownAlarm
from edgelex.arrays.frames import Frames
from edgelex.conditions import CODES
from edgelex.events import AlarmEvent, AnomalyEvent, BeatEvent, Event, SegmentEvent
from edgelex.model import lanes_of, main_channel_of
from edgelex.sinks.base import Chunk, FeedStatus
from edgelex.store.history import History, Waveform
from edgelex.web.alarm_history import AlarmHistory
from edgelex.web.pictures import (
    anomaly_picture,
    outline,
    plain,
    strip_picture,
    term_picture,
    title_of,
)
from edgelex.web.rate_trend import RateTrend
from edgelex.web.recent import Recent, has_beats, shown_samples

MOST_ANOMALIES = 50
_MOST_MARKS = 400
_OUTLINE_POINTS = 240
_BEAT_REACH_S = 0.5
_SWING_WEIGHT = 0.1
_LEAST_STALL_S = 5.0
_FORECAST_SHARE = 1 / 8  # Of the samples shown: the coming beat or cycle.
_FORECAST_EVERY_S = 0.12
_WATCHED_S = 5.0  # Forecasts are made only this long after a browser's request.
_MOST_ALARM_SAMPLES = 1 << 14


class FeedView:
    def __init__(self, feed: FeedStatus) -> None:
        self.feed = feed
        self._lock = threading.Lock()
        self._recent: Recent | None = None
        self._alarm = History(1)
        self._alarms = AlarmHistory()
        self._trend = RateTrend()
        self._origin_s: float | None = None
        self._stalled_s = 0.0
        self._swings: list[float | None] = []
        self._origins: dict[tuple[int, int], float | None] = {}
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
            self._set_clock(first_sample + len(frames))

    def add_chunk(self, chunk: Chunk) -> None:
        with self._lock:
            if len(chunk.frames) or self.feed.heartbeat_s:
                self._set_clock(max(self.feed.next_sample, chunk.first_sample + len(chunk.frames)))
            self._note(chunk.events)
            if self._recent is None and not len(chunk.frames):
                return
            recent = self._recent_for(chunk.frames)
            recent.follow(self.feed.model)
            recent.add(chunk.first_sample, chunk.frames, chunk.events)
            if count := len(chunk.frames):
                alarm = chunk.trace.alarm.astype(float) if chunk.trace else np.full(count, np.nan)
                self._alarm.add(chunk.first_sample, alarm[:, None])
            self._anomalies.extend((event, recent.waveform(event)) for event in recent.ripe())
            self._learn_swings(recent.samples, chunk.events)
            for raised in recent.ripe_alarms():
                if entry := self._alarms.find(raised.condition, raised.sample):
                    entry.strip = recent.waveform(raised)
        now_s = time.monotonic()
        monitor = self.feed.monitor
        is_watched = now_s - self._asked_s < _WATCHED_S
        if monitor and is_watched and now_s - self._forecast_s >= _FORECAST_EVERY_S:
            self._forecast_s = now_s
            horizon = round(_FORECAST_SHARE * self._shown_samples())
            self._forecast = monitor.next_sample, monitor.forecast(horizon)

    def add_strip(self, raised: AlarmEvent, strip: Waveform) -> None:
        with self._lock:
            if entry := self._alarms.find(raised.condition, raised.sample):
                entry.strip = strip

    def refresh_terms(self) -> None:
        if self.feed.monitor and self._wants_terms:
            self._wants_terms = False
            self._terms = self.feed.monitor.terms()

    def status(self) -> dict[str, Any]:
        feed = self.feed
        last_s, until = feed.last_sample_s, feed.board.silenced_until
        return {
            "name": feed.name,
            "phase": feed.phase,
            "signal": feed.signal,
            "silent_s": None if last_s is None else round(time.monotonic() - last_s, 2),
            "heartbeat_s": feed.heartbeat_s,
            "learned": feed.learned_share,
            "rate_hz": feed.rate_hz,
            "channels": feed.channels,
            "units": feed.units,
            "model": feed.model and feed.model.id,
            "profile": feed.model and feed.model.profile,
            "has_beats": has_beats(feed.model) or feed.rate_bpm is not None,
            "main": main_channel_of(feed.model) if feed.model else 0,
            "has_lanes": bool(feed.model and lanes_of(feed.model)),
            "samples": feed.samples,
            "dropped": feed.dropped,
            "bad_lines": feed.bad_lines,
            "anomalies": feed.anomalies,
            "rate_bpm": feed.rate_bpm,
            "origin_s": self._origin_s,
            "swings": self._swings,
            "alarms": [self._describe(alarm) for alarm in feed.board.shown()],
            "silenced_s": until and max(until - time.time(), 0.0),
        }

    def glance(self) -> dict[str, Any]:
        """The main channel's outline and latest value, and the rate's trend."""
        with self._lock:
            held = self._recent and self._recent.samples
            if not held:
                return {"line": [], "value": None, "trend": None}
            shown = self._shown_samples()
            frames = held.cut(held.end - shown, held.end).frames
            trend = self._trend_picture()
        channel = main_channel_of(self.feed.model) if self.feed.model else 0
        values = np.full(shown, np.nan)
        values[shown - len(frames) :] = frames[:, min(channel, frames.shape[1] - 1)]
        return {
            "line": outline(values, _OUTLINE_POINTS),
            "value": plain(values[-1:])[0],
            "trend": trend,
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
        """The vocabulary, the rate's trend, and the latest alarms and anomalies, newest first."""
        self._wants_terms = True
        with self._lock:
            anomalies = [self._dated(event) for event in reversed(self._listed())]
            alarms = [entry.describe() for entry in self._alarms.newest_first()]
            trend = self._trend_picture()
        return {
            "terms": [term_picture(t.number, t.count, t.normal, t.waveform) for t in self._terms],
            "anomalies": anomalies,
            "alarms": alarms,
            "trend": trend,
        }

    def anomaly(self, sample: int, end: int) -> dict[str, Any] | None:
        """The picture of a listed anomaly."""
        with self._lock:
            if (recent := self._recent) is None:
                return None
            unripe = ((event, recent.waveform(event)) for event in recent.waiting)
            for event, waveform in itertools.chain(self._anomalies, unripe):
                if (event.sample, event.end) == (sample, end):
                    normal, found, fields = recent.normal(), waveform, self._dated(event)
                    break
            else:
                return None
        return anomaly_picture(fields, found, normal)

    def alarm(self, condition: str, sample: int) -> dict[str, Any] | None:
        """A listed alarm with its strip, or as much of that as has come."""
        with self._lock:
            entry = self._alarms.find(condition, sample)
            strip = entry and (
                entry.strip or (self._recent and self._recent.waveform(entry.raised))
            )
            if not entry or not strip:
                return None
            fields = entry.describe()
        return fields | strip_picture(strip)

    def samples_of(self, alarm: ShownAlarm) -> list[Frames]:
        """An active alarm's latest samples, and its strip if that is older."""
        with self._lock:
            entries = [
                e for e in self._alarms.newest_first() if e.raised.condition == alarm.condition
            ]
            if self._recent is None:
                return []
            held = self._recent.samples
            strips = [entry.strip or self._recent.waveform(entry.raised) for entry in entries[:1]]
            first = strips[0].first_sample if strips else held.start
            latest = held.cut(max(first, held.end - _MOST_ALARM_SAMPLES), held.end)
        parts = [*(strip for strip in strips if strip.first_sample < latest.first_sample), latest]
        return [part.frames.astype(float) for part in parts if len(part.frames)]

    def _note(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, BeatEvent | SegmentEvent):
                self._marks.append(event)
            if isinstance(event, BeatEvent) and event.rate_bpm:
                self._trend.add(event.time + self._stalled_s, event.rate_bpm)
            elif isinstance(event, AlarmEvent):
                self._alarms.add(event, self._origin_s)
            elif isinstance(event, AnomalyEvent):
                self._origins[event.sample, event.end] = self._origin_s
                if len(self._origins) > MOST_ANOMALIES:
                    del self._origins[next(iter(self._origins))]

    def _learn_swings(self, samples: History, events: Sequence[Event]) -> None:
        """Each channel's range over a normal beat. No chart zooms in further than that, or the
        noise of a heart that has stopped would fill it and look like fibrillation."""
        beats = [e for e in events if isinstance(e, BeatEvent) and e.label == "normal"]
        if beats and beats[-1].rate_bpm:
            reach = round(_BEAT_REACH_S * (self.feed.rate_hz or 1)) + 1
            frames = samples.cut(beats[-1].sample - reach, beats[-1].sample + reach).frames
            if len(frames):
                swings = np.ptp(frames.astype(np.float64), axis=0)
                old = np.array(self._swings or swings, np.float64)
                moved = old + _SWING_WEIGHT * (swings - old)
                self._swings = plain(np.where(np.isnan(moved), np.fmax(old, swings), moved))

    def _set_clock(self, next_sample: int) -> None:
        """Sample numbers stand still while a port is gone, so the clock is set at each arrival."""
        if self.feed.live and (rate_hz := self.feed.rate_hz):
            origin_s = time.time() - next_sample / rate_hz
            if self._origin_s and origin_s - self._origin_s > max(_LEAST_STALL_S, 3 / rate_hz):
                self._stalled_s += origin_s - self._origin_s
            self._origin_s = origin_s

    def _trend_picture(self) -> dict[str, Any] | None:
        """Its `first_s` is on the axis of the present sample numbers."""
        feed = self.feed
        if not has_beats(feed.model) or not feed.rate_hz:
            return None
        now_s = time.time() - self._origin_s if self._origin_s else feed.next_sample / feed.rate_hz
        picture = self._trend.picture(now_s + self._stalled_s)
        return picture | {"first_s": picture["first_s"] - self._stalled_s}

    def _dated(self, event: AnomalyEvent) -> dict[str, Any]:
        return event.to_dict() | {"origin_s": self._origins.get((event.sample, event.end))}

    def _describe(self, alarm: ShownAlarm) -> dict[str, Any]:
        """`age_s` is by this machine's clock, which a browser's need not agree with."""
        return {
            **dataclasses.asdict(alarm),
            "title": title_of(alarm.condition),
            "rank": CODES.index(alarm.condition) if alarm.condition in CODES else len(CODES),
            "age_s": max(time.time() - alarm.began_at, 0.0),
            "may_be_normal": bool(self.feed.call_normal) and alarm.condition == "abnormal",
        }

    def _recent_for(self, frames: Frames) -> Recent:
        if self._recent is None:
            self._recent = Recent(frames.shape[1], self.feed.rate_hz)
        return self._recent

    def _listed(self) -> list[AnomalyEvent]:
        waiting = self._recent.waiting if self._recent else ()
        return [*(event for event, _ in self._anomalies), *waiting][-MOST_ANOMALIES:]

    def _shown_samples(self) -> int:
        return shown_samples(self.feed.model, self.feed.rate_hz)
