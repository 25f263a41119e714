"""A series' forecast by a named method, or by the one that wins a backtest."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from edgelex.arguments import whole_number
from edgelex.errors import InputError
from edgelex_tools.progress import Progress, no_progress
from edgelex_tools.series.gaps import Floats, as_series

from .backtest import DEFAULT_ORIGINS, Backtest, backtest, choose_origins
from .methods import Forecast, Forecaster

_FEWEST_SAMPLES = 8
_LONGEST_HORIZON = 1_000_000
_MOST_ORIGINS = 1000


@dataclass(frozen=True, eq=False)
class Outlook:
    series: Floats
    forecast: Forecast
    backtest: Backtest | None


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
    for score in compared.scores if compared else []:
        try:
            return Outlook(series, forecaster.forecast(score.method), compared)
        except InputError:
            continue  # The whole series may lack a cycle that its earlier part had.
    return Outlook(series, forecaster.forecast("last-value"), compared)
