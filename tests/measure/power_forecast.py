"""A day ahead on the Dutch power demand: `edgelex forecast --backtest`.

python tests/measure/power_forecast.py [ORIGINS ...], with EDGELEX_DATA set.
"""

import os
import sys
from pathlib import Path

import numpy as np

from edgelex_tools.forecasting.backtest import DEFAULT_ORIGINS, backtest

DAY = 96
MANY_ORIGINS = 60


def table(power, origins):
    tested = backtest(power, DAY, 0.95, origins)
    print(f"\n{len(tested.origins)} origins{'RMSE':>20}{'MAE':>8}{'in the 95% interval':>22}")
    for score in tested.scores:
        print(f"{score.method:22}{score.rmse:8.0f}{score.mae:8.0f}{score.coverage:22.0%}")


if __name__ == "__main__":
    power = np.loadtxt(Path(os.environ["EDGELEX_DATA"], "series", "dutch_power_demand.txt"))
    for origins in map(int, sys.argv[1:] or (DEFAULT_ORIGINS, MANY_ORIGINS)):
        table(power, origins)
