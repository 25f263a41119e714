"""Forecasts from the current state (sections 5.1 and 5.2).

The paper follows the likeliest state and its likeliest successors. This takes the expectation over
the current state, its age, and every duration and transition to come.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex.host.line_search import search_lines
from edgelex_tools.series.gaps import Floats

from .lines import Decoding, time_spread
from .parameters import Parameters, moments

_OVERDUE_SHARE = 0.02  # Of durations follow a long tail, so that an overdue line stays possible.
_MOST_AGES = 512
_MOST_GUESSES = 24
_CONTEXT_LINES = 6  # The search sees this many of the longest lines before an origin.
_TUNING_ORIGINS = 400
_TUNING_HORIZON = 512
_TUNING_PLACES = 20_000
_RIDGE = 0.01
_RECENT = (2, 4)
_HINTS = 3 + len(_RECENT)


@dataclass(frozen=True)
class Belief:
    """The likeliest states of the line in progress, with its age in samples."""

    states: Indices
    ages: Indices
    weights: Floats  # Falling; they sum to 1.


class Forecaster:
    """Forecasts any history with one fitted model."""

    def __init__(self, series: Floats, parameters: Parameters, decoding: Decoding) -> None:
        self._series, self._parameters = series, parameters
        lines, states = decoding.lines, decoding.states
        half_rise = lines.slope * (lines.length - 1) / 2
        self._level, level_sd = moments(lines.level - half_rise, states)
        self._level_sd = level_sd + math.sqrt(0.5 / parameters.resolution.fit_weight)
        steps = (lines.level - half_rise)[1:] - (lines.level + half_rise)[:-1]
        self._first_step = moments(
            np.where(np.append(False, lines.joined), np.append(0, steps), lines.slope), states
        )[0]
        self._reach = int(np.max(2 * parameters.length + 4 * parameters.length_sd)) + 2
        shortest = int(parameters.length.min())
        self._stride = max(1, min(shortest // 8, 16), math.ceil(self._reach / _MOST_AGES))
        self._ending = _durations(parameters, self._reach)
        #: [state, age]: the chance that a line lasts at least `age` samples.
        self._lasting = np.cumsum(self._ending[:, ::-1], axis=1)[:, ::-1]
        self._sequels = np.empty((2, len(parameters), 0))
        self._blends: dict[int, Floats] = {}

    def belief(self, history: Floats) -> Belief:
        """The state at the end of a gap-free history."""
        recent = history[-_CONTEXT_LINES * self._reach :]
        bounds, entries = self._entries(recent)
        return self._belief(recent, bounds[:-1], entries[:-1])

    def remaining(self, belief: Belief) -> float:
        """The expected number of samples until the line in progress ends."""
        later = [
            self._lasting[s, a + 1 :].sum() for s, a in zip(belief.states, belief.ages, strict=True)
        ]
        return float(belief.weights @ (later / self._lasting[belief.states, belief.ages]))

    def forecast(self, history: Floats, horizon: int) -> Floats:
        """The expected values after a gap-free history."""
        tuned = min(_TUNING_HORIZON, 1 << (horizon - 1).bit_length())
        if tuned not in self._blends:
            self._blends[tuned] = self._tune(tuned)
        blend = self._blends[tuned][np.minimum(np.arange(horizon), tuned - 1)]
        hints = self._hints(history, self.belief(history), horizon)
        return np.asarray(history[-1] + np.sum(hints * blend, axis=1))

    def _entries(self, series: Floats) -> tuple[Indices, Floats]:
        """Evenly spaced places, and the log probability of starting each state at each."""
        bounds = np.append(0, np.arange(len(series), 0, -self._stride)[::-1])
        scores = self._parameters.scores()
        scores = replace(scores, max_error=math.inf, log_start=np.zeros(len(self._parameters)))
        return bounds, search_lines(series, bounds, scores, self._reach // self._stride).entries

    def _belief(self, history: Floats, starts: Indices, entries: Floats) -> Belief:
        """Scores the unfinished line from each start to the end of `history`, in each state."""
        model = self._parameters
        near = np.searchsorted(starts, len(history) - self._reach, side="right")
        ages = len(history) - starts[near:]
        backwards = history[: -ages[0] - 1 : -1] - history[-1]
        terms = [backwards, backwards * np.arange(len(backwards)), backwards**2]
        total, moment, squares = np.cumsum(terms, axis=1)[:, ages - 1]
        spread = np.maximum(time_spread(ages), 1e-9)
        slope = (total * (ages - 1) / 2 - moment) / spread * (ages > 1)
        error = squares - total**2 / ages - slope**2 * spread
        blur = (0.5 / model.resolution.fit_weight / spread)[:, None]
        variance = model.slope_sd**2 + blur
        first = (history[-1] + total / ages)[:, None] - np.outer((ages - 1) / 2, model.slope)
        # The level is no part of a state, but it tells a night from a weekend. Its tails are
        # heavy, so that it says nothing about a series that has wandered off.
        off_level = np.log1p(((first - self._level) / self._level_sd) ** 2 / 3)
        scores = entries[near:] + np.log(self._lasting[:, ages].T)
        scores -= 0.5 * ((slope[:, None] - model.slope) ** 2 / variance + np.log(variance / blur))
        scores -= (model.resolution.fit_weight * error)[:, None]
        scores -= 2 * off_level + np.log(self._level_sd)
        best = np.argsort(-scores, axis=None)[:_MOST_GUESSES]
        weights = np.exp(scores.ravel()[best] - scores.max())
        places, states = np.unravel_index(best, scores.shape)
        return Belief(states, ages[places], weights / weights.sum())

    def _outputs(self, states: Indices, ages: Indices) -> Floats:
        """The step and the level of a state's line at an age; age 1 is its first sample."""
        model = self._parameters
        steps = np.where(ages == 1, self._first_step[states], model.slope[states])
        run = np.minimum(ages - 1, (model.length + model.length_sd)[states])
        return np.array([steps, self._level[states] + run * model.slope[states]])

    def _after_each_state(self, horizon: int) -> Floats:
        """[(step, level), state, h]: what is expected h + 1 samples after a state's line ends."""
        if self._sequels.shape[2] < horizon:
            count = len(self._parameters)
            ages = np.arange(1, self._reach)
            own = self._outputs(np.arange(count)[:, None], ages) * self._lasting[:, 1:]
            backwards = self._ending[:, :0:-1].copy()
            self._sequels = np.zeros((2, count, horizon))
            for step in range(horizon):
                back = min(step, self._reach - 1)
                earlier = self._sequels[:, :, step - back : step]
                value = np.einsum("osd,sd->os", earlier, backwards[:, len(ages) - back :])
                if step < len(ages):
                    value += own[:, :, step]
                self._sequels[:, :, step] = value @ self._parameters.transitions.T
        return self._sequels[:, :, :horizon]

    def _hints(self, history: Floats, belief: Belief, horizon: int) -> Floats:
        """[h, hint]: guesses at the change from the last sample, which a blend combines.

        They are the states' usual rise, the way to their usual level then and now, and the way
        back to the mean of the last few samples.
        """
        ages = belief.ages[:, None] + np.arange(min(horizon, self._reach) + 1)
        states = belief.states[:, None]
        weights = (belief.weights / self._lasting[belief.states, belief.ages])[:, None]
        weights = weights * (ages < self._reach)
        ages = np.minimum(ages, self._reach - 1)
        own = np.sum(self._outputs(states, ages) * self._lasting[states, ages] * weights, axis=1)
        endings = self._ending[states, ages] * weights
        expected = np.zeros((2, horizon))
        expected[:, : own.shape[1] - 1] = own[:, 1:]
        sequels = self._after_each_state(horizon)
        for state in np.unique(belief.states):
            ending = endings[belief.states == state].sum(axis=0)
            for row in range(2):
                expected[row] += np.convolve(ending, sequels[row, state])[:horizon]
        last = history[-1]
        hints = np.empty((horizon, _HINTS))
        hints[:, 0], hints[:, 1], hints[:, 2] = (
            np.cumsum(expected[0]),
            expected[1] - last,
            own[1, 0] - last,
        )
        hints[:, 3:] = [history[-count:].mean() - last for count in _RECENT]
        return hints

    def _tune(self, horizon: int) -> Floats:
        """[h, hint]: the blend with the least squared error on the training series.

        A series that keeps to its levels leans on the states' levels, one that wanders leans on
        their slopes, and where neither helps the forecast shrinks to the last value.
        """
        series = self._series[-_TUNING_PLACES * self._stride :]
        known = np.flatnonzero(~np.isnan(series))
        whole = np.interp(np.arange(len(series)), known, series[known]) if len(known) else series
        bounds, entries = self._entries(np.nan_to_num(whole))
        places = np.unique(np.linspace(1, len(bounds) - 1, _TUNING_ORIGINS).astype(int))
        padded = np.append(series, np.full(horizon, np.nan))
        gram, cross = np.zeros((horizon, _HINTS, _HINTS)), np.zeros((horizon, _HINTS))
        for place in places[~np.isnan(series[bounds[places] - 1])]:
            history = whole[: bounds[place]]
            belief = self._belief(history, bounds[:place], entries[:place])
            change = padded[len(history) : len(history) + horizon] - history[-1]
            hints = self._hints(history, belief, horizon) * ~np.isnan(change)[:, None]
            gram += hints[:, :, None] * hints[:, None, :]
            cross += hints * np.nan_to_num(change)[:, None]
        # With no evidence, the blend is the paper's forecast: the usual rise alone.
        sizes = np.einsum("hii->hi", gram)
        ridge = _RIDGE * sizes + 1e-9 * sizes.max() + 1e-200
        cross[:, 0] += ridge[:, 0]
        gram += ridge[:, :, None] * np.eye(_HINTS)
        return np.asarray(np.linalg.solve(gram, cross[:, :, None])[:, :, 0])


def _durations(parameters: Parameters, reach: int) -> Floats:
    """[state, d]: the chance that a line lasts exactly d samples, for d below `reach`."""
    durations = np.arange(reach)
    length, sd = parameters.length[:, None], parameters.length_sd[:, None]
    parts = np.array(
        [np.exp(-0.5 * ((durations - length) / sd) ** 2), 1 / (1 + (durations / length) ** 4)]
    )
    parts[:, :, 0] = 0
    parts /= parts.sum(axis=2, keepdims=True)
    return np.asarray((1 - _OVERDUE_SHARE) * parts[0] + _OVERDUE_SHARE * parts[1])
