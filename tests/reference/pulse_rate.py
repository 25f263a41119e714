"""The line that a pulse wave's spectrum is followed along, in float64 and with whole arrays."""

import numpy as np
from scipy.signal import lfilter

BPM = np.arange(39, 220, 3.0)


def followed_bpm(frames):
    """The most believed rate after each second of a conditioned pulse wave at 120 Hz."""
    points = np.asarray(frames, float)[: len(frames) // 8 * 8].reshape(-1, 8).mean(axis=1)
    slope = np.diff(points, prepend=0)
    scaled = np.clip(slope / lfilter([1 / 22.5], [1, 1 / 22.5 - 1], np.abs(slope) + 1e-18), -3, 3)
    poles = (1 - 1 / 30) * np.exp(2j * np.pi * BPM / 60 / 15)
    powers = np.column_stack([abs(lfilter([1], np.poly([p, p]), scaled)) ** 2 for p in poles])[
        14::15
    ]
    belief, rates = np.zeros(len(BPM)), []
    for power in powers / powers.sum(axis=1, keepdims=True):
        prior = np.convolve(np.pad(belief, 2, "edge"), np.array([1, 4, 6, 4, 1]) / 16, "valid")
        at_half = np.interp(BPM / 2, BPM, power, left=0)
        belief = (prior + 1e-7) * np.sqrt(power / (1 + 200 * at_half) + 0.004)
        belief /= belief.sum()
        rates.append(BPM[belief.argmax()])
    return np.array(rates)
