"""The cut of a beat's shape, slow and plain, on 180 Hz samples."""

import numpy as np


def cut_shape(samples, time):
    """32 values around the centre of the slope's energy, with a lighter tail and a norm of 1."""
    slope = np.convolve(samples, [1, 1, 0, -1, -1], "same")
    places = np.arange(len(samples))
    centre = time
    for _ in range(10):
        weights = np.maximum(18**2 - (places - centre) ** 2, 0) * slope**2
        centre = np.average(places, weights=weights)
    around = centre + 2 * np.arange(-10, 22)[:, None] + [-1.5, -0.5, 0.5, 1.5]
    wave = np.interp(around, places, samples).mean(axis=1)
    wave = (wave - wave.mean()) * np.interp(range(32), (16, 22), (1, 0.85))
    return wave / np.linalg.norm(wave)
