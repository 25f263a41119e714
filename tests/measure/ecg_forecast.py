"""The BeatLex paper's forecast test: of each record's first 5,000 samples, predict the last 1,000.

python tests/measure/ecg_forecast.py [CACHE.npz], with EDGELEX_DATA set.

Needs dtaidistance and statsforecast. AutoARIMA takes minutes, so its forecasts can be cached.
"""

import os
import sys
from pathlib import Path

import numpy as np
from dtaidistance import dtw

from edgelex import InputError
from edgelex_tools import read_recording
from edgelex_tools.forecasting.methods import Forecaster

SEEN, HIDDEN = 4000, 1000


def arima_forecasts(records, cache):
    if cache and cache.exists():
        return dict(np.load(cache))
    from statsforecast.models import AutoARIMA

    made = {name: AutoARIMA().fit(x[:SEEN]).predict(HIDDEN)["mean"] for name, x in records.items()}
    if cache:
        np.savez(cache, **made)
    return made


def our_forecasts(past):
    forecaster = Forecaster(past, HIDDEN, 0.95)
    made = {name: forecaster.forecast(name).values for name in ("lexicon", "lexicon-expected")}
    try:
        made["seasonal-naive"] = forecaster.forecast("seasonal-naive").values
    except InputError:  # No cycle was found.
        made["seasonal-naive"] = forecaster.forecast("last-value").values
    return made | {"the past's mean": np.full(HIDDEN, past.mean())}


def main(data, cache=None):
    paths = sorted((data / "mitdb").glob("*.hea"))
    records = {path.stem: read_recording(path, stop=SEEN + HIDDEN).samples for path in paths}
    arima = arima_forecasts(records, cache)
    errors = {}
    for name, samples in records.items():
        truth = samples[SEEN:].copy()
        for method, values in {"AutoARIMA": arima[name], **our_forecasts(samples[:SEEN])}.items():
            distance = dtw.distance(values, truth, use_c=True, use_pruning=False)
            errors.setdefault(method, []).append(
                (distance, np.sqrt(np.mean((values - truth) ** 2)))
            )
    print(
        "method: mean DTW and RMSE; times better than AutoARIMA by the means; median of the ratios"
    )
    for method, rows in errors.items():
        means = np.mean(rows, axis=0)
        ratios = np.mean(errors["AutoARIMA"], axis=0) / means
        medians = np.median(np.divide(errors["AutoARIMA"], rows), axis=0)
        print(f"{method}: {means.round(3)}; {ratios.round(2)}; {medians.round(2)}")


if __name__ == "__main__":
    main(Path(os.environ["EDGELEX_DATA"]), *map(Path, sys.argv[1:]))
