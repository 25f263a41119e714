"""A series' forecast by a named method, or by the one that wins a backtest."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from edgelex.arguments import whole_number
from edgelex.errors import InputError
from edgelex_tools.progress import Progress, no_progress
from edgelex_tools.series.gaps import Floats, as_series

from .backtest import DEFAULT_ORIGINS, Backtest, Score, backtest, choose_origins, widened
from .methods import Forecast, Forecaster

_FEWEST_SAMPLES = 8
_LONGEST_HORIZON = 1_000_000
_MOST_ORIGINS = 1000

_CLEARLY_LESS = 0.8  # Over a backtest's few origins, a smaller gain is often chance.


@dataclass(frozen=True, eq=False)
class Outlook:
    series: Floats
    forecast: Forecast
    backtest: Backtest | None


def _by_merit(scores: list[Score]) -> list[Score]:
    """By RMSE, but `seasons` has tried the seasonal baselines on far more origins than these, and
    yields to another method only if that is better by both errors. One odd day can rule the RMSE.
    """
    own = next((score for score in scores if score.method == "seasons"), None)
    if own is None:
        return scores
    better = [
        score
        for score in scores
        if score.rmse < own.rmse
        and score.mae < _CLEARLY_LESS * own.mae
        and not score.method.endswith("naive")
    ]
    return [*better, own, *scores]


def look_ahead(
    samples: ArrayLike,
    horizon: int,
    method: str = "auto",
    *,
    level: float = 0.95,
    compare: bool = False,
    origins: int = DEFAULT_ORIGINS,
    progress: Progress = no_progress,
) -> Outlook:
    """With `compare`, a backtest is run whatever the method.

    For a series too short to backtest, `auto` compares the methods at a shorter horizon.
    """
    series = as_series(samples, _FEWEST_SAMPLES, "A forecast")
    horizon = whole_number("--horizon", horizon, 1, _LONGEST_HORIZON)
    origins = whole_number("--origins", origins, 1, _MOST_ORIGINS)
    if not 0 < level < 1:
        raise InputError(f"--level is {level}. Give a share between 0 and 1, such as 0.95.")
    compared = backtest(series, horizon, level, origins, progress) if compare else None
    forecaster = Forecaster(series, horizon, level)
    if method != "auto":
        return Outlook(series, forecaster.forecast(method), compared)
    tried = horizon
    while compared is None and tried:
        if choose_origins(series, tried, origins):
            compared = backtest(series, tried, level, origins, progress)
        tried //= 2
    for score in _by_merit(compared.scores) if compared else []:
        try:
            forecast = forecaster.forecast(score.method)
        except InputError:
            continue  # The whole series may lack a cycle that its earlier part had.
        assert compared
        is_calibrated = score.method == "seasons"  # By far more origins than a backtest has.
        forecast = forecast if is_calibrated else widened(forecast, compared, series, level)
        return Outlook(series, forecast, compared)
    return Outlook(series, forecaster.forecast("last-value"), compared)
