"""One channel with gaps, as the pattern HMM and the scale decomposition take it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.errors import InputError

Floats = NDArray[np.float64]


def as_series(samples: ArrayLike, fewest: int, purpose: str) -> Floats:
    """One channel as float64, NaN where missing, with at least `fewest` samples present."""
    try:
        series = np.array(samples, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{purpose} needs an array of numbers ({error}).") from error
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0].copy()
    if series.ndim != 1:
        raise InputError(
            f"{purpose} takes one channel, but the samples have shape {series.shape}. "
            "Choose one (--column)."
        )
    # As on the device, what float32 cannot hold counts as missing; squares then stay finite.
    series[~(np.abs(series) <= np.finfo(np.float32).max)] = np.nan
    present = np.count_nonzero(~np.isnan(series))
    if present < fewest:
        raise InputError(
            f"{purpose} needs at least {fewest} samples, and there are {present}. "
            "Give it a longer recording."
        )
    return series


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The [start, end) of each run of True, one a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(series: Floats, longest: int | None = None) -> Floats:
    """A copy with straight lines across its gaps: all of them, or those up to `longest`."""
    missing = np.isnan(series)
    bridged = series.copy()
    if missing.any() and not missing.all():
        known = np.flatnonzero(~missing)
        bridged[missing] = np.interp(np.flatnonzero(missing), known, series[known])
        if longest is not None:
            gaps = runs(missing)
            for start, end in gaps[gaps[:, 1] - gaps[:, 0] > longest]:
                bridged[start:end] = np.nan
    return bridged


def block_means(series: Floats, size: int) -> Floats:
    """The mean of each whole block of `size` samples."""
    return np.asarray(series[: len(series) // size * size].reshape(-1, size).mean(axis=1))


def noise_level(series: Floats) -> float:
    """The standard deviation of the white noise in a series, whatever slopes lie under it."""
    bends = np.abs(np.diff(series, 2))
    bends = bends[~np.isnan(bends)]
    # The median of |N(0, 1)| is 0.6745, and a second difference has six times the variance.
    return float(np.median(bends) / 0.6745 / np.sqrt(6)) if len(bends) else 0.0
