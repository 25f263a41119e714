"""What `edgelex bench` needs from the core."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex._core._cffi import lib
from edgelex._core.base import floats
from edgelex._core.dictionary import Dictionary
from edgelex._core.isa import isa_code
from edgelex._core.scorer import DictionaryScorer
from edgelex.arrays.frames import Floats, as_frames
from edgelex.monitor import Monitor


def fma_burst(isa: str, rounds: int) -> int:
    """Runs nothing but fused multiply-adds, and returns how many."""
    return int(lib.elx_fma_burst(isa_code(isa), rounds))


def multiplications(dictionary: Dictionary) -> int:
    """The multiply-adds that one sample needs: three a position, and a dot product a strip."""
    view = dictionary._view
    return int(3 * view.positions + (view.window - 1) * view.strips)


def push_each(scorer: DictionaryScorer, samples: ArrayLike) -> Floats:
    """`scorer.update(samples)` by a C loop that pushes one sample a call."""
    frames = as_frames(samples)
    scores = np.empty(len(frames), np.float32)
    with scorer._lock:
        lib.elx_scorer_push_each(scorer._handle, floats(frames), len(frames), floats(scores))
    return scores


def work_at_each(monitor: Monitor, samples: list[float]) -> NDArray[np.int64]:
    """Pushes the samples, and returns the work that was counted at each."""
    work = np.empty(len(samples), np.int64)
    for i, sample in enumerate(samples):
        monitor.update(sample)
        work[i] = monitor._counters.last_work
    return work
