"""Finds material that occurs in only one place of the training data."""

import math

import numpy as np

from edgelex.arrays.frames import Doubles
from edgelex_tools.dictionary.material import Pool, Span, merged
from edgelex_tools.series.gaps import runs

# An odd stretch may repeat within itself, as hum or a run of fast beats does. So its neighbours
# count only beyond this share of the data.
_ONE_PLACE = 0.05

# With fewer blocks than this there is no telling what is usual.
_FEWEST_BLOCKS = 12

# A rare window is beyond Tukey's outer fence, well above the usual distance, and at a correlation
# under 0.95 from everything else. The last two keep a very regular signal's wobbles out of it.
_FENCE = 3.0
_ABOVE_USUAL = 1.5
_ALIKE = 0.95


def far_exclusion(pool: Pool) -> int:
    """The exclusion zone of the profile that `rare_spans` reads."""
    return max(pool.window, int(_ONE_PLACE * len(pool.series)))


def rare_spans(pool: Pool, far_profile: Doubles) -> list[Span]:
    """The samples of the windows that are unlike anything elsewhere."""
    # Maxima over blocks, since each cycle of a signal may have a part that never matches well.
    block = 2 * pool.window
    known = far_profile[np.isfinite(far_profile)]
    if len(known) < _FEWEST_BLOCKS * block:
        return []
    maxima = np.maximum.reduceat(known, np.arange(0, len(known), block))
    low, usual, high = np.quantile(maxima, [0.25, 0.5, 0.75])
    alike = math.sqrt(2 * pool.window * (1 - _ALIKE))
    limit = max(high + _FENCE * (high - low), _ABOVE_USUAL * usual, alike)
    rare = runs(np.isfinite(far_profile) & (far_profile > limit)).tolist()
    return merged(pool.origin(start, end + pool.window - 1) for start, end in rare)
