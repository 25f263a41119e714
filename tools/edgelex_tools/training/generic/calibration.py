"""Puts every gauge onto one scale, and sets the threshold from a rate of false alarms."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgelex.arrays.frames import Floats
from edgelex.host.gauges import WINDOW_CELLS, Gauge, Kind, Plan

LEAST_WINDOWS = 2
# A spread measured on n windows is widened by this over the root of n.
DOUBT = 2.0
# No gauge is trusted to better than a share of its usual value plus an amount, in deviations of
# the channel where it has a unit. Otherwise a noiseless signal would alarm at its own rounding.
LEAST_SPREAD = {
    Kind.LEVEL: (0.0, 0.1),
    Kind.SLOPE: (0.03, 3e-4),
    Kind.BEND: (0.03, 3e-4),
    Kind.SURPRISE: (0.03, 3e-4),
    Kind.SHOCK: (0.03, 3e-4),
    Kind.STUCK: (0.0, 0.25),
    Kind.RANGE: (0.03, 0.03),
    Kind.SHAPE: (0.1, 0.005),
    Kind.RESIDUAL: (0.1, 0.015),
    Kind.GAIN: (0.1, 0.03),
}
# A reciprocal is taken of the value plus this share of its mean, which bounds it.
PIVOT_SHARE = 0.15

# Where training held values beyond this level, the origin moves half of the way out to them: they
# are normal, but one glitch should not deafen the gauge.
USUAL_LEVELS = 3.0
# A window longer than a cycle blurs where a fault is, and strays most on normal changes of pace.
LONG_WINDOW_WEIGHT = 0.7
# In deviations. Enough for the wander of gain and pace over 25 minutes of MIT-BIH records.
DRIFT_LIMIT = 6.0

# By default false alarms are an hour apart, or this many windows if that is longer.
DEFAULT_WINDOWS_APART = 500
MOST_WINDOWS_APART = 1e30
# The least threshold at that rate: it keeps clean noise and pulses quiet after a short training.
CLEAN_EVIDENCE = 7.3
# It rises by this for an e times lower rate, and soon gives way at rates above the default.
CLEAN_RISE = 0.5
CLEAN_FALL = 2.0
LEAST_THRESHOLD = 1.0
# On clean signals, peaks of evidence get e times rarer for at most this much more of it. The
# measured tail is pooled with that one, which counts for this many peaks.
CLEAN_TAIL = 1.0
CLEAN_TAIL_PEAKS = 3


def calibrate_gauges(plan: Plan, readings: Floats) -> tuple[Plan, Floats]:
    """Returns the calibrated plan and its readings, less the gauges that had too few."""
    read = np.flatnonzero(np.isfinite(readings).any(axis=0))
    gauges = [_with_pivot(plan.gauges[index], readings[:, index]) for index in read]
    readings = readings[:, read]
    values, _ = replace(plan, gauges=tuple(gauges)).weigh(readings)
    highs = [window_highs(column) for column in values.T]
    kept = [index for index, high in enumerate(highs) if len(high) >= LEAST_WINDOWS]
    scaled = tuple(_scaled(gauges[index], highs[index]) for index in kept)
    return replace(plan, gauges=scaled, drift_limit=DRIFT_LIMIT), readings[:, kept]


def _with_pivot(gauge: Gauge, readings: Floats) -> Gauge:
    if not gauge.pivot:
        return gauge
    return replace(
        gauge, pivot=PIVOT_SHARE * float(np.nanmean(readings)) + LEAST_SPREAD[gauge.kind][1]
    )


def window_highs(values: Floats) -> Floats:
    """The highest value in each window, which does not depend on the phase of the cycle."""
    values = values[np.isfinite(values)]
    whole = len(values) // WINDOW_CELLS * WINDOW_CELLS
    highs: Floats = values[:whole].reshape(-1, WINDOW_CELLS).max(axis=1)
    return highs


def _scaled(gauge: Gauge, highs: Floats) -> Gauge:
    """Level 0 is a window's median high, and 1 is one deviation, measured on the upper side."""
    usual = float(np.median(highs))
    deviation = math.sqrt(2 * np.mean(np.maximum(highs.astype(np.float64) - usual, 0) ** 2))
    share, amount = LEAST_SPREAD[gauge.kind]
    least = share * abs(usual) + (0.0 if gauge.pivot else amount)
    spread = math.hypot(deviation * (1 + DOUBT / math.sqrt(len(highs))), least)
    origin = usual + max(0.0, float(highs.max()) - usual - USUAL_LEVELS * spread) / 2
    weight = LONG_WINDOW_WEIGHT if gauge.width > 1.5 * WINDOW_CELLS else 1.0
    return replace(gauge, origin=origin * gauge.gain, gain=weight * gauge.gain / spread)


def choose_threshold(evidence: Floats, windows_apart: float, default_apart: float) -> float:
    """The evidence that normal data like this passes once in `windows_apart` windows, at most.

    Peaks that the data shows often are counted. Rarer ones come from an exponential tail fitted to
    the highest. The result is never below what a clean signal needs, which a short recording cannot
    show.
    """
    evidence = evidence[np.isfinite(evidence)]
    windows_apart = min(max(windows_apart, 1.0), MOST_WINDOWS_APART)
    allowed = len(evidence) / WINDOW_CELLS / windows_apart
    peaks = _peaks(evidence)
    top = min(len(peaks) - 1, max(3, round(1.5 * math.sqrt(len(peaks)))))
    if allowed >= top:
        measured = peaks[min(int(allowed), len(peaks) - 1)]
    else:
        excess = float((peaks[:top] - peaks[top]).sum())
        tail = (excess + CLEAN_TAIL_PEAKS * CLEAN_TAIL) / (top + CLEAN_TAIL_PEAKS)
        measured = peaks[top] + tail * math.log(top / allowed)
    rarer = math.log(max(windows_apart, default_apart) / DEFAULT_WINDOWS_APART)
    commoner = math.log(max(default_apart / windows_apart, 1.0))
    clean = CLEAN_EVIDENCE + CLEAN_RISE * rarer - CLEAN_FALL * commoner
    return max(float(measured), clean, LEAST_THRESHOLD)


def _peaks(evidence: Floats) -> Floats:
    """The values that are the highest within a window of them, highest first."""
    nearby = sliding_window_view(np.pad(evidence, WINDOW_CELLS), 2 * WINDOW_CELLS + 1)
    return np.sort(np.r_[evidence[nearby.argmax(axis=1) == WINDOW_CELLS], np.float32(0)])[::-1]
