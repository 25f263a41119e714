"""Gaps in times that keep coming, where no later row can be waited for."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .axis import Axis, AxisReader, Unwrapper, cut_note, shortened
from .terms import Findings, Floats
from .timing import ARRIVAL_SLACK_S, Integers

# Fewer steps than this may all be even by chance.
_TELLING_STEPS = 100
UNLIKE_A_FILE = "A file of them may read otherwise."


class Follower:
    """The head has the gaps of its `axis`. After it, a step well beyond the head's is a gap.

    One that is well short of them gets a note, as does a gap that is cut.
    """

    def __init__(self, reader: AxisReader, axis: Axis, findings: Findings) -> None:
        assert axis.period
        timing, self._findings = axis.timing, findings
        self._period, self._longest = axis.period, timing.longest_usual
        self._shortest = axis.period - max(2 * timing.jitter, axis.period / 5)
        if reader.unit_s and (timing.steps < _TELLING_STEPS or timing.jitter > axis.period / 2):
            self._longest += max(ARRIVAL_SLACK_S / reader.unit_s, axis.period)
            self._shortest -= ARRIVAL_SLACK_S / reader.unit_s
        self._unwrap = Unwrapper(reader.columns, findings, axis.period)
        self._known = dict(zip(axis.hole_rows.tolist(), axis.missing.tolist(), strict=True))
        self._head_rows = timing.rows
        self._rows = self._last_row = self._lost = 0
        self._is_uneven = timing.jitter > axis.period / 2
        self._said: set[str] = set()
        self._last = math.nan

    def follow_on(self, times: Sequence[float]) -> bool:
        """Takes the times of the next rows, but only if none is lost before them or early."""
        if not self._head_rows <= self._rows == self._last_row + 1:
            return False
        last = self._unwrap.last
        for time in times:
            if time < last or not self._shortest <= time - last <= self._longest:
                return False
            last = time
        self._rows += len(times)
        self._last, self._last_row = self._unwrap.pass_to(last), self._rows - 1
        return True

    def lost_before(self, times: Floats) -> Integers:
        """The samples lost before each of the next rows."""
        lost = np.zeros(len(times))
        known = np.flatnonzero(np.isfinite(times := self._unwrap(times)))
        rows = known + self._rows
        if len(known):
            with np.errstate(all="ignore"):
                counts = np.diff(rows, prepend=self._last_row)
                spans = np.diff(times[known], prepend=self._last)
                missing = np.rint(spans / self._period) - counts
                lost[known] = np.where(spans > counts * self._longest, missing, 0).clip(min=0)
                early = rows[(spans < counts * self._shortest) & (rows >= self._head_rows)]
            self._last, self._last_row = float(times[known[-1]]), int(rows[-1])
            if len(early):
                why = "as with a second sensor, a repeat or a new rate"
                self._say(
                    "early", f"The time of row {early[0] + 1:,} is early, {why}. {UNLIKE_A_FILE}"
                )
        for row in range(self._rows, min(self._head_rows, self._rows + len(times))):
            lost[row - self._rows] = self._known.get(row, 0)
        for at in np.flatnonzero(lost).tolist():
            row = self._rows + at
            kept = shortened(lost[at : at + 1], max(row, self._head_rows))[0]
            if kept < lost[at]:
                self._say("cut", cut_note(kept, row + self._lost))
            elif self._is_uneven and row >= self._head_rows:
                self._say("late", f"The gap before row {row + 1:,} may be a delay. {UNLIKE_A_FILE}")
            lost[at], self._lost = kept, self._lost + int(kept)
        self._rows += len(times)
        return lost.astype(np.int64)

    def _say(self, kind: str, note: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            self._findings.note(note)
