"""The conditioner from textbook filters."""

import numpy as np
from scipy import signal


def condition(samples, rate_hz, inner_rate_hz, baseline_hz=0.0, mains=False):
    values = np.asarray(samples, float) - samples[0]
    if baseline_hz:
        pole = 2 * np.pi * 0.644 * baseline_hz / rate_hz
        for _ in range(2):
            values = signal.lfilter([1, -1], [1, pole / (1 + pole / 2) - 1], values)
    for hz in (50, 60) if mains else ():
        if hz < 0.49 * rate_hz:
            w = 2 * np.tan(np.pi * hz / rate_hz)
            values = signal.lfilter(*signal.bilinear([1, 0, w * w], [1, 0.11 * w, w * w]), values)
    if rate_hz > 1.02 * inner_rate_hz:
        low_pass = signal.butter(6, 0.35 * inner_rate_hz, fs=rate_hz, output="sos")
        values = signal.sosfilt(low_pass, values)
    if rate_hz != inner_rate_hz:
        values = catmull_rom(np.r_[0, 0, 0, values], rate_hz / inner_rate_hz)
    return values + (0 if baseline_hz else samples[0])


def catmull_rom(values, step):
    whole, t = np.divmod(np.arange(0, len(values) - 3, step), 1)
    a, b, c, d = (values[whole.astype(int) + k] for k in range(4))
    return b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2
