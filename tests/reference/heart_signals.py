"""ECGs and pulse waves made from a script of beats, so that the truth about them is known."""

import numpy as np

# Each wave is a Gaussian: (seconds from the beat, width in seconds, height).
P_WAVE = (-0.17, 0.024, 0.13)
QRS = ((-0.028, 0.009, -0.12), (0.0, 0.011, 1.2), (0.03, 0.01, -0.28))
SHAPES = {
    "N": (P_WAVE, *QRS, (0.24, 0.05, 0.3)),
    "no P": (*QRS, (0.24, 0.05, 0.3)),
    "V": ((-0.01, 0.028, -1.3), (0.06, 0.03, 0.45), (0.26, 0.065, 0.5)),
    "upright V": ((0.0, 0.032, 1.7), (0.25, 0.07, -0.6)),
    "huge V": ((0.0, 0.032, 7.0), (0.25, 0.07, -2.5)),
    "bundle block": (P_WAVE, (0.0, 0.014, 0.9), (0.055, 0.025, -0.6), (0.27, 0.05, 0.3)),
    "tall T": (P_WAVE, *QRS, (0.26, 0.045, 1.9)),
    "late tall T": (P_WAVE, *QRS, (0.36, 0.045, 1.9)),
    "very wide": (P_WAVE, (0.0, 0.045, 1.2), (0.32, 0.07, -0.35)),
    "P alone": (P_WAVE,),
    "pulse": ((0.0, 0.06, 0.8), (0.09, 0.09, 0.4), (0.32, 0.08, 0.35)),
    "ringing pulse": ((0.0, 0.07, 1.0), (0.19, 0.07, -0.45), (0.35, 0.06, 0.3), (0.52, 0.08, -0.2)),
    "odd pulse": ((0.0, 0.035, 0.9), (0.17, 0.05, -0.5), (0.3, 0.04, 0.5)),
}


def beats(count, interval_s=0.8, shape="N"):
    """A script of like beats: (interval before each, its shape)."""
    return [(interval_s, shape)] * count


def ectopic(shape="V", interval_s=0.8):
    """A premature beat, and the normal one after its compensatory pause."""
    return [(0.62 * interval_s, shape), (1.38 * interval_s, "N")]


def render(script, rate_hz=250, noise=0.01, tail_s=0.6, seed=0):
    """The samples, and the time of each beat in seconds."""
    rng = np.random.default_rng(seed)
    intervals = np.array([interval for interval, _ in script])
    times = np.cumsum(intervals * rng.normal(1, 0.01, len(script)))
    time = np.arange(round((times[-1] + tail_s) * rate_hz)) / rate_hz
    samples = rng.normal(0, noise, len(time)) + 5 * noise * np.sin(2 * np.pi * 0.23 * time)
    for at, (_, shape) in zip(times, script, strict=True):
        near = slice(*np.searchsorted(time, (at - 0.7, at + 0.7)))
        for offset, width, height in SHAPES[shape]:
            samples[near] += height * np.exp(-0.5 * ((time[near] - at - offset) / width) ** 2)
    return samples, times
