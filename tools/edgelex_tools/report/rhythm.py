"""The figures of a Holter summary, from a heart's events, in fixed memory."""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .timeline import Trend

# A fault of the signal or an alarm is dated back, so each beat waits for this many more.
_HELD_BEATS = 256
_MOST_SPANS = 1024
_FOR_EVER = 2**63
# An interval this many times the longest of the last few may hide a missed beat. It is the longest
# pause only if the monitor, which saw the samples, called it one.
_DOUBTFUL_RATIO = 1.75
_PAUSE_CONDITIONS = ("pause", "asystole")
# A normal-to-normal interval is within this share of the median of the last few: the usual guard
# against a missed beat, or an early one that passed for normal.
_NORMAL_TOLERANCE = 0.2
_USUAL_INTERVALS = 5
_LEAST_NORMAL_INTERVALS = 30


class _Spans:
    """Stretches of a stream, each begun and ended under a name. They are asked about in order."""

    def __init__(self) -> None:
        self._closed: deque[tuple[int, int]] = deque(maxlen=_MOST_SPANS)
        self._open: dict[str, int] = {}

    def add(self, start: int, end: int) -> None:
        self._closed.append((start, end))

    def change(self, name: str, sample: int, holds: bool) -> None:
        if (since := self._open.pop(name, None)) is not None:
            self.add(since, sample)
        if holds:
            self._open[name] = sample

    def touch(self, start: int, end: int) -> bool:
        while self._closed and self._closed[0][1] < start:
            self._closed.popleft()
        spans = [*self._closed, *((since, _FOR_EVER) for since in self._open.values())]
        return any(first <= end and last > start for first, last in spans)


@dataclass
class _Spread:
    """Welford's running variance."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)


class Rhythm:
    """Takes events in the form that `monitor --json` prints.

    An interval is *sound* if both of its beats have a label and the signal could be judged
    throughout. Only sound intervals make a mean rate, a pause or a variability.
    """

    def __init__(self, first_sample: int, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._trend = Trend(first_sample)
        self._held: deque[Mapping[str, Any]] = deque()
        self._last: Mapping[str, Any] | None = None
        self._blind, self._fibrillating, self._paused = _Spans(), _Spans(), _Spans()
        self._usual: deque[int] = deque(maxlen=_USUAL_INTERVALS)
        self._usual_normal: deque[int] = deque(maxlen=_USUAL_INTERVALS)
        self._sound, self._normal, self._steps = _Spread(), _Spread(), _Spread()
        self._last_normal: int | None = None
        self._lowest: tuple[float, int] | None = None
        self._highest: tuple[float, int] | None = None
        self._pause: tuple[int, int] | None = None
        self._run = (0, 0)
        self._longest_run = (0, 0)

    def add(self, event: Mapping[str, Any]) -> None:
        kind, sample = event["type"], event["sample"]
        if kind == "beat":
            self._held.append(event)
            if len(self._held) > _HELD_BEATS:
                self._take(self._held.popleft())
        elif kind == "signal":
            self._blind.change(kind, sample, event["state"] not in ("ok", "no_beat"))
        elif kind == "anomaly" and "pause" in event["reasons"]:
            self._paused.add(sample, event["end"])
        elif kind == "alarm":
            condition, active = event["condition"], event["active"]
            if condition == "ventricular_fibrillation":
                self._blind.change(condition, sample, active)
            elif condition == "atrial_fibrillation":
                self._fibrillating.change(condition, sample, active)
            elif condition in _PAUSE_CONDITIONS:
                self._paused.change(condition, sample, active)

    def interrupt(self) -> None:
        """No interval reaches from the beats so far to the next."""
        while self._held:
            self._take(self._held.popleft())
        self._last = None

    def finish(self, end_sample: int) -> dict[str, Any]:
        """A figure that the beats cannot give is None. Each extreme is a value and its sample."""
        self.interrupt()
        normal, steps, ms = self._normal, self._steps, 1000 / self._rate_hz
        is_enough = steps.count >= _LEAST_NORMAL_INTERVALS
        return {
            "trend": self._trend.finish(end_sample),
            "mean_bpm": 60 * self._rate_hz / self._sound.mean if self._sound.count else None,
            "lowest_bpm": self._lowest,
            "highest_bpm": self._highest,
            "longest_interval": self._pause,
            "longest_run": self._longest_run,
            "normal_intervals": normal.count,
            "sdnn_ms": ms * math.sqrt(normal.squares / (normal.count - 1)) if is_enough else None,
            "rmssd_ms": ms * math.sqrt(steps.mean) if is_enough else None,
        }

    def _take(self, beat: Mapping[str, Any]) -> None:
        last, self._last = self._last, beat
        end = beat["sample"]
        start = last["sample"] if last else end
        is_seen = end > start and not self._blind.touch(start, end)
        if is_seen and (rate := beat.get("rate_bpm")):
            self._note_rate(rate, start, end)
        self._note_run(beat, is_seen)
        labels = {beat["label"], last["label"] if last else "unknown"}
        is_sound = is_seen and "unknown" not in labels
        if is_sound:
            self._sound.add(end - start)
            if self._is_whole(start, end) and end - start > (self._pause or (0, 0))[0]:
                self._pause = (end - start, start)
        is_normal = is_sound and labels == {"normal"} and not self._fibrillating.touch(start, end)
        self._note_normal(end - start if is_normal else None)

    def _note_rate(self, rate: float, start: int, end: int) -> None:
        self._trend.hold(rate, max(start, end - round(120 * self._rate_hz / rate)), end)
        if not self._lowest or rate < self._lowest[0]:
            self._lowest = (rate, end)
        if not self._highest or rate > self._highest[0]:
            self._highest = (rate, end)

    def _note_run(self, beat: Mapping[str, Any], follows: bool) -> None:
        count, start = self._run if follows and self._run[0] else (0, beat["sample"])
        self._run = (count + 1 if beat["label"] == "abnormal" else 0, start)
        if self._run[0] > self._longest_run[0]:
            self._longest_run = self._run

    def _is_whole(self, start: int, end: int) -> bool:
        """Whether no beat can have been missed in it."""
        is_usual = end - start < _DOUBTFUL_RATIO * max(self._usual, default=0)
        self._usual.append(end - start)
        middle = (start + end) // 2
        return is_usual or self._paused.touch(middle, middle)

    def _note_normal(self, interval: int | None) -> None:
        before, self._last_normal = self._last_normal, None
        if interval is None:
            return
        usual = statistics.median(self._usual_normal or [interval])
        self._usual_normal.append(interval)
        if abs(interval - usual) <= _NORMAL_TOLERANCE * usual:
            self._normal.add(interval)
            if before is not None:
                self._steps.add((interval - before) ** 2)
            self._last_normal = interval
