"""Statistics of every window of a series, for the join's tables."""

import numpy as np

from edgelex.arrays.frames import Doubles


def window_moments(values: Doubles, window: int) -> tuple[Doubles, Doubles]:
    """The mean of each window, and its norm about that mean.

    Running sums would let one spike spoil every later window. So the series is cut into blocks of a
    window, and each window is the end of one block and the start of the next. Both parts are summed
    outwards from the cut, about the sample before it, which is always in the window.
    """
    count = len(values) - window + 1
    padding = -count % window + 1
    blocks = np.pad(values, (0, padding), "edge").reshape(-1, window)
    pivots = blocks[:-1, -1:]
    ends, starts = blocks[:-1, ::-1] - pivots, blocks[1:, :-1] - pivots

    def total(power: int) -> Doubles:
        sums: Doubles = np.cumsum(ends**power, axis=1)[:, ::-1]
        sums[:, 1:] += np.cumsum(starts**power, axis=1)
        return sums

    shift = total(1) / window
    energy = np.maximum(total(2) - window * shift**2, 0)
    return (pivots + shift).ravel()[:count], np.sqrt(energy).ravel()[:count]


def diagonal_terms(values: Doubles, mean: Doubles) -> tuple[Doubles, Doubles]:
    """Each window's change and offset from the one before (the matrix profile's df and dg)."""
    entering, leaving = values[len(values) - len(mean) + 1 :], values[: len(mean) - 1]
    change = (entering - leaving) / 2
    offset = (entering - mean[1:]) + (leaving - mean[:-1])
    return np.append(0.0, change), np.append(0.0, offset)
