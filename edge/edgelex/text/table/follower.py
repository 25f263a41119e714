"""Gaps in times that keep coming, where no later row can be waited for."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from .axis import MAX_GAP_SAMPLES, SHORTENED_GAP_SAMPLES, Axis, AxisReader, Unwrapper
from .terms import Findings, Floats
from .timing import ARRIVAL_SLACK_S, Integers

# Fewer steps than this may all be even by chance.
_TELLING_STEPS = 100


class Follower:
    """The head has the gaps of its `axis`. After it, a step well beyond the head's is a gap."""

    def __init__(self, reader: AxisReader, axis: Axis) -> None:
        assert axis.period
        timing = axis.timing
        self._period, self._longest = axis.period, timing.longest_usual
        if reader.unit_s and (timing.steps < _TELLING_STEPS or timing.jitter > axis.period / 2):
            self._longest += max(ARRIVAL_SLACK_S / reader.unit_s, axis.period)
        self._unwrap = Unwrapper(reader.columns, Findings(), axis.period)
        self._known = dict(zip(axis.hole_rows.tolist(), axis.missing.tolist(), strict=True))
        self._head_rows = timing.rows
        self._rows = self._last_row = 0
        self._last = math.nan

    def lost_before(self, times: Floats) -> Integers | None:
        """The samples lost before each of the next rows, or None if they plainly follow on."""
        if len(times) and self._head_rows <= self._rows == self._last_row + 1:
            ticks = [self._unwrap.last, *times.tolist()]
            if all(0 <= after - before <= self._longest for before, after in pairwise(ticks)):
                self._rows += len(times)
                self._last, self._last_row = self._unwrap.pass_to(ticks[-1]), self._rows - 1
                return None
        lost = np.zeros(len(times), np.int64)
        known = np.flatnonzero(np.isfinite(times := self._unwrap(times)))
        if len(known):
            with np.errstate(all="ignore"):
                counts = np.diff(known + self._rows, prepend=self._last_row)
                spans = np.diff(times[known], prepend=self._last)
                missing = np.rint(spans / self._period) - counts
                missing[missing > MAX_GAP_SAMPLES] = SHORTENED_GAP_SAMPLES
                lost[known] = np.where(spans > counts * self._longest, missing, 0).clip(min=0)
            self._last, self._last_row = float(times[known[-1]]), int(known[-1]) + self._rows
        for row in range(self._rows, min(self._head_rows, self._rows + len(times))):
            lost[row - self._rows] = self._known.get(row, 0)
        self._rows += len(times)
        return lost
