"""Forecasts a series from its seasons, such as a day within a week."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgelex_tools.scales.decomposition import decompose
from edgelex_tools.series.gaps import Floats

Places = NDArray[np.int64]

_MOST_MULTIPLE = 31  # Of a season in the next: the days of a month.
_LEAST_REPEATS = 3
# A longer season is one over which the series changes this much less than over the shorter.
_SEASON_GAIN = 0.85
_WHOLE_WITHIN = 0.02  # A period this near a whole number of samples is set by a clock.
_MOST_TRIALS = 200
_MOST_TRIED_STEPS = 1024
_SEASONS_POOLED = (1, 4, 8)
_BAND_PARTS = 4  # Of the horizon, each with a band of its own.


def find_seasons(series: Floats, period: float) -> list[float]:
    """A gap-free series' cycles, from its shortest `period` on. Each is a multiple of the last."""
    seasons = [_sharpened(series, period)]
    cycles = [one.period for one in decompose(series).components if one.period]
    while multiple := _dip(series, seasons[-1]) or _slower_cycle(series, seasons[-1], cycles):
        seasons.append(multiple * seasons[-1])
    return seasons


def _change(series: Floats, lag: float) -> float:
    return float(np.mean(np.abs(series[round(lag) :] - series[: -round(lag)])))


def _sharpened(series: Floats, period: float) -> float:
    """The whole number near a period, if the series keeps to that over many cycles."""
    whole, cycles = round(period), max(min(len(series) / period // 2, 28), 1)
    is_near = abs(period - whole) <= max(_WHOLE_WITHIN * period, 0.25)
    keeps = _change(series, cycles * whole) <= _change(series, cycles * period)
    return float(whole) if is_near and keeps else period


def _slower_cycle(series: Floats, season: float, cycles: list[float]) -> int | None:
    """The multiple of a season at which a coarser time scale repeats, if the series does too."""
    for cycle in cycles:
        if (nearest := round(cycle / season)) > 1:
            near = range(max(nearest - 1, 2), nearest + 2)
            multiple = min(near, key=lambda count: _change(series, count * season))
            if _change(series, multiple * season) < _change(series, season):
                return multiple
    return None


def _dip(series: Floats, season: float) -> int | None:
    """The least multiple of a season over which the series changes clearly less, if any.

    This also sees a weekend that differs only in its shape, and so has no time scale of its own.
    """
    most = min(_MOST_MULTIPLE, int(len(series) / season / _LEAST_REPEATS))
    changes = np.array(
        [_change(series, count * season) for count in range(1, most + 2)] if most > 1 else [0.0]
    )
    for index in range(1, most):
        # A slow drift makes the shortest lag look good, so a season may also stand out as a dip.
        around = min(changes[index - 1], changes[index + 1])
        if changes[index] < min(_SEASON_GAIN * around, changes[0] / _SEASON_GAIN):
            return index + 1
    return None


def seasonal_forecast(series: Floats, seasons: list[float], count: int, level: float) -> Floats:
    """The values and their lower and upper bounds, for `count` samples after a gap-free series.

    The forecast is the median of the last few long seasons, moved by how far the latest samples
    were from theirs. Past forecasts choose how many seasons and how far, and give the bounds.
    """
    longest = seasons[-1]
    steps = min(count, _MOST_TRIED_STEPS, max(len(series) // 4, 1))
    tried = [
        _Trial(series, seasons, pooled, steps)
        for pooled in _SEASONS_POOLED
        if pooled == 1 or (pooled + 2) * longest + steps < len(series)
    ]
    # All are judged from the same origins, which the longest look back leaves.
    origins = tried[-1].origins()
    best = min(tried, key=lambda trial: float(np.mean(np.abs(trial.errors(origins)))))
    errors = np.abs(best.errors(best.origins()))
    parts = np.array_split(errors, min(_BAND_PARTS, steps), axis=1)
    reach = np.concatenate([np.full(p.shape[1], np.quantile(p, level)) for p in parts])
    reach = np.maximum.accumulate(np.pad(reach, (0, count - steps), "edge"))
    values = best.forecast(count)
    return np.array([values, values - reach, values + reach])


class _Trial:
    """The forecast that pools so many long seasons."""

    def __init__(self, series: Floats, seasons: list[float], pooled: int, steps: int) -> None:
        self._series, self._steps = series, steps
        self._short, self._long, self._pooled = max(round(seasons[0]), 1), seasons[-1], pooled
        self._first = min(round(pooled * self._long) + self._short, len(series) - steps)
        origins = self.origins()
        cues = self._cues(origins)
        left = self._truth(origins) - self._usual(origins, np.arange(steps))
        self._weights = _robust_fit(cues, left)

    def origins(self) -> Places:
        """At the same time of the shortest season as the end, where there are enough such."""
        end = len(self._series)
        stride = self._short if end - self._first > 20 * self._short else max(self._short // 8, 1)
        last = end - -(-self._steps // stride) * stride
        origins = np.arange(last, self._first - 1, -stride)[:_MOST_TRIALS]
        return origins if len(origins) else np.array([end - self._steps])

    def errors(self, origins: Places) -> Floats:
        usual = self._usual(origins, np.arange(self._steps))
        return np.asarray(self._truth(origins) - usual - self._cues(origins) @ self._weights)

    def forecast(self, count: int) -> Floats:
        end = np.array([len(self._series)])
        moved = (self._cues(end) @ self._weights)[0]
        usual = self._usual(end, np.arange(count))[0]
        return np.asarray(usual + np.pad(moved, (0, count - self._steps), "edge"))

    def _truth(self, origins: Places) -> Floats:
        return sliding_window_view(self._series, self._steps)[origins]

    def _usual(self, origins: Places, steps: Places) -> Floats:
        """For each origin, the median of the latest seasons at these steps from it."""
        backs = np.maximum(steps // self._long, 0)[:, None] + np.arange(1, self._pooled + 1)
        places = origins[:, None, None] + steps[:, None] - np.rint(backs * self._long).astype(int)
        return np.asarray(np.median(self._series.take(places, mode="clip"), axis=2))

    def _cues(self, origins: Places) -> Floats:
        """How far from the usual the last short season was, and its last eighth."""
        steps = np.arange(-self._short, 0)
        off = self._series.take(origins[:, None] + steps, mode="clip") - self._usual(origins, steps)
        return np.column_stack(
            [np.median(off, axis=1), off[:, -max(self._short // 8, 1) :].mean(axis=1)]
        )


def _robust_fit(cues: Floats, wanted: Floats) -> Floats:
    """Least squares for each step, in which an odd day such as a holiday counts for little."""
    trust = np.ones(len(cues))
    for _ in range(3):
        weighted = cues.T * trust
        square = weighted @ cues
        ridge = (0.05 * np.trace(square) + 1e-12) * np.eye(len(square))
        weights = np.linalg.solve(square + ridge, weighted @ wanted)
        sizes = np.sqrt(np.mean((wanted - cues @ weights) ** 2, axis=1))
        trust = 1 / (1 + (sizes / (np.median(sizes) + 1e-12)) ** 2)
    return np.asarray(weights)
