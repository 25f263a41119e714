"""The matrix profile libraries, behind one signature each for the two joins."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgelex.arrays.frames import Doubles
from edgelex_tools.benchmarks.job import Bench

WINDOW = 100
EXCLUSION = WINDOW // 4  # Both peers' zone of trivial matches.


class Peer(NamedTuple):
    """A peer that is ready to be timed. It runs on `share` of the samples, to bound its time."""

    name: str
    ab_join: Callable[[Doubles, Doubles], Doubles]
    self_join: Callable[[Doubles], Doubles]
    share: float


def join_peers(bench: Bench) -> list[Peer]:
    """Those that are to be run."""
    peers = []
    if quickmp := bench.peer("quickmp"):
        try:
            quickmp.get_current_device()
        except RuntimeError:
            quickmp.initialize()
        peers.append(
            Peer(
                "quickmp",
                lambda stream, known: quickmp.abjoin(stream, known, WINDOW),
                lambda series: quickmp.selfjoin(series, WINDOW),
                1.0,
            )
        )
    if stumpy := bench.peer("stumpy"):
        peers.append(
            Peer(
                "stumpy",
                lambda stream, known: stumpy.stump(stream, WINDOW, known, ignore_trivial=False).P_,
                lambda series: stumpy.stump(series, WINDOW).P_,
                0.125,
            )
        )
    warm = np.random.default_rng(0).normal(size=4 * WINDOW)
    for peer in peers:
        peer.ab_join(warm, warm[::-1].copy())
        peer.self_join(warm)
    return peers
