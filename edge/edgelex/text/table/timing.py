"""Finds the period and the holes in a column of times, a block at a time.

A hole is a step that is clearly longer than the usual ones, and whose delay is never made up.
So jitter, rounding and bursts from a USB or radio link leave the samples as they are.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .terms import Floats

Integers = NDArray[np.int64]

_BLOCK_ROWS = 8192
# A computer that stamps samples as they arrive can be this late without losing any.
ARRIVAL_SLACK_S = 0.25
_LONGEST_BURST_S = 2.0
# Steps of one kind are a trait of the clock, not faults, once they are this common.
_COMMON = 0.05
_STEADY_ROWS = 50
_MOST_PACES = 100


@dataclass
class Pace:
    """From `line` on, steady stretches of this `step` took that `span`."""

    step: float
    line: int
    span: float = 0.0


@dataclass
class Timing:
    """What a time column shows, in its own unit.

    `steps` rows took `span`, holes apart. `hole_rows` are the rows that follow a hole, and
    `hole_times` the time lost in each. Time ran backwards `backward` times.
    """

    rows: int = 0
    span: float = 0.0
    steps: int = 0
    jitter: float = 0.0
    hole_rows: list[int] = field(default_factory=list)
    hole_times: list[float] = field(default_factory=list)
    longest_hole: tuple[float, int] = (0.0, 0)  # its time and its line
    backward: int = 0
    first_backward_line: int = 0
    repeats: int = 0
    longest_usual: float = 0.0
    paces: list[Pace] = field(default_factory=list)

    @property
    def lasting_paces(self) -> list[Pace]:
        """Without the short rush that makes up for a stall."""
        least = _COMMON * sum(pace.span for pace in self.paces)
        lasting = [pace for pace in self.paces if pace.span > least]
        return lasting[:1] + [b for a, b in pairwise(lasting) if not 0.8 < a.step / b.step < 1.25]

    @property
    def period(self) -> float | None:
        return self.span / self.steps if self.steps > 0 and 0 < self.span < math.inf else None

    @property
    def precision(self) -> float:
        """How well the period is known, as a share of it."""
        return min(max(self.jitter * math.sqrt(1 + len(self.hole_rows)) / self.span, 1e-7), 5e-3)


def measure(blocks: Iterable[tuple[Floats, Integers]], unit_s: float | None) -> Timing:
    """`blocks` hold the time of each row, or NaN if it has none, and its line number."""
    timing = Timing()
    last_time, last_row = np.empty(0), np.empty(0, np.int64)
    with np.errstate(all="ignore"):
        for times, lines, is_last in _evenly_cut(blocks):
            known = np.flatnonzero(np.isfinite(times))
            stamps = np.concatenate([last_time, times[known]])
            rows = np.concatenate([last_row, known + timing.rows])
            ends = lines[known][1 - len(last_row) :]
            if len(stamps) > 1:
                _measure_block(timing, stamps, rows, ends, unit_s, (not timing.steps, is_last))
            last_time, last_row = stamps[-1:], rows[-1:]
            timing.rows += len(times)
    return timing


def simplest(value: float, precision: float) -> float:
    """The number with the fewest digits that is within `precision` of `value`, as a share."""
    shorter = (float(f"{value:.{digits}g}") for digits in range(1, 9))
    return next((x for x in shorter if abs(x - value) <= precision * value), value)


def _evenly_cut(
    blocks: Iterable[tuple[Floats, Integers]],
) -> Iterator[tuple[Floats, Integers, bool]]:
    """Cuts by rows, so that the result does not depend on how the file is spelled."""
    times, lines = np.empty(0), np.empty(0, np.int64)
    for more_times, more_lines in blocks:
        times, lines = np.concatenate([times, more_times]), np.concatenate([lines, more_lines])
        while len(times) >= 2 * _BLOCK_ROWS:
            yield times[:_BLOCK_ROWS], lines[:_BLOCK_ROWS], False
            times, lines = times[_BLOCK_ROWS:], lines[_BLOCK_ROWS:]
    yield times, lines, True


def _measure_block(
    timing: Timing,
    times: Floats,
    rows: Integers,
    lines: Integers,
    unit_s: float | None,
    at_ends: tuple[bool, bool],
) -> None:
    """Step i leads from row `rows[i]` to the row on line `lines[i]`."""
    counts = np.diff(rows)
    spans = np.diff(times)
    steps = spans / counts
    longest, on_arrival = _longest_usual_step(steps, times, unit_s)
    timing.longest_usual = max(timing.longest_usual, longest)
    timing.repeats += int((steps == 0).sum())
    _note_paces(timing, steps, lines)
    usual = (steps >= 0) & (steps <= longest)
    period = float(spans[usual].sum() / max(counts[usual].sum(), 1))
    backward = steps < -(longest if on_arrival else period / 2)
    if backward.any():
        timing.backward += int(backward.sum())
        timing.first_backward_line = timing.first_backward_line or int(lines[backward][0])

    holes = _holes(timing, times - times[0] - (rows - rows[0]) * period, steps > longest, period)
    lost = holes.delays if on_arrival else (spans - counts * period)[holes.steps]
    timing.hole_rows += rows[holes.steps + 1].tolist()
    timing.hole_times += lost.tolist()
    if len(lost):
        worst = (float(lost.max()), int(lines[holes.steps[lost.argmax()]]))
        timing.longest_hole = max(timing.longest_hole, worst)

    kept = ~backward
    kept[holes.steps] = False
    ticks = np.flatnonzero(steps > 0)
    if on_arrival and len(ticks) > 2:  # The first and the last tick of a coarse clock are partial.
        kept[: ticks[0] + 1] &= not at_ends[0]
        kept[ticks[-1] + 1 :] &= not at_ends[1]
    if on_arrival:  # The step over a hole also holds the time of the burst before it.
        timing.span += float((spans[holes.steps] - lost).sum())
        timing.steps += int(counts[holes.steps].sum())
    timing.span += float(spans[kept].sum())
    timing.steps += int(counts[kept].sum())
    if usual.any():
        spread = float(np.abs(steps[usual] - period).max())
        timing.jitter = max(timing.jitter, spread, float(np.spacing(np.abs(times).max())))


def _note_paces(timing: Timing, steps: Floats, lines: Integers) -> None:
    stretches = steps[: len(steps) // _STEADY_ROWS * _STEADY_ROWS].reshape(-1, _STEADY_ROWS)
    least, paces = stretches.min(axis=1), stretches.mean(axis=1)
    for at in np.flatnonzero((least > 0) & (stretches.max(axis=1) < 1.1 * least)).tolist():
        is_new = not timing.paces or not 0.8 < paces[at] / timing.paces[-1].step < 1.25
        if is_new and len(timing.paces) < _MOST_PACES:
            others = np.flatnonzero(np.abs(steps[: at * _STEADY_ROWS] / paces[at] - 1) > 0.1)
            line = lines[others[-1] + 1 if len(others) else 0]
            timing.paces.append(Pace(float(paces[at]), int(line)))
        timing.paces[-1].span += _STEADY_ROWS * float(paces[at])


@dataclass(frozen=True)
class _Holes:
    steps: Integers
    delays: Floats


def _holes(timing: Timing, delays: Floats, is_long: NDArray[np.bool_], period: float) -> _Holes:
    """The long steps after which the rows stay late. `delays` is each row's time less its due."""
    steps = np.flatnonzero(is_long)
    if timing.backward:
        steps = steps[:0]
    least_after = np.minimum.accumulate(delays[::-1])[::-1][steps + 1]
    before = np.maximum(delays[steps], delays[np.maximum(steps - 1, 0)])
    stays = least_after - before > np.maximum(period, delays[steps + 1] - delays[steps]) / 4
    return _Holes(steps[stays], (least_after - delays[steps])[stays])


def _longest_usual_step(steps: Floats, times: Floats, unit_s: float | None) -> tuple[float, bool]:
    """Also says whether the times are those of arrival: repeated, or in bursts."""
    forward = steps[steps > 0]
    if not len(forward):
        return 0.0, False
    longest = _fence(forward)
    on_arrival = bool(np.mean(steps == 0) > _COMMON and np.sum(steps == 0) > 2)
    long = forward[forward > longest]
    if len(long) >= 4:
        typical = float(np.median(long))
        is_rounding = (
            (len(long) > _COMMON * len(forward) or len(long) >= 10)
            and typical < 2.5 * _resolution(times)
            and _is_evenly_spread(forward > longest)
        )
        is_bursts = (
            typical * len(long) > forward[forward <= longest].sum()
            and typical * (unit_s or math.inf) < _LONGEST_BURST_S
        )
        if is_rounding or is_bursts:
            longest = _fence(long) if is_bursts else 1.25 * typical
        on_arrival = on_arrival or is_bursts
    if on_arrival:
        longest += ARRIVAL_SLACK_S / unit_s if unit_s else 3 * longest
    return longest, on_arrival


def _fence(steps: Floats) -> float:
    """Half a step above the median, or five standard deviations if that is more."""
    median = float(np.quantile(steps, 0.5, method="lower"))
    deviation = 1.4826 * float(np.quantile(np.abs(steps - median), 0.5, method="lower"))
    return median + max(0.55 * median, 5 * deviation)


def _is_evenly_spread(marks: NDArray[np.bool_]) -> bool:
    """Rounding makes a long step every so many rows; lost rows come at random."""
    low, high = np.quantile(np.diff(np.flatnonzero(marks)), [0.1, 0.9])
    return bool(high - low <= max(2, low))


def _resolution(times: Floats) -> float:
    """The last decimal place that the times use."""
    elapsed = times - times[0]
    noise = 4 * float(np.spacing(np.abs(times).max()))
    for place in (1.0, 0.1, 0.01, 1e-3, 1e-4):
        if np.abs(elapsed - np.rint(elapsed / place) * place).max() <= noise:
            return place
    return 0.0
