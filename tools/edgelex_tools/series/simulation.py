"""Made-up signals with known faults, for the demo, the benchmarks and the tests."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Each wave of a beat is a Gaussian: (seconds from the R peak, width in seconds, height in mV).
_NORMAL_BEAT = (
    (-0.17, 0.024, 0.13),
    (-0.028, 0.009, -0.12),
    (0.0, 0.011, 1.2),
    (0.03, 0.01, -0.28),
    (0.24, 0.05, 0.3),
)
_VENTRICULAR_BEAT = ((-0.01, 0.028, -1.3), (0.06, 0.03, 0.45), (0.26, 0.065, 0.5))
_BEAT_REACH_S = 0.6
_INTERVAL_S = 0.8

# The beats of each fault, as (interval before it in normal intervals, shape).
_RHYTHM_FAULTS = {
    "ventricular beat": ((0.62, _VENTRICULAR_BEAT), (1.38, _NORMAL_BEAT)),
    "ventricular run": (*[(0.55, _VENTRICULAR_BEAT)] * 5, (1.3, _NORMAL_BEAT)),
    "pause": ((3.4, _NORMAL_BEAT),),
    "asystole": ((15.0, _NORMAL_BEAT),),
}
_SIGNAL_FAULT_S = 5.0

FAULTS = (*_RHYTHM_FAULTS, "flat line", "lead off", "noise")


@dataclass(frozen=True)
class Fault:
    """An injected fault, which covers the samples [start, end)."""

    kind: str
    start: int
    end: int


@dataclass(frozen=True)
class Simulation:
    """Samples in mV, NaN while a lead is off, with the truth about them."""

    samples: NDArray[np.float64]
    rate_hz: float
    beats: NDArray[np.int64]
    faults: list[Fault]


def simulate_ecg(
    seconds: float,
    rate_hz: float = 360.0,
    *,
    faults: Mapping[float, str] | None = None,
    seed: int = 0,
) -> Simulation:
    """One lead at about 75 beats a minute, with breathing, wander and noise.

    `faults` maps a time in seconds to one of `FAULTS`.
    """
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    samples = 0.06 * np.sin(2 * np.pi * 0.21 * time) + rng.normal(0, 0.012, len(time))
    planned = sorted((faults or {}).items())
    waiting = [(at, kind) for at, kind in planned if kind in _RHYTHM_FAULTS]
    beats: list[int] = []
    injected: list[Fault] = []
    now = -0.3
    while now < seconds:
        kind = waiting.pop(0)[1] if waiting and now + _INTERVAL_S > waiting[0][0] else None
        start = now
        for share, shape in _RHYTHM_FAULTS[kind] if kind else ((1.0, _NORMAL_BEAT),):
            breath = np.sin(2 * np.pi * 0.21 * now)
            now += share * _INTERVAL_S * (1 + 0.03 * breath + rng.normal(0, 0.01))
            near = slice(*np.searchsorted(time, (now - _BEAT_REACH_S, now + _BEAT_REACH_S)))
            for offset, width, height in shape:
                wave = np.exp(-0.5 * ((time[near] - now - offset) / width) ** 2)
                samples[near] += height * (1 + 0.04 * breath) * wave
            beats.append(round(now * rate_hz))
        if kind:
            injected.append(Fault(kind, round(start * rate_hz), beats[-1]))
    for at, kind in planned:
        if kind not in _RHYTHM_FAULTS:
            fault = Fault(kind, round(at * rate_hz), round((at + _SIGNAL_FAULT_S) * rate_hz))
            _spoil(samples[fault.start : fault.end], kind, rng)
            injected.append(fault)
    found = np.array([beat for beat in beats if beat < len(samples)], np.int64)
    return Simulation(samples, rate_hz, found, sorted(injected, key=lambda fault: fault.start))


def _spoil(stretch: NDArray[np.float64], kind: str, rng: np.random.Generator) -> None:
    if kind == "noise":
        stretch += rng.normal(0, 1.0, len(stretch))
    else:
        stretch[:] = {"flat line": stretch[0], "lead off": np.nan}[kind]
