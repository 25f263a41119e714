"""Each method's forecast from a series' past, with an interval."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from edgelex import PatternTree
from edgelex.errors import InputError
from edgelex_tools.series.gaps import Floats, bridge_gaps, runs
from edgelex_tools.states.hmm import learn_states
from edgelex_tools.training.lexicon import (
    LENGTH_RANGES,
    SHORTEST_PERIOD,
    Settings,
    anchored_settings,
    choose_settings,
    description_bits,
)
from edgelex_tools.training.period import find_period

from .seasons import find_seasons, seasonal_forecast

MOST_PAST = 200_000  # Older samples add time and hardly any accuracy.
_STATES_PAST = 5000
_STATES_TRIALS = 8  # Past forecasts whose errors give the interval.
_STEPS_IN_PERIOD = 100  # Finer than a monitor's lexicon, so that sharp peaks survive.
_STEPS_BETWEEN_BURSTS = 300
_LEAST_PERIODS = 3
_PERIODS_IN_APERIODIC = 20  # With no cycle, terms are this many times shorter than the series.
_LONGEST_APERIODIC = 80
_LEAST_UNIT = 1e-6
_LEVEL_PERIODS = 2
# In bits a value. Terms of free length are lifted at no cost, so they must win by this much.
_CLOCK_BITS = 0.5
_CLOCKED_WITHIN = 0.25  # A period this near a whole number of samples may be set by a clock.


@dataclass(frozen=True, eq=False)
class Forecast:
    """The next samples by `method`, and bounds meant to hold a chosen share of them."""

    method: str
    values: Floats
    lower: Floats
    upper: Floats


class Forecaster:
    """Forecasts `horizon` samples after `past`, which has NaN for missing samples, but not only.

    The methods see the past centred and scaled, so that an offset costs the core no precision.
    """

    def __init__(self, past: Floats, horizon: int, level: float) -> None:
        present = np.flatnonzero(~np.isnan(past))
        end = int(present[-1]) + 1
        self._missed = len(past) - end  # These are forecast too, and dropped.
        self._count = self._missed + horizon
        past = past[present[np.searchsorted(present, end - MOST_PAST)] : end]
        self._centre = float(np.nanmedian(past))
        usual, large = np.nanquantile(np.abs(past - self._centre), [0.5, 0.99])
        # Between pulses a series may be all but zero, and that is no unit for the pulses.
        self._unit = float(usual if usual > _LEAST_UNIT * large else np.nanstd(past)) or 1.0
        self._past = (past - self._centre) / self._unit
        self._level = level

    def forecast(self, method: str) -> Forecast:
        """Raises InputError if the past is too short for the method."""
        methods: dict[str, Callable[[], Floats]] = {
            "tree": self._tree,
            "lexicon": lambda: self._lexicon[[0, 2, 3]],
            "lexicon-expected": lambda: self._lexicon[1:],
            "states": self._states,
            "last-value": lambda: self._repeat(1),
            "seasons": lambda: seasonal_forecast(
                bridge_gaps(self._past), self._seasons(1), self._count, self._level
            ),
            "seasonal-naive": self._seasonal,
            "long-seasonal-naive": lambda: self._repeat(round(self._seasons(2)[-1])),
        }
        values, lower, upper = methods[method]()[:, self._missed :] * self._unit + self._centre
        return Forecast(method, values, np.fmin(lower, values), np.fmax(upper, values))

    @cached_property
    def _stretches(self) -> list[Floats]:
        return [self._past[start:end] for start, end in runs(~np.isnan(self._past))]

    @cached_property
    def period(self) -> float | None:
        """The length of the past's cycle, if it has one."""
        found = find_period([bridge_gaps(self._past)])
        return found.samples if found else None

    @cached_property
    def _found_seasons(self) -> list[float]:
        return find_seasons(bridge_gaps(self._past), self.period) if self.period else []

    def _seasons(self, least: int) -> list[float]:
        if len(self._found_seasons) < least:
            lacked = "cycle" if least == 1 else "longer cycle that holds its shortest"
            raise InputError(f"The series has no {lacked}. Choose another --method.")
        return self._found_seasons

    def _around(self, values: Floats, deviations: Floats) -> Floats:
        reach = NormalDist().inv_cdf(0.5 + self._level / 2) * deviations
        return np.array([values, values - reach, values + reach])

    def _tree(self) -> Floats:
        tree = PatternTree()
        tree.update(self._past)
        return np.array(tree.forecast_interval(self._count, self._level), np.float64)

    def _repeat(self, season: int) -> Floats:
        past = bridge_gaps(self._past)
        lags = season * (np.arange(self._count) // season + 1)
        return self._around(np.resize(past[-season:], self._count), _change_over(past, lags))

    def _seasonal(self) -> Floats:
        if self.period is None:
            raise InputError("The series has no cycle to repeat. Choose another --method.")
        return self._repeat(round(self.period))

    def _states(self) -> Floats:
        past = self._past[-_STATES_PAST:]
        hmm = learn_states(past)
        seen = min(self._count, len(past) // 4)
        origins = np.linspace(len(past) // 2, len(past) - seen, _STATES_TRIALS).astype(int)
        known = bridge_gaps(past)
        errors = [hmm.forecast(seen, known[:at]) - known[at : at + seen] for at in origins]
        # So few errors are pooled with those of the earlier half of the steps.
        totals = np.concatenate([[0], np.cumsum(np.mean(np.square(errors), axis=0))])
        ends = np.minimum(np.arange(1, self._count + 1), seen)
        deviations = np.sqrt((totals[ends] - totals[ends // 2]) / (ends - ends // 2))
        return self._around(hmm.forecast(self._count), deviations)

    @cached_property
    def _lexicon(self) -> Floats:
        """The likeliest course, the expected value, and the lower and upper bounds."""
        aperiodic = min(len(self._past) / _PERIODS_IN_APERIODIC, _LONGEST_APERIODIC)
        period = self.period or aperiodic
        period *= np.ceil(SHORTEST_PERIOD / period)
        if max(map(len, self._stretches)) < _LEAST_PERIODS * period:
            raise InputError(
                f"The lexicon needs {_LEAST_PERIODS * period:.0f} samples in a row, to see a "
                "pattern repeat. Give it a longer recording, or choose another --method."
            )
        known = bridge_gaps(self._past)
        bursts = anchored_settings(self._stretches, period, steps_in_period=_STEPS_BETWEEN_BURSTS)
        if bursts and not self.period:
            period = bursts.max_length / LENGTH_RANGES[-1][1]
        baseline = _moving_mean(known, round(period))
        if bursts:  # They tell a pattern at any level. Otherwise a level may be part of it.
            return self._on_baseline(bursts, baseline, period)
        plain, levelled = (_Reading(past, period) for past in (self._past, self._past - baseline))
        # What the baseline does in one period is an error that the levelled terms do not show.
        drift = _change_over(baseline, np.array([round(period)]))[0] / levelled.noise
        if plain.bits <= levelled.bits + np.log2(1 + drift**2) / 2:
            return self._courses(plain.settings, self._past)
        return self._on_baseline(levelled.settings, baseline, period)

    def _courses(self, settings: Settings, past: Floats) -> Floats:
        lexicon = settings.make()
        lexicon.update(past)
        interval = lexicon.forecast_interval(self._count, self._level)
        return np.array([lexicon.forecast(self._count), *interval], float)

    def _on_baseline(self, settings: Settings, baseline: Floats, period: float) -> Floats:
        """The courses of the past less its baseline, on a level that returns as it has before."""
        courses = self._courses(settings, self._past - baseline)
        change = _change_over(baseline, np.arange(self._count) + round(period))
        wander = self._around(np.zeros(self._count), change)[2]
        courses[2] = courses[1] - np.hypot(courses[1] - courses[2], wander)
        courses[3] = courses[1] + np.hypot(courses[3] - courses[1], wander)
        latest = bridge_gaps(self._past)[-round(_LEVEL_PERIODS * period) :].mean()
        usual = np.median(baseline)
        correlation = np.maximum(1 - change**2 / (2 * baseline.var() or 1.0), 0)
        return np.asarray(courses + usual + correlation * (latest - usual))


class _Reading:
    """The settings that describe a past in the fewest bits."""

    def __init__(self, past: Floats, period: float) -> None:
        stretches = [past[start:end] for start, end in runs(~np.isnan(past))]
        chosen = choose_settings(stretches, period, steps_in_period=_STEPS_IN_PERIOD)
        candidates = [chosen]
        if abs(period - (whole := round(period))) < _CLOCKED_WITHIN:
            # Segments of one fixed length keep the phase even through a flat cycle.
            stride = max(n for n in range(1, chosen.stride + 1) if whole % n == 0)
            if 2 * stride > chosen.stride:
                candidates.append(
                    replace(chosen, min_length=whole, max_length=whole, stride=stride)
                )
        bits = [description_bits(settings, stretches) for settings in candidates]
        is_clocked = len(bits) > 1 and bits[1] < bits[0] + _CLOCK_BITS
        self.settings = candidates[is_clocked]
        self.noise = (self.settings.noise or (1.0,))[0]
        # Those bits are to a precision that depends on the range.
        self.bits = min(bits) + np.log2(np.nanmax(past) - np.nanmin(past) or 1.0)


def _moving_mean(series: Floats, width: int) -> Floats:
    totals = np.concatenate([[0], np.cumsum(series)])
    return np.pad(
        (totals[width:] - totals[:-width]) / width, ((width - 1) // 2, width // 2), "edge"
    )


def _change_over(series: Floats, lags: NDArray[np.int64]) -> Floats:
    """The root mean square of the series' change over each lag; held beyond half its length."""
    count = len(series)
    lags = np.minimum(lags, count // 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(series, 2 * count)) ** 2)[lags]
    squares = np.concatenate([[0], np.cumsum(series**2)])
    total = squares[count - lags] + squares[count] - squares[lags] - 2 * products
    return np.asarray(np.sqrt(np.maximum(total, 0) / (count - lags)))
