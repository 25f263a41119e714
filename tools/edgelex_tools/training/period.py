"""Finds the length of a signal's repeating cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

SHORTEST_PERIOD = 4
# Below this, what repeats in the activity is the two flanks of a single event.
SHORTEST_ACTIVITY_PERIOD = 16
# Enough for dozens of cycles of any period that a dictionary could hold.
MOST_SAMPLES = 1 << 18
# This share of the samples at each extreme is clipped, so that an artefact cannot hide the cycle.
WILD_SHARE = 0.002
# A cycle also repeats at each multiple of its period, so the shortest lag that comes
# this close to the best one wins.
FUNDAMENTAL_SHARE = 0.7
# A ripple with less of the variance than this (mains hum, say) is not the signal's cycle.
LEAST_VARIANCE_SHARE = 0.04
LEAST_STRENGTH = 0.15
CLEAR_STRENGTH = 0.5
# Lone pulses are a cycle if this share of enough spacings is within a tenth of the median.
REGULAR_PULSES = 0.8
LEAST_PULSES = 5
PULSE_JITTER = 0.1
# The correlation that chance gives has a deviation of one over the root of the number of
# independent samples; a peak must stand this many deviations clear of it.
CHANCE_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Period:
    """A cycle's length in samples, and its autocorrelation at that lag (0 to 1)."""

    samples: float
    strength: float


def find_period(stretches: Sequence[ArrayLike]) -> Period | None:
    """Returns the cycle that gap-free stretches share, or None if they have none.

    Each stretch is (n,) or (n, channels). Channels count equally, whatever their units.
    Each octave of lags is searched with all slower movement filtered out, so that drift
    neither hides a cycle nor passes for one.
    """
    frames = _standardised(stretches)
    of_values = _fundamental(frames, SHORTEST_PERIOD, harmonics=8.0)
    if of_values is not None and of_values.strength >= CLEAR_STRENGTH:
        return of_values
    # Sharp events at uneven times (heartbeats, knocks) hardly correlate sample by sample,
    # but their smoothed activity does.
    activity = _standardised([np.diff(stretch, axis=0) ** 2 for stretch in frames])
    found = [
        period
        for period in (of_values, _fundamental(activity, SHORTEST_ACTIVITY_PERIOD, harmonics=1.5))
        if period
    ]
    return max(found, key=lambda period: period.strength, default=None) or _pulse_period(stretches)


def _pulse_period(stretches: Sequence[ArrayLike]) -> Period | None:
    """The spacing of pulses too sparse to outlast the clipping, if most of them keep to it."""
    spacings = []
    for stretch in stretches:
        frames = np.asarray(stretch, np.float64)
        if len(frames) > 1:
            first = frames.reshape(len(frames), -1)[:, 0]
            size = abs(first - np.median(first))
            highs = np.flatnonzero(size > size.max() / 2)
            spacings += [gap for gap in np.diff(highs) if gap > SHORTEST_ACTIVITY_PERIOD]
    if len(spacings) < LEAST_PULSES:
        return None
    usual = float(np.median(spacings))
    regular = float(np.mean(abs(np.array(spacings) - usual) <= PULSE_JITTER * usual))
    return Period(usual, regular) if regular >= REGULAR_PULSES else None


def _fundamental(frames: list[Floats], shortest: int, harmonics: float) -> Period | None:
    if not frames:
        return None
    longest = max(len(stretch) for stretch in frames)
    total = sum(len(stretch) for stretch in frames)
    longest_lag = min(total // 2, 3 * longest // 4)
    power = _pooled_power(frames)
    found: list[Period] = []
    low = shortest
    while low < longest_lag:
        found += _octave_peaks(power, low, min(2 * low, longest_lag), total, harmonics)
        low *= 2
    if not found:
        return None
    best = max(period.strength for period in found)
    return next(period for period in found if period.strength >= FUNDAMENTAL_SHARE * best)


def _standardised(stretches: Sequence[ArrayLike]) -> list[Floats]:
    """The longest stretches, centred, with spikes clipped and each channel at unit variance."""
    frames: list[Floats] = []
    room = MOST_SAMPLES
    for stretch in sorted((np.asarray(s, np.float64) for s in stretches), key=len, reverse=True):
        kept = stretch[:room]
        if len(kept) >= 2 * SHORTEST_PERIOD:
            frames.append(kept.reshape(len(kept), -1) - kept.mean(axis=0))
            room -= len(kept)
    if not frames:
        return []
    low, high = np.quantile(np.concatenate(frames), [WILD_SHARE, 1 - WILD_SHARE], axis=0)
    frames = [np.clip(stretch, low, high) for stretch in frames]
    frames = [stretch - stretch.mean(axis=0) for stretch in frames]
    deviation = np.concatenate(frames).std(axis=0)
    varies = deviation > 0
    return [stretch[:, varies] / deviation[varies] for stretch in frames] if varies.any() else []


def _pooled_power(frames: list[Floats]) -> Floats:
    """The summed power spectrum, padded so that no lag wraps round."""
    size = 1 << (2 * len(frames[0]) - 1).bit_length()
    covariance = np.zeros(size // 2 + 1)
    for stretch in frames:
        spectrum = np.fft.rfft(stretch, 2 * len(stretch), axis=0)
        covariance[: len(stretch)] += np.fft.irfft((abs(spectrum) ** 2).sum(axis=1))[: len(stretch)]
    return np.asarray(np.fft.hfft(covariance)[: size // 2 + 1], np.float64)


def _octave_peaks(power: Floats, low: int, high: int, total: int, harmonics: float) -> list[Period]:
    """The strongest autocorrelation peak at lags in [low, high), if it beats chance."""
    cycles = np.linspace(0.0, 0.5, len(power)) * low  # cycles per `low` samples
    slow_removed = (3 * cycles) ** 4 / (1 + (3 * cycles) ** 4)
    noise_removed = 1 / (1 + (cycles / harmonics) ** 4)
    band = power * slow_removed * noise_removed
    if band.sum() < LEAST_VARIANCE_SHARE * power.sum():
        return []
    covariance = np.fft.irfft(band)
    correlation = covariance[: high + 1] / covariance[0]
    before, at, after = (correlation[low + shift : high + shift] for shift in (-1, 0, 1))
    heights = np.where((at > before) & (at >= after), at, 0.0)
    top = int(heights.argmax())
    independent = total / (2 * np.sum(correlation[: (low + top) // 2] ** 2) - 1)
    chance = min(CHANCE_DEVIATIONS / np.sqrt(independent), 0.6)
    if heights[top] < max(LEAST_STRENGTH, chance):
        return []
    offset = (after[top] - before[top]) / (2 * (2 * at[top] - before[top] - after[top]))
    return [Period(float(low + top + offset), float(at[top]))]
