"""A day ahead on the Dutch power demand: `edgelex forecast --backtest`, and the week before.

python tests/measure/power_forecast.py [ORIGINS ...], with EDGELEX_DATA set.
"""

import os
import sys
from pathlib import Path

import numpy as np

from edgelex_tools.forecasting.backtest import DEFAULT_ORIGINS, backtest

DAY, WEEK = 96, 7 * 96
MANY_ORIGINS = 60


def table(power, origins):
    tested = backtest(power, DAY, 0.95, origins)
    ahead = np.add.outer(tested.origins, np.arange(DAY))
    errors = power[ahead] - power[ahead - WEEK]
    print(f"\n{len(tested.origins)} origins{'RMSE':>16}{'MAE':>8}{'in the 95% interval':>22}")
    print(f"{'the week before':18}{np.sqrt(np.mean(errors**2)):8.0f}{np.abs(errors).mean():8.0f}")
    for score in tested.scores:
        print(f"{score.method:18}{score.rmse:8.0f}{score.mae:8.0f}{score.coverage:22.0%}")


if __name__ == "__main__":
    power = np.loadtxt(Path(os.environ["EDGELEX_DATA"], "series", "dutch_power_demand.txt"))
    for origins in map(int, sys.argv[1:] or (DEFAULT_ORIGINS, MANY_ORIGINS)):
        table(power, origins)
