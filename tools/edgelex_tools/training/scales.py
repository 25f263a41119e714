"""What the multi-scale decomposition tells training: the baseline and the windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from edgelex.text.wording import duration
from edgelex_tools.series.gaps import Floats, block_means

from ..scales.search import CutSearch, bands
from .period import find_period

_MOST_SAMPLES = 1 << 16  # Of all channels together, after decimation: this bounds the time.
_FEWEST_SAMPLES = 64
_FEWEST_PER_CYCLE = 16
_MAX_COMPONENTS = 4
# What is left after a Gaussian blur of one sample's sigma is at half power at this frequency.
_CORNER_CYCLES = 0.25
# A sine's power peaks in the octave whose sigma is its period over this.
_WINDOW_PER_SIGMA = 4.6
_LEAST_CUT_PERIODS = 0.6  # A blur this wide keeps under a thousandth of the cycle.
_LEAST_DRIFT = 0.5  # Of the pattern's deviation. Less does no harm, and the level stays watched.
_VALLEY_DB = 2.0  # Power falls this far between a cycle and a drift...
_DEEP_VALLEY_DB = 6.0  # ...and this far where no cycle vouches for the pattern.
_LEAST_PATTERN_SIGMA = 2.0  # Anything finer that has no cycle is noise.
# A slow part that repeats this often, and this well, is pattern that training has seen in full.
_MANY_CYCLES = 24
_STEADY = 0.6


@dataclass(frozen=True)
class ScaleChoice:
    """Frequencies and lengths are in input samples."""

    baseline_cycles: float | None  # The corner of the baseline filter, in cycles a sample.
    windows: tuple[int, ...]
    note: str


@dataclass(frozen=True)
class _Channel:
    drift_cut: int | None
    scales: list[float]  # Of the components that are pattern.


def choose_scales(stretches: Sequence[ArrayLike], rate_hz: float | None = None) -> ScaleChoice:
    """Looks at the longest of some gap-free stretches, each (n,) or (n, channels)."""
    frames = max((np.asarray(stretch) for stretch in stretches), key=len, default=np.empty(0))
    if len(frames) < _FEWEST_SAMPLES:
        return ScaleChoice(None, (), "Time scales: too few samples to tell; keeping the baseline.")
    frames = frames.reshape(len(frames), -1)
    factor, columns = _decimated(frames)
    channels = [_examine(column) for column in columns if np.ptp(column) > 0]
    scales = [factor * scale for channel in channels for scale in channel.scales]
    windows = tuple(
        sorted({round(_WINDOW_PER_SIGMA * s) for s in scales if s >= _LEAST_PATTERN_SIGMA})
    )
    windows = tuple(window for window in windows if 4 * window <= len(frames))
    # One filter serves all channels, so it must spare the slowest pattern of any.
    cut = factor * max((channel.drift_cut or 0 for channel in channels), default=0)
    if len(channels) > 1 and cut < 2 * max(scales, default=0):
        cut = 0
    corner = _CORNER_CYCLES / cut if cut else None
    return ScaleChoice(corner, windows, _sentence(corner, windows, rate_hz))


def _decimated(frames: Floats) -> tuple[int, list[Floats]]:
    """Block means over as much of the stretch as fits without averaging its cycle away."""
    room = _MOST_SAMPLES // frames.shape[1]
    factor = math.ceil(len(frames) / room)
    if factor > 1 and (period := find_period([frames[:room]])):
        factor = max(1, min(factor, int(period.samples / _FEWEST_PER_CYCLE)))
    kept = frames[: factor * room]
    return factor, [block_means(column.astype(np.float64), factor) for column in kept.T]


def _examine(series: Floats) -> _Channel:
    search = CutSearch(series)
    ranking = search.ranking(_MAX_COMPONENTS)
    refused = set()
    # A drift with power at every scale has no best cut, so any that saves bits counts.
    for candidate in takewhile(lambda candidate: candidate.cuts, ranking):
        scales = [search.own_scale(*band) for band in bands(candidate.cuts)]
        for index, cut in enumerate(candidate.cuts):
            if cut not in refused and _parts_drift_from_pattern(search, cut, scales[index]):
                return _Channel(cut, scales[: index + 1])
            refused.add(cut)
    return _Channel(None, [search.own_scale(*band) for band in bands(ranking[0].cuts)])


def _parts_drift_from_pattern(search: CutSearch, cut: int, pattern_scale: float) -> bool:
    slow = search.space.blurred(cut)
    fast = search.space.series - slow
    if slow.std() < _LEAST_DRIFT * fast.std():
        return False
    period = find_period([fast])
    if period is None:
        if pattern_scale < _LEAST_PATTERN_SIGMA or search.valley_db(cut) < _DEEP_VALLEY_DB:
            return False
    elif cut < _LEAST_CUT_PERIODS * period.samples or search.valley_db(cut) < _VALLEY_DB:
        return False
    coarse = block_means(slow, max(1, cut // 4))
    repeat = find_period([coarse])
    return not (
        repeat and repeat.strength >= _STEADY and len(coarse) >= _MANY_CYCLES * repeat.samples
    )


def _sentence(corner: float | None, windows: tuple[int, ...], rate_hz: float | None) -> str:
    def length(samples: float) -> str:
        return duration(samples / rate_hz) if rate_hz else f"{samples:,.0f} samples"

    pattern = "no pattern with a scale of its own"
    if windows:
        pattern = "patterns of about " + " and ".join(map(length, windows))
    if corner is None:
        return f"Time scales: {pattern}; no separate drift, so the baseline stays."
    return (
        f"Time scales: {pattern}; removing a drift slower than one cycle in {length(1 / corner)}."
    )
