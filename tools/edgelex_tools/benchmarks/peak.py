"""The most multiply-adds a second that one core can do."""

import time

from edgelex.host.timing import fma_burst

_ROUNDS = 200_000
_TRIES = 50


def fma_peak(isa: str) -> float:
    """The best of many short bursts, since a limit must not be lowered by other programs."""
    best = 0.0
    for _ in range(_TRIES):
        start = time.perf_counter()
        count = fma_burst(isa, _ROUNDS)
        best = max(best, count / (time.perf_counter() - start))
    return best
