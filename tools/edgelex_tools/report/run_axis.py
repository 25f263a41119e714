"""Lays the runs of one source end to end on one axis: the wall clock, if they ran in real time.

A run's sample numbers stand still while its port is gone, and a sensor's clock drifts. So a
sample's time is taken from when the store heard of it: no later than the `at` of any later event,
less the samples between.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

from edgelex.store.reader import Run

_FASTEST_SENSOR = 0.02  # Samples that come faster than their rate by more than this had waited.
_LEAST_JUMP_S = 5.0
_LEAST_JUMP_SAMPLES = 3
_STALL_JUMPS = 1.5  # Drift is made up as soon as it comes to one least jump.
_MOST_PIECES = 1024
_REPLAY_SLACK_S = 30.0


@dataclass
class _Piece:
    """From `first` on, a sample was taken `lag_s` after its own time. `heard` showed that."""

    first: int
    heard: int
    lag_s: float
    shift: int = 0


class PlacedRun:
    """Reads a run's events once. After `lay_out`, it gives each sample's place on the axis."""

    def __init__(self, run: Run, events: Iterable[Mapping[str, Any]]) -> None:
        self.run = run
        self._rate_hz = run.rate_hz or 1.0
        self._scale = 1.0
        self._jump_s = max(_LEAST_JUMP_S, _LEAST_JUMP_SAMPLES / self._rate_hz)
        self._pieces: list[_Piece] = []
        self.first = self.end = 0
        self._last_at = run.started
        for event in events:
            reached = max(event["sample"], event.get("end", 0))
            if not self._pieces:
                self.first = self.end = event["sample"]
            if event["type"] != "alarm":  # One that outlived a run may be dated in that.
                self.first = min(self.first, event["sample"])
            self._last_at = datetime.fromisoformat(event["at"]).timestamp()
            if reached > self.end or not self._pieces:
                self._hear(reached, self._last_at)
                self.end = reached

    def __bool__(self) -> bool:
        return bool(self._pieces)

    @property
    def is_real_time(self) -> bool:
        lasted_s = (self.end - self.first) / self._rate_hz
        slack_s = max(_REPLAY_SLACK_S, self._jump_s)
        return (
            bool(self.run.rate_hz) and lasted_s < 2 * (self._last_at - self.run.started) + slack_s
        )

    @property
    def origin_s(self) -> float:
        return self._pieces[0].lag_s

    def settle(self, rate_hz: float | None, origin_s: float | None, after: int | None) -> None:
        """Takes its place by the clock if there is one, and never before the place `after`."""
        self._scale = rate_hz / self.run.rate_hz if rate_hz and self.run.rate_hz else 1.0
        if origin_s is None:
            self._pieces = [_Piece(self.first, self.first, 0.0)]
        else:
            for piece in self._pieces:
                piece.shift = round((piece.lag_s - origin_s) * (rate_hz or 1.0))
        overlap = 0 if after is None else after - self.place(self.first)
        for piece in self._pieces:
            piece.shift += overlap if origin_s is None else max(overlap, 0)

    def place(self, sample: int) -> int:
        sample = max(sample, self.first)
        index = bisect_right(self._pieces, sample, key=lambda piece: piece.first)
        return round(sample * self._scale) + self._pieces[max(index - 1, 0)].shift

    def shift_of(self, sample: int) -> int:
        """What to add to the numbers near `sample`, for the axis's times at the run's own rate."""
        return round(self.place(sample) / self._scale) - max(sample, self.first)

    def jumps(self) -> list[tuple[int, bool]]:
        """The samples before which the axis jumps, and whether by more than drift can explain."""
        return [
            (piece.first, piece.lag_s - before.lag_s > _STALL_JUMPS * self._jump_s)
            for before, piece in pairwise(self._pieces)
        ]

    def _hear(self, sample: int, at: float) -> None:
        lag_s, first, pieces = at - sample / self._rate_hz, self.end + 1, self._pieces
        while pieces and pieces[-1].lag_s > lag_s + self._drift_s(sample - pieces[-1].heard):
            first = pieces.pop().first
        if not pieces or abs(lag_s - pieces[-1].lag_s) > self._jump_s:
            pieces.append(_Piece(first, sample, lag_s))
        if len(pieces) > _MOST_PIECES:
            steps = [abs(b.lag_s - a.lag_s) for a, b in pairwise(pieces)]
            del pieces[1 + steps.index(min(steps))]

    def _drift_s(self, samples: int) -> float:
        return _FASTEST_SENSOR * samples / self._rate_hz


def lay_out(runs: Sequence[PlacedRun], rate_hz: float | None) -> float | None:
    """Places the runs on an axis of `rate_hz`. Returns the wall clock at its 0, if it has one."""
    origin_s = runs[0].origin_s if all(run.is_real_time for run in runs) else None
    end = None
    for run in runs:
        run.settle(rate_hz, origin_s, end)
        end = run.place(run.end)
    return origin_s
