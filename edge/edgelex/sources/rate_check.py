"""Notices an ECG or pulse wave whose stated rate gives it an impossible heart rate."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.profiles import PROFILES

# Enough for several beats at any rate up to 2 kHz. More is not looked at.
ENOUGH_SAMPLES = 16_384

_FEWEST_SAMPLES = 500
_SLOWEST_BPM, _FASTEST_BPM = 20.0, 260.0
_USUAL_BPM = 70.0
_SHORTEST_PERIOD = 16  # Samples. A beat needs this many at any usable rate.
_CLEAR_CORRELATION = 0.35


def rate_warning(samples: ArrayLike, rate_hz: float | None, profile: str) -> str | None:
    """A sentence if the rate is missing or looks wrong for the start of this stream, else None."""
    if not PROFILES[profile].beats:
        return None
    period = beat_period(samples, profile)
    guess = (
        f" At {_USUAL_BPM:g} a minute it is about {period * _USUAL_BPM / 60:.0f} Hz."
        if period
        else ""
    )
    if rate_hz is None:
        return (
            f"The rate is missing, and the {profile} profile needs it.{guess} Give it with --rate."
        )
    if period is None or _SLOWEST_BPM <= (bpm := 60 * rate_hz / period) <= _FASTEST_BPM:
        return None
    return (
        f"The rate looks wrong: at {rate_hz:g} Hz this heart beats {bpm:.0f} times a minute."
        f"{guess} Check --rate."
    )


def beat_period(samples: ArrayLike, profile: str) -> int | None:
    """The samples from one beat to the next, found without a rate. None if it is not clear."""
    beats = PROFILES[profile].beats
    assert beats
    values = np.asarray(samples, float)[:ENOUGH_SAMPLES]
    slope = np.diff(values[:, 0] if values.ndim == 2 else values)
    slope = slope[np.isfinite(slope)]
    if len(slope) < _FEWEST_SAMPLES or not slope.any():
        return None
    slope /= np.abs(slope).max()
    # The beat's width is as unknown as the rate, so try finer and coarser views of the slope.
    for width in (2, 6, 18, 54):
        smooth = _moving_mean(slope, width)
        rises = np.maximum(smooth * np.sign(np.sum(smooth**3)), 0)
        energy = (rises if beats.is_pulse else smooth) ** 2
        if np.mean(energy**2) > beats.least_peakiness * np.mean(energy) ** 2:
            period = _first_repeat(
                _moving_mean(energy, 3 * width), max(6 * width, _SHORTEST_PERIOD)
            )
            if period is not None:
                return period
    return None


def _moving_mean(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    return np.convolve(values, np.full(width, 1 / width), mode="valid")


def _first_repeat(energy: NDArray[np.float64], shortest: int) -> int | None:
    """The first lag, past the central peak, at which the autocorrelation nears its best."""
    spectrum = np.fft.rfft(energy - energy.mean(), 2 * len(energy))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(energy) // 3]
    if correlation.min() >= 0:
        return None
    clear = _CLEAR_CORRELATION * correlation[0]
    correlation[: np.argmax(correlation < 0)] = 0
    if correlation.max() < clear:
        return None
    first = int(np.argmax(correlation >= 0.6 * correlation.max()))
    period = first + int(np.argmax(correlation[first : first + first // 4 + 1]))
    return period if period >= shortest else None
