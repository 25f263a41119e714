"""Moves each boundary to where its two lines cross, if the series is continuous there.

The search lets lines jump, so in noise it places a gentle corner only to within a few samples.
"""

import numpy as np

from edgelex_tools.series.gaps import Floats

from .lines import Lines, fit_lines

# A move may add this many noise variances of error. More means that the series really jumps.
_MOST_LOSS = 10.0
_PASSES = 2


def sharpen_corners(series: Floats, lines: Lines, max_error: float) -> Lines:
    """The same lines in the same order, with their boundaries moved."""
    for turn in range(2 * _PASSES):
        # Every other boundary at a time, so that no line has both its ends moved at once.
        left = np.flatnonzero(lines.joined & (np.arange(len(lines) - 1) % 2 == turn % 2))
        right = left + 1
        start, end = lines.start.copy(), lines.end.copy()
        corner = np.clip(np.ceil(_crossings(lines)[left]), start[left] + 2, end[right] - 2)
        end[left] = start[right] = corner
        moved = fit_lines(series, start, end)
        before, after = (fit.error[left] + fit.error[right] for fit in (lines, moved))
        variance = before / (end[right] - start[left])
        undone = after - before > _MOST_LOSS * variance
        undone |= np.maximum(moved.error[left], moved.error[right]) > max_error
        end[left[undone]] = start[right[undone]] = lines.end[left[undone]]
        lines = fit_lines(series, start, end)
    return lines


def _crossings(lines: Lines) -> Floats:
    """The time at which each line meets the next; their boundary if that is far from it."""
    half_rise = lines.slope * lines.length / 2
    jump = (lines.level - half_rise)[1:] - (lines.level + half_rise)[:-1]
    turn = np.diff(lines.slope)
    near = np.abs(jump) < np.abs(turn) * np.minimum(lines.length[1:], lines.length[:-1]) / 2
    return np.asarray(lines.end[:-1] - 0.5 - np.divide(jump, turn, np.zeros(len(turn)), where=near))
