"""The parameters of a pattern HMM, and their estimate from labelled lines (section 4.3).

Each estimate is the exact maximum of the production probability within limits that never tighten,
which is what keeps that probability from falling between rounds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex.host.line_search import LineScores
from edgelex_tools.series.gaps import Floats

from .clustering import transition_counts
from .lines import Lines, time_spread

# About what one more line costs a path: its level, length, slope and transition. Misfit is
# weighed so that the squared error `line_cost` costs the same.
LINE_NATS = 10.0
LEVEL_NATS = 4.0  # Each line's level is free, and pays for that.
LEAST_PROBABILITY = 1e-4  # Of a transition: one that was never seen can still be found.
_LEAST_LENGTH_SD = 0.5
_LEAST_RELATIVE_SD = 0.03
_MOST_RELATIVE_SD = 0.5  # Beyond it one state holds both rises and falls, and is no longer a shape.


@dataclass(frozen=True)
class Resolution:
    """What is fixed for a whole fit: how finely lines are told apart."""

    max_error: float
    line_cost: float
    usual_length: float
    flat_slope: float

    @property
    def fit_weight(self) -> float:
        return LINE_NATS / self.line_cost

    def slope_sd(self, length: Floats | float) -> Floats:
        """How well the slope of a line of this length is known."""
        spread = time_spread(np.maximum(np.asarray(length, dtype=np.float64), 2.0))
        return np.asarray(1 / np.sqrt(2 * self.fit_weight * spread))


@dataclass(frozen=True)
class Parameters:
    """One entry a state."""

    resolution: Resolution
    length: Floats
    length_sd: Floats
    slope: Floats
    slope_sd: Floats
    start: Floats
    transitions: Floats
    sd_limits: Floats  # For each state: the least length_sd, the least slope_sd and the most.

    def __len__(self) -> int:
        return len(self.length)

    def scores(self) -> LineScores:
        usual = self.resolution.usual_length
        # Slopes are counted in steps of what a usual line resolves, so that units do not matter.
        slope_peak = np.log(self.resolution.slope_sd(usual) / self.slope_sd) - LEVEL_NATS
        length_peak = -np.log(math.sqrt(2 * math.pi) * self.length_sd)
        lengths = [self.length, 0.5 / self.length_sd**2, length_peak]
        states = np.column_stack([*lengths, self.slope, 0.5 / self.slope_sd**2, slope_peak])
        limits = self.resolution.max_error, self.resolution.fit_weight
        logs = np.log(self.start), np.log(self.transitions)
        return LineScores(states, *logs, *limits, cut_length=-math.log(usual))

    def reordered(self, order: Indices) -> "Parameters":
        names = ("length", "length_sd", "slope", "slope_sd", "start", "sd_limits")
        fields = {name: getattr(self, name)[order] for name in names}
        return replace(self, transitions=self.transitions[np.ix_(order, order)], **fields)


def estimate(
    lines: Lines, states: Indices, resolution: Resolution, sd_limits: Floats | None = None
) -> tuple[Parameters, Indices]:
    """The most likely parameters, and `states` renumbered without those that never occur."""
    used, states = np.unique(states, return_inverse=True)
    count = len(used)
    # A line that was cut short says nothing of its state's length, unless the state has no other.
    measured = lines.whole | (np.bincount(states, lines.whole, count) == 0)[states]
    length, length_sd = moments(lines.length[measured].astype(np.float64), states[measured])
    slope, slope_sd = moments(lines.slope, states)
    limits = _sd_limits(length, slope, resolution) if sd_limits is None else sd_limits[used]
    firsts = np.bincount(states[np.append(True, ~lines.joined)], minlength=count)
    rows = _shares(np.vstack([firsts, transition_counts(states, lines, count)]))
    length_sd, slope_sd = np.maximum(length_sd, limits[:, 0]), np.clip(slope_sd, *limits.T[1:])
    fitted = Parameters(resolution, length, length_sd, slope, slope_sd, rows[0], rows[1:], limits)
    return fitted, states


def _sd_limits(length: Floats, slope: Floats, resolution: Resolution) -> Floats:
    length_sd = np.maximum(_LEAST_LENGTH_SD, _LEAST_RELATIVE_SD * length)
    least = np.maximum(resolution.slope_sd(length), _LEAST_RELATIVE_SD * np.abs(slope))
    most = np.hypot(_MOST_RELATIVE_SD * slope, resolution.flat_slope)
    return np.column_stack([length_sd, least, np.maximum(least, most)])


def moments(values: Floats, states: Indices) -> tuple[Floats, Floats]:
    """The mean and standard deviation of `values` in each state."""
    counts = np.bincount(states)
    mean = np.bincount(states, values) / counts
    return mean, np.sqrt(np.bincount(states, (values - mean[states]) ** 2) / counts)


def _shares(counts: Floats) -> Floats:
    """For each row, the most likely probabilities of which none is below the least."""
    counts = counts + (counts.sum(axis=1, keepdims=True) == 0)
    floored = counts == 0
    while True:
        free = 1 - LEAST_PROBABILITY * floored.sum(axis=1, keepdims=True)
        shares = free * counts / np.sum(counts * ~floored, axis=1, keepdims=True)
        low = ~floored & (shares < LEAST_PROBABILITY)
        if not low.any():
            return np.where(floored, LEAST_PROBABILITY, shares)
        floored |= low
