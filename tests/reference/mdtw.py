"""MDTW as the BeatLex paper defines it, on the whole matrix, in float64."""

import numpy as np


def cost_matrix(segment, term, band, penalty, begins_anywhere=False):
    """[i, j] is the distance from the segment's first i frames to the term's first j."""
    errors = ((segment[:, None] - term[None]) ** 2).sum(axis=2)
    costs = np.full((len(segment) + 1, len(term) + 1), np.inf)
    costs[slice(None) if begins_anywhere else 0, 0] = 0
    for i, j in np.ndindex(errors.shape):
        if abs(i - j) <= band:
            warped = min(costs[i, j + 1], costs[i + 1, j]) + penalty
            costs[i + 1, j + 1] = errors[i, j] + min(costs[i, j], warped)
    return costs


def pairs(segment, term, band, penalty):
    """The places in the segment and in the term that the best warp pairs, as two arrays."""
    costs = cost_matrix(segment, term, band, penalty)
    path, i, j = [], len(segment), len(term)
    while i and j:
        path.append((i - 1, j - 1))
        moves = {(i - 1, j - 1): 0, (i - 1, j): penalty, (i, j - 1): penalty}
        i, j = min(moves, key=lambda cell: costs[cell] + moves[cell])
    return np.transpose(path)


def means_by_place(frames, places):
    return np.array([frames[places == place].mean(axis=0) for place in range(places.max() + 1)])


def aligned(segment, term, band, penalty):
    """For each frame of the term, the mean of the segment's frames that are paired with it."""
    rows, columns = pairs(segment, term, band, penalty)
    return means_by_place(segment[rows], columns)
