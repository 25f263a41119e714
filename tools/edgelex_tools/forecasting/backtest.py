"""Scores every method on a series' own past, by rolling origin."""

from dataclasses import dataclass

import numpy as np

from edgelex.errors import InputError
from edgelex_tools.progress import Progress, no_progress
from edgelex_tools.series.gaps import Floats

from . import METHODS
from .methods import MOST_PAST, Forecast, Forecaster

DEFAULT_ORIGINS = 8
_LEAST_PAST = 8
_MOST_WIDENING = 2.0  # One odd horizon among a few may ask for any amount.
_SPREAD_HORIZONS = 50  # Origins lie at most this many horizons apart.


@dataclass(frozen=True)
class Score:
    """A method's errors over all origins and steps, and the share that its intervals held."""

    method: str
    rmse: float
    mae: float
    coverage: float


@dataclass(frozen=True)
class Backtest:
    """`scores` has the lowest RMSE first. A method that failed at any origin is `skipped`."""

    horizon: int
    origins: list[int]
    scores: list[Score]
    skipped: dict[str, str]  # The reason, by method.
    forecasts: dict[str, list[Forecast]]  # One for each origin, by method.


def choose_origins(series: Floats, horizon: int, most: int) -> list[int]:
    """Up to `most` origins in the series' second half, whose horizons do not overlap."""
    present = np.concatenate([[0], np.cumsum(~np.isnan(series))])
    last = int(np.argmax(present)) - horizon
    first = max(last + horizon - MOST_PAST, int(np.searchsorted(present, present[-1] / 2)))
    spacing = int(np.clip((last - first) // max(most - 1, 1), horizon, _SPREAD_HORIZONS * horizon))
    origins = range(last, first - 1, -spacing)[:most][::-1]
    return [at for at in origins if _LEAST_PAST <= present[at] < present[at + horizon]]


def backtest(
    series: Floats,
    horizon: int,
    level: float,
    origins: int = DEFAULT_ORIGINS,
    progress: Progress = no_progress,
) -> Backtest:
    """At each origin, every method is fitted afresh on what came before it alone."""
    chosen = choose_origins(series, horizon, origins)
    if not chosen:
        raise InputError(
            f"A backtest at this horizon needs {horizon + max(horizon, _LEAST_PAST):,} samples, "
            f"and there are {np.count_nonzero(~np.isnan(series)):,}. Give a shorter --horizon."
        )
    forecasts: dict[str, list[Forecast]] = {method: [] for method in METHODS}
    skipped = {}
    for done, origin in enumerate(chosen):
        progress("Backtesting", done / len(chosen))
        forecaster = Forecaster(series[:origin], horizon, level)
        for method in list(forecasts):
            try:
                forecasts[method].append(forecaster.forecast(method))
            except InputError as error:
                skipped[method] = str(error).partition(". ")[0] + "."
                del forecasts[method]
    progress("Backtesting", 1.0)
    truth = np.concatenate([series[origin : origin + horizon] for origin in chosen])
    scores = [_score(method, made, truth) for method, made in forecasts.items()]
    return Backtest(
        horizon, chosen, sorted(scores, key=lambda score: score.rmse), skipped, forecasts
    )


def widened(forecast: Forecast, tested: Backtest, series: Floats, level: float) -> Forecast:
    """The forecast with its interval as much wider as its method's had to be to hold `level`."""
    truth = np.concatenate([series[at : at + tested.horizon] for at in tested.origins])
    past = tested.forecasts[forecast.method]
    values, lower, upper = np.hstack([(f.values, f.lower, f.upper) for f in past])
    reach = np.where(truth > values, upper - values, values - lower)
    usable = ~np.isnan(truth) & (reach > 0)
    needed = np.abs(truth - values)[usable] / reach[usable]
    factor = float(np.clip(np.quantile(needed, level), 1, _MOST_WIDENING)) if len(needed) else 1.0
    bounds = (
        forecast.values + factor * (b - forecast.values) for b in (forecast.lower, forecast.upper)
    )
    return Forecast(forecast.method, forecast.values, *bounds)


def _score(method: str, forecasts: list[Forecast], truth: Floats) -> Score:
    known = ~np.isnan(truth)
    values, lower, upper = np.hstack([(f.values, f.lower, f.upper) for f in forecasts])[:, known]
    errors = np.nan_to_num(np.abs(values - truth[known]), nan=np.inf, posinf=np.inf)
    held = (lower <= truth[known]) & (truth[known] <= upper)
    return Score(
        method, float(np.sqrt(np.mean(errors**2))), float(errors.mean()), float(held.mean())
    )
