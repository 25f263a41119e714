"""A fitted pattern HMM, as users see it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from edgelex.arguments import whole_number
from edgelex.arrays.frames import Indices
from edgelex.errors import InputError
from edgelex_tools.series.gaps import Floats, as_series, bridge_gaps

from .fitting import Fit, fit
from .forecast import Forecaster
from .lines import LONGEST_BRIDGED_GAP, split_at_gaps

FEWEST_SAMPLES = 8
DEFAULT_STATES = 16
_MOST_STATES = 64
_LONGEST_HORIZON = 1_000_000


@dataclass(frozen=True)
class State:
    """The lines that one state puts out. Lengths are in samples, slopes per sample."""

    length: float
    length_sd: float
    slope: float
    slope_sd: float
    count: int


@dataclass(frozen=True)
class Line:
    """One visit to a state, over samples [start, end). `level` is the value at its centre."""

    start: int
    end: int
    state: int
    slope: float
    level: float


@dataclass(frozen=True)
class Outlook:
    """The likeliest state at the end of a history, and what is expected of it."""

    state: int
    probability: float
    age: int  #: samples spent in it so far
    remaining: float  #: samples expected before it ends
    next_state: int


class PatternHmm:
    """Hidden states whose outputs are straight lines. `learn_states` makes one."""

    def __init__(self, series: Floats, fitted: Fit) -> None:
        self._series, self._fit = series, fitted
        model, decoding = fitted.parameters, fitted.decoding
        columns = model.length, model.length_sd, model.slope, model.slope_sd
        rows = zip(*(c.tolist() for c in (*columns, np.bincount(decoding.states))), strict=True)
        #: Numbered by rising slope.
        self.states = tuple(State(*row) for row in rows)
        #: [from, to]: the probability of each transition.
        self.transitions: Floats = model.transitions.copy()
        #: The log of the production probability at each round of refinement.
        self.log_probabilities = fitted.log_probabilities
        #: The thresholds that were used: the paper's epsilon_r and epsilon_c.
        self.max_error, self.max_spread = model.resolution.max_error, fitted.max_spread

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """The training series as lines, in order."""
        lines = self._fit.decoding.lines
        columns = lines.start, lines.end, self._fit.decoding.states, lines.slope, lines.level
        return tuple(Line(*row) for row in zip(*(c.tolist() for c in columns), strict=True))

    @cached_property
    def labels(self) -> Indices:
        """The state at each training sample, or -1 where it is missing."""
        labels = np.full(len(self._series), -1)
        for line in self.lines:
            labels[line.start : line.end] = line.state
        return np.where(np.isnan(self._series), -1, labels)

    def forecast(self, horizon: int, history: ArrayLike | None = None) -> Floats:
        """The expected next `horizon` samples after `history` (by default, the training series)."""
        horizon = whole_number("The horizon", horizon, 1, _LONGEST_HORIZON)
        recent, missed = self._recent(history)
        return self._forecaster.forecast(recent, missed + horizon)[missed:]

    def trend(self, length: int, after: int = 0, history: ArrayLike | None = None) -> float:
        """The expected slope a sample, over `length` samples that begin `after` samples ahead."""
        length = whole_number("The trend's length", length, 2, _LONGEST_HORIZON)
        after = whole_number("The trend's start", after, 0, _LONGEST_HORIZON)
        values = self.forecast(after + length, history)[after:]
        return float(np.polyfit(np.arange(length), values - values[0], 1)[0])

    def outlook(self, history: ArrayLike | None = None) -> Outlook:
        """The state at the last known sample of `history`, and when it should end."""
        belief = self._forecaster.belief(self._recent(history)[0])
        chances = np.bincount(belief.states, belief.weights)
        state = int(chances.argmax())
        age = int(belief.ages[belief.states == state][0])
        remaining = self._forecaster.remaining(belief)
        return Outlook(
            state, float(chances[state]), age, remaining, int(self.transitions[state].argmax())
        )

    @cached_property
    def _forecaster(self) -> Forecaster:
        bridged = bridge_gaps(self._series, LONGEST_BRIDGED_GAP)
        return Forecaster(bridged, self._fit.parameters, self._fit.decoding)

    def _recent(self, history: ArrayLike | None) -> tuple[Floats, int]:
        """The last stretch without a long gap, and how many samples are missing after it."""
        series = self._series if history is None else as_series(history, 1, "A state forecast")
        end = int(np.flatnonzero(~np.isnan(series))[-1]) + 1
        bridged = bridge_gaps(series[:end], LONGEST_BRIDGED_GAP)
        start = int(np.flatnonzero(np.isnan(np.append(np.nan, bridged)))[-1])
        return bridged[start:], len(series) - end


def learn_states(
    samples: ArrayLike,
    *,
    max_states: int = DEFAULT_STATES,
    max_error: float | None = None,
    max_spread: float | None = None,
    every_boundary: bool = False,
) -> PatternHmm:
    """Fits a pattern HMM to one channel. NaN marks a missing sample.

    `max_error` is the largest sum of squared residuals of a line, and `max_spread` the largest
    relative error of a cluster; both are chosen from the data unless given. `every_boundary`
    switches off the one pruning that can lose the best path.
    """
    max_states = whole_number("The number of states", max_states, 1, _MOST_STATES)
    for name, value in (("max_error", max_error), ("max_spread", max_spread)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} is {value}. Give a number above 0, or leave it out.")
    series = as_series(samples, FEWEST_SAMPLES, "A pattern HMM")
    bridged, spans = split_at_gaps(series)
    if len(spans) == 0:
        raise InputError("No two samples are close enough to draw a line. Check the column.")
    return PatternHmm(
        series, fit(bridged, spans, max_states, max_error, max_spread, every_boundary)
    )
