"""A Holter summary's figures from whole lists of beats, by their textbook definitions."""

import numpy as np


def variability_ms(times_s, is_normal, breaks=(), tolerance=None):
    """SDNN and RMSSD. An interval counts if both its beats are normal and no (start, end) of
    `breaks` touches it; with a `tolerance`, only if it is near the median of the five before."""
    intervals, candidates = [], []
    for i in range(1, len(times_s)):
        start, end = times_s[i - 1], times_s[i]
        counts = is_normal[i - 1] and is_normal[i]
        counts = counts and not any(first <= end and last > start for first, last in breaks)
        if counts:
            usual = np.median(candidates[-5:] or [end - start])
            candidates.append(end - start)
            counts = tolerance is None or abs(end - start - usual) <= tolerance * usual
        intervals.append(1000 * (end - start) if counts else np.nan)
    return np.nanstd(intervals, ddof=1), np.sqrt(np.nanmean(np.diff(intervals) ** 2))
