"""The state forecast on the Dutch power demand, beside the paper's baselines and last week.

Each fold trains on 2,000 samples and forecasts from every 20th of the next 2,000.
Needs EDGELEX_DATA and scikit-learn.
"""

import os
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from edgelex_tools import learn_states

HORIZONS = np.array([1, 5, 10, 20, 30, 40])
GAPS = (10, 20, 30, 40, 50)
LAGS, TREND, AHEAD, SPAN = 20, 20, 70, 2000
WEEK = 7 * 96


def iterated(regressor, train, windows):
    """Fits one step ahead from 20 values, then feeds the predictions back in."""
    rows = sliding_window_view(train, LAGS + 1)
    regressor.fit(rows[:, :-1], rows[:, -1])
    for _ in range(AHEAD):
        windows = np.column_stack([windows, regressor.predict(windows[:, -LAGS:])])
    return windows[:, LAGS:]


def fold(series):
    origins = range(SPAN, 2 * SPAN - AHEAD, 20)
    train = series[:SPAN]
    windows = np.array([series[origin - LAGS : origin] for origin in origins])
    hmm = learn_states(train)
    tree = DecisionTreeRegressor(min_samples_leaf=5, random_state=0)
    return {
        "truth": np.array([series[origin : origin + AHEAD] for origin in origins]),
        "states": np.array([hmm.forecast(AHEAD, series[:origin]) for origin in origins]),
        "linear autoregression": iterated(LinearRegression(), train, windows),
        "regression tree": iterated(tree, train, windows),
        "last value": np.repeat(windows[:, -1:], AHEAD, axis=1),
        "the week before": np.array([series[origin - WEEK :][:AHEAD] for origin in origins]),
    }


def slopes(values):
    times = np.arange(TREND) - (TREND - 1) / 2
    return np.column_stack([values[:, gap : gap + TREND] @ times / (times @ times) for gap in GAPS])


def table(title, columns, rows):
    print(f"\n{title:34}" + "".join(f"{column:8}" for column in columns))
    for name, row in rows.items():
        print(f"{name:34}" + "".join(f"{value:8.2f}" for value in row))


def main():
    power = np.loadtxt(Path(os.environ["EDGELEX_DATA"], "series", "dutch_power_demand.txt"))
    folds = [fold(power[start:]) for start in range(0, len(power) - 2 * SPAN, SPAN)]
    forecasts = {name: np.concatenate([one[name] for one in folds]) for name in folds[0]}
    truth = forecasts.pop("truth")
    print(f"{len(folds)} folds, {len(truth)} origins")
    errors = {name: (values - truth)[:, HORIZONS - 1] for name, values in forecasts.items()}
    relative = {n: 100 * np.mean(abs(e) / truth[:, HORIZONS - 1], 0) for n, e in errors.items()}
    table("relative error, %, at horizon", HORIZONS, relative)
    table("RMSE at horizon", HORIZONS, {n: np.sqrt(np.mean(e**2, 0)) for n, e in errors.items()})
    trends = {n: np.mean(abs(slopes(v) - slopes(truth)), 0) for n, v in forecasts.items()}
    table("error of a 20-sample slope, at gap", GAPS, trends)


if __name__ == "__main__":
    main()
