"""Fits what the gauges need to know of a channel: its centre, its spread and a predictor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgelex.arrays.frames import Floats
from edgelex.host.gauges import PREDICTOR_ORDER, Channel

# The spread leaves out this share at each end, so that one wild sample cannot set it.
WILD_SHARE = 0.001
MOST_PREDICTED = 50_000
# Keeps the predictor of a noiseless signal from magnifying its rounding.
RIDGE = 1e-5
SMALLEST_SPREAD = 1e-30


def fit_channel(samples: Floats) -> Channel:
    """`samples` may hold NaN for gaps. A constant channel gets a spread of its own size."""
    finite = samples[np.isfinite(samples)].astype(np.float64)
    tame = np.clip(finite, *np.quantile(finite, [WILD_SHARE, 1 - WILD_SHARE]))
    centre = float(tame.mean())
    varying = [part for part in (tame, finite) if np.ptp(part) > 0]
    spread = max(float(varying[0].std()) if varying else abs(centre) or 1.0, SMALLEST_SPREAD)
    return Channel(centre, 1 / spread, fit_predictor(samples))


def fit_predictor(samples: Floats, left_out: range = range(0)) -> tuple[float, ...]:
    """The least-squares weights that give a difference from the ones before it."""
    spans = sliding_window_view(samples, PREDICTOR_ORDER + 2)
    if len(spans) <= MOST_PREDICTED:
        starts = np.arange(len(spans))
    else:
        # At random, because an even step could keep to a few phases of the cycle.
        starts = np.random.default_rng(0).integers(len(spans), size=MOST_PREDICTED)
    lasts = starts + PREDICTOR_ORDER + 1
    rows = np.diff(spans[starts[(lasts < left_out.start) | (lasts >= left_out.stop)]].astype(float))
    rows = rows[np.isfinite(rows).all(axis=1)]
    products = rows.T @ rows
    past = products[:-1, :-1]
    if len(rows) < 4 * PREDICTOR_ORDER or not past.any():
        return (0.0,) * PREDICTOR_ORDER
    ridge = RIDGE * products.diagonal().max() * np.eye(PREDICTOR_ORDER)
    return tuple(np.linalg.solve(past + ridge, products[:-1, -1]).tolist())
