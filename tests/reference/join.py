"""The dictionary join, as Yeh et al. define it: every window against every window, in float64."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def normalised_windows(series, window, noise_floor=0.0):
    """Each window z-normalised. A flat one is zeros, and one with a missing sample is NaN."""
    series = np.asarray(series, float)
    windows = sliding_window_view(np.where(np.isfinite(series), series, np.nan), window)
    centred = windows - windows[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    deviation = centred.std(axis=1, keepdims=True)
    return centred / np.where(deviation <= noise_floor, np.inf, deviation)


def distances(a, b):
    squared = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T
    return np.sqrt(np.maximum(squared, 0))


def join(stream, elements, window, noise_floor=0.0):
    """Algorithm 2. Entry i is for the window that ends at sample i."""
    known = np.vstack([normalised_windows(element, window, noise_floor) for element in elements])
    known = known[~np.isnan(known[:, 0])]
    queries = normalised_windows(stream, window, noise_floor)
    nearest = [
        distances(queries[at : at + 1000], known).min(axis=1) for at in range(0, len(queries), 1000)
    ]
    return np.concatenate([np.full(window - 1, np.nan), *nearest])


def self_join(series, window, exclusion, noise_floor=0.0):
    """The matrix profile. Entry i is for the window that starts at sample i."""
    windows = normalised_windows(series, window, noise_floor)
    matrix = np.nan_to_num(distances(windows, windows), nan=np.inf, posinf=np.inf)
    starts = np.arange(len(windows))
    matrix[np.abs(starts[:, None] - starts) <= exclusion] = np.inf
    return np.where(np.isnan(windows[:, 0]), np.nan, matrix.min(axis=1))


def greedy_starts(series, window, count):
    """Algorithm 1: the first `count` windows that it picks, each stored with its context."""
    profile = self_join(series, window, window // 2)
    covered = np.zeros(len(profile))
    starts, elements = [], []
    for _ in range(count):
        priority = profile - covered
        for start in starts:
            priority[max(0, start - window // 2) : start + window // 2 + 1] = np.inf
        starts.append(int(np.argmin(priority)))
        first = min(max(starts[-1] - window // 4, 0), len(series) - window - window // 2)
        elements.append(series[first : first + window + window // 2])
        covered = join(series, elements, window)[window - 1 :]
    return starts
