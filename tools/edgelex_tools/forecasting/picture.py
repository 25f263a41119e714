"""A forecast after the series' end, and below it the backtest."""

from typing import Any

import numpy as np

from edgelex_tools.series.figures import TimeAxis, new_figure

from .backtest import Backtest
from .outlook import Outlook

_PAST_HORIZONS = 3
_LEAST_PAST = 100
_DRAWN_METHODS = 3


def forecast_figure(
    outlook: Outlook, level: float, rate_hz: float | None, first_sample: int
) -> Any:
    forecast, series = outlook.forecast, outlook.series
    figure = new_figure(11, 7 if outlook.backtest else 4)
    layout = [["next", "next"], ["tested", "errors"]] if outlook.backtest else [["next", "next"]]
    panels = figure.subplot_mosaic(layout, width_ratios=[3, 1])
    horizon = len(forecast.values)
    past = series[-max(_PAST_HORIZONS * horizon, _LEAST_PAST) :]
    axis = TimeAxis(len(past), rate_hz, first_sample + len(series) - len(past))
    axes = panels["next"]
    axis.draw(axes, past, color="0.25", linewidth=0.8, label="recorded")
    ahead = axis.at(len(past) + np.arange(horizon))
    axes.fill_between(
        ahead, forecast.lower, forecast.upper, alpha=0.2, label=f"{level:.0%} interval"
    )
    axes.plot(ahead, forecast.values, marker="." if horizon < 30 else "", label=forecast.method)
    axes.set(title="Forecast", xlabel=axis.label)
    axes.legend(loc="upper left")
    if outlook.backtest:
        origin = outlook.backtest.origins[-1]
        axis = TimeAxis(horizon, rate_hz, first_sample + origin)
        _draw_backtest(
            panels, axis, series[origin : origin + outlook.backtest.horizon], outlook.backtest
        )
    return figure


def _draw_backtest(panels: Any, axis: TimeAxis, truth: Any, backtest: Backtest) -> None:
    axes = panels["tested"]
    marker = "." if len(truth) < 30 else ""
    axis.draw(axes, truth, color="0.25", linewidth=1.5, marker=marker, label="recorded")
    for score in backtest.scores[:_DRAWN_METHODS]:
        values = backtest.forecasts[score.method][-1].values
        axis.draw(axes, values, linewidth=1, marker=marker, label=score.method)
    axes.set(title="The best methods at the last origin", xlabel=axis.label)
    axes.legend(loc="upper left")
    scores = [score for score in backtest.scores[::-1] if np.isfinite(score.rmse)]
    panels["errors"].barh([score.method for score in scores], [score.rmse for score in scores])
    panels["errors"].set(title=f"RMSE over {len(backtest.origins)} origins")
