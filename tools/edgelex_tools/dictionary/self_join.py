"""The matrix profile of a series with itself."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.arrays.frames import Doubles, Floats, as_frames
from edgelex.arrays.windows import window_moments
from edgelex.host.self_join import RingJoin
from edgelex_tools.dictionary.threads import in_threads

# Lags a task: few enough that their rows of the tables stay in a core's own cache.
_TASK_GROUPS = 64
_LARGEST_SAMPLE = 1e12  # In typical deviations. Products of norms then stay finite in float32.


def windows_holding(marks: NDArray[np.bool_], window: int) -> NDArray[np.bool_]:
    """For each window, whether any of its samples is marked."""
    counts = np.append(0, np.cumsum(marks))
    holding: NDArray[np.bool_] = counts[window:] > counts[:-window]
    return holding


def _bridged(series: Floats) -> Doubles:
    """A missing sample repeats the last present one, or takes the first."""
    present = np.isfinite(series)
    source = np.maximum.accumulate(np.where(present, np.arange(len(series)), np.argmax(present)))
    return series[source].astype(np.float64)


def _any_beyond(marks: NDArray[np.bool_], exclusion: int) -> NDArray[np.bool_]:
    """For each window, whether a marked one lies beyond its exclusion zone."""
    marked, starts = np.flatnonzero(marks), np.arange(len(marks))
    if not len(marked):
        return marks
    beyond: NDArray[np.bool_] = np.maximum(starts - marked[0], marked[-1] - starts) > exclusion
    return beyond


def _correlations(
    join: RingJoin, bands: Sequence[range], threads: int, advance: Callable[[float], None]
) -> list[Doubles]:
    """Each window's highest correlation at the lags of each band, or of a later band."""
    keys: dict[int, Floats] = {}

    def work(groups: range) -> int:
        if threading.get_ident() not in keys:
            keys[threading.get_ident()] = join.new_keys()
        join.run(groups, keys[threading.get_ident()])
        return len(groups)

    lowest, done, found = join.new_keys(), 0, []
    for band in reversed(bands):
        tasks = [band[at : at + _TASK_GROUPS] for at in range(0, len(band), _TASK_GROUPS)]
        for count in in_threads(work, tasks, threads):
            done += count
            advance(done / join.groups)
        while keys:
            np.minimum(lowest, keys.popitem()[1], out=lowest)
        found.append(join.correlations(lowest))
    return found[::-1]


def self_join(
    samples: ArrayLike,
    window: int,
    exclusions: Sequence[int],
    *,
    noise_floor: float = 0.0,
    threads: int = 1,
    advance: Callable[[float], None] = lambda fraction: None,
    isa: str | None = None,
) -> list[Doubles]:
    """Each window's distance to its nearest neighbour, for each of the ascending `exclusions`.

    A neighbour starts more than the exclusion away. All exclusions together cost as much as the
    first, which is kept exactly; the others grow by up to five samples, and also keep the two ends
    of the series apart. The distance is NaN for a window with a missing sample, and infinite for
    one with no neighbour.
    """
    series = as_frames(samples)[:, 0]
    is_missing = windows_holding(~np.isfinite(series), window)
    if is_missing.all():
        return [np.full(len(is_missing), np.nan) for _ in exclusions]
    values = _bridged(series)
    values -= np.median(values)
    norm = window_moments(values, window)[1]
    is_flat = ~is_missing & (norm <= noise_floor * math.sqrt(window))
    is_shape = ~is_missing & ~is_flat
    unit = np.median(norm[is_shape]) if is_shape.any() else 1.0
    values = np.clip(values / unit, -_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    join = RingJoin(values, is_shape, window, exclusions[0], isa)
    edges = [*map(join.first_group_beyond, exclusions), join.groups]
    bands = [range(*edges[i : i + 2]) for i in range(len(exclusions))]
    profiles = []
    for exclusion, correlation in zip(
        exclusions, _correlations(join, bands, threads, advance), strict=True
    ):
        profile = np.sqrt(2 * window * np.maximum(1 - correlation, 0))
        profile[is_flat & _any_beyond(is_shape, exclusion)] = math.sqrt(window)
        to_flat = np.where(is_flat, 0, math.sqrt(window))
        np.minimum(profile, to_flat, out=profile, where=_any_beyond(is_flat, exclusion))
        profile[is_missing] = np.nan
        profiles.append(profile)
    return profiles
