"""A network of one hidden layer, from its stored weights, in float64."""

import numpy as np


def outputs(stored, cues, count):
    """`count` outputs for each row of cues. A unit is its bias, its weights in, and those out."""
    weights = np.asarray(stored, float) / 512
    units = weights[:-count].reshape(-1, 1 + cues.shape[1] + count)
    hidden = units[:, 0] + cues @ units[:, 1:-count].T
    return np.where(hidden > 0, hidden, hidden / 8) @ units[:, -count:] + weights[-count:]
