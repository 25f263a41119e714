"""The cues of a lead's wave, in float64 and with whole arrays."""

import numpy as np

POINTS_A_SECOND, LOOKS_A_SECOND = 45, 5


def average(values, length, plain_at_first=False):
    """The exponential average over `length` steps, from 0 or from the plain mean."""
    out, mean = np.empty_like(values), 0.0
    for index, value in enumerate(values):
        mean = mean + (value - mean) / (min(index + 1, length) if plain_at_first else length)
        out[index] = mean
    return out


def wave_cues(frames):
    """A row of cues every 0.2 s, for a conditioned lead at 180 Hz of about one size."""
    frames = np.asarray(frames, float)[: len(frames) // 4 * 4]
    points = frames.reshape(-1, 4).mean(axis=1)
    ripple = np.abs(np.diff(frames, prepend=0)).reshape(-1, 4).sum(axis=1)
    swing = points - average(points, 0.16 * POINTS_A_SECOND)
    slope = np.diff(points, prepend=0)

    def mean(values):
        return average(values, 0.8 * POINTS_A_SECOND)[8::9]

    root = np.sign(swing) * np.sqrt(np.abs(swing))
    lags = np.arange(3, 28)
    products = np.column_stack([mean(root * np.r_[np.zeros(lag), root[:-lag]]) for lag in lags])
    sizes = [mean(np.abs(values)) for values in (swing, slope, ripple)]
    correlation = np.clip(products / sizes[0][:, None], -1, 1)
    traits = np.column_stack(
        [
            np.log(sizes[0]),
            np.log(sizes[1] / sizes[0]),
            np.log(sizes[2] / sizes[1]),
            *(mean(np.abs(values)) ** 2 / mean(values**2) for values in (swing, slope, ripple)),
            np.log(sizes[0] / mean(np.abs(points))),
            correlation[:, 4:].max(axis=1),
            correlation[:, :8].min(axis=1),
            np.log(lags[4:][products[:, 4:].argmax(axis=1)]),
            np.log(lags[products[:, :8].argmin(axis=1)]),
        ]
    )
    usual = average(traits[:, :6], 40 * LOOKS_A_SECOND, plain_at_first=True)
    recent = average(traits[:, :9], 3 * LOOKS_A_SECOND, plain_at_first=True)
    growth = np.clip(traits[:, 0] - recent[:, 0], -3, 3)
    unrest = np.minimum(average(np.abs(growth), 8 * LOOKS_A_SECOND, plain_at_first=True), 1.5)
    changes = np.clip(traits[:, :6] - usual, -3, 3)
    return np.column_stack([traits[:, 1:], changes, growth, recent[:, 1:], unrest])
