"""A band as one shape that repeats by the clock, at a height of its own each time."""

import math

import numpy as np
from numpy.typing import NDArray

from edgelex_tools.series.gaps import Floats

_FEWEST_CYCLES = 6
_SHORTEST_PERIOD = 3
_MOST_HARMONICS = 32
_PHASES = 4096  # Far finer than the highest harmonic.
_LEAST_SHARE = 0.1  # Of the band's power, in the line. A weaker one never pays for its shape.
_LEAST_RISE = 5.0  # Above the octaves around it. Noise rises so far at one frequency in 2^25.
_WHOLE_WITHIN = 0.1  # Of a cycle, over the whole band: a period so near a whole number is one.


def line_period(band: Floats) -> float | None:
    """The period of the strongest line in a band's spectrum, weighed by octave, if it has one."""
    count = len(band)
    first, end = _FEWEST_CYCLES, count // _SHORTEST_PERIOD
    if end <= first:
        return None
    height = np.abs(np.fft.rfft((band - band.mean()) * np.hanning(count + 1)[:-1]))
    power = height[first:] ** 2
    peak = first + int(np.argmax(power[: end - first] * np.arange(first, end)))
    before, at, after = height[peak - 1 : peak + 2]
    if at <= max(before, after) or before**2 + at**2 + after**2 < _LEAST_SHARE * power.sum():
        return None
    if at < _LEAST_RISE * np.median(height[peak // 2 : 2 * peak]):
        return None
    # Under a Hann window, this is exact for a lone sine.
    cycles = float(peak + 2 * (after - before) / (before + 2 * at + after))
    whole = round(count / cycles)
    return float(whole) if abs(count / whole - cycles) < _WHOLE_WITHIN else count / cycles


def harmonics(band: Floats, period: float) -> NDArray[np.complex128]:
    """The amplitude of each harmonic of a period, from the first on. A cycle has no level."""
    totals = np.bincount(_phases(len(band), period), band - band.mean(), _PHASES)
    most = min(math.ceil(period / 2) - 1, _MOST_HARMONICS)
    return np.asarray(np.fft.rfft(totals)[1 : most + 1] * 2 / len(band))


def repeated(amplitudes: NDArray[np.complex128], period: float, count: int) -> Floats:
    """The shape that has these harmonics, at each of `count` samples."""
    shape = np.fft.irfft(np.append(0, amplitudes), _PHASES) * _PHASES / 2
    return np.asarray(shape[_phases(count, period)])


def cycle_numbers(shape: Floats, period: float) -> NDArray[np.int64]:
    """The cycle of each sample. One begins where the shape is lowest, as a day does at night."""
    lowest = np.argmin(shape[: math.ceil(period)])
    return np.asarray((np.arange(len(shape)) - lowest) // period + 1, np.int64)


def heights(band: Floats, shape: Floats, cycles: NDArray[np.int64]) -> Floats:
    """For each cycle, the factor that best fits the shape to the band, whatever its level."""
    centred = shape - (np.bincount(cycles, shape) / np.maximum(np.bincount(cycles), 1))[cycles]
    energy = np.bincount(cycles, centred**2)
    # A piece of a cycle at either end has too little shape to go by.
    is_whole = energy > energy.max() / 2
    return np.divide(
        np.bincount(cycles, centred * band), energy, np.ones(len(energy)), where=is_whole
    )


def _phases(count: int, period: float) -> NDArray[np.int64]:
    return np.asarray(np.rint(np.arange(count) * (_PHASES / period)).astype(np.int64) % _PHASES)
