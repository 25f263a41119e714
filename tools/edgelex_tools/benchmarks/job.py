"""What a benchmark is given, and what it gives back."""

import importlib
import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Seconds = NDArray[np.float64]  # One for each round.

_QUICK_SHARE = 0.05


@dataclass(frozen=True)
class Figure:
    """A result: the median over the rounds, with the lowest and the highest."""

    name: str
    value: float
    unit: str
    low: float
    high: float
    ok: bool = True  # False when answers that should agree do not.


def figure(name: str, values: ArrayLike, unit: str) -> Figure:
    """Sums up one value, or one for each round."""
    rounds = np.atleast_1d(np.asarray(values, float))
    return Figure(name, float(np.median(rounds)), unit, float(rounds.min()), float(rounds.max()))


def agreement(name: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> Figure:
    """The largest difference between two answers, which fails the run beyond `tolerance`."""
    gap = float(np.max(np.abs(np.subtract(ours, theirs))))
    return Figure(f"largest difference from {name}", gap, "", gap, gap, ok=gap <= tolerance)


@dataclass(frozen=True)
class Bench:
    """One channel of ECG without gaps, and how thoroughly to measure."""

    samples: NDArray[np.float64]
    rate_hz: float
    rounds: int = 5
    quick: bool = False
    peers: tuple[str, ...] = ()  # Those that are installed and wanted.

    def size(self, full: int) -> int:
        """`full`, or a twentieth of it in a quick run."""
        return max(1, round(full * _QUICK_SHARE)) if self.quick else full

    def signal(self, count: int) -> NDArray[np.float64]:
        """`count` samples. Where the recording runs out it is replayed, each time at another pace
        and with a little noise, so that no window occurs twice."""
        signal = np.empty(count)
        rng = np.random.default_rng(0)
        noise = 0.1 * np.median(np.abs(np.diff(self.samples))) + 1e-4 * self.samples.std()
        places = np.arange(len(self.samples))
        lap, done = self.samples, 0
        while True:
            part = signal[done : done + len(lap)]
            part[:] = lap[: len(part)]
            done += len(part)
            if done == count:
                return signal
            lap = np.interp(np.arange(0, places[-1], rng.uniform(0.97, 1.03)), places, self.samples)
            lap += rng.normal(0, noise, len(lap))

    def peer(self, name: str) -> Any:
        """The peer's module, held to one thread, or None if it is not to be run."""
        if name.partition(".")[0] not in self.peers:
            return None
        os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
        return importlib.import_module(name)

    def race(
        self, runners: Mapping[str, Callable[[], object]], *, wall: bool = False
    ) -> dict[str, Seconds]:
        """Times each runner once a round, so that all meet the same changes in the machine's load.

        The time is this process's processor time, unless threads or other processes need `wall`
        time. Windows counts processor time too coarsely.
        """
        clock = time.perf_counter if wall or sys.platform == "win32" else time.process_time
        seconds = {name: np.empty(self.rounds) for name in runners}
        for turn in range(self.rounds):
            for name, runner in runners.items():
                start = clock()
                runner()
                seconds[name][turn] = clock() - start
        return seconds
