"""MDTW as the BeatLex paper defines it, on the whole matrix, in float64."""

import numpy as np


def cost_matrix(segment, term, band, penalty):
    """[i, j] is the distance from the segment's first i frames to the term's first j."""
    errors = ((segment[:, None] - term[None]) ** 2).sum(axis=2)
    costs = np.full((len(segment) + 1, len(term) + 1), np.inf)
    costs[0, 0] = 0
    for i, j in np.ndindex(errors.shape):
        if abs(i - j) <= band:
            warped = min(costs[i, j + 1], costs[i + 1, j]) + penalty
            costs[i + 1, j + 1] = errors[i, j] + min(costs[i, j], warped)
    return costs


def aligned(segment, term, band, penalty):
    """For each frame of the term, the mean of the segment's frames that are paired with it."""
    costs = cost_matrix(segment, term, band, penalty)
    paired = [[] for _ in term]
    i, j = len(segment), len(term)
    while i and j:
        paired[j - 1].append(segment[i - 1])
        moves = {(i - 1, j - 1): 0, (i - 1, j): penalty, (i, j - 1): penalty}
        i, j = min(moves, key=lambda cell: costs[cell] + moves[cell])
    return np.array([np.mean(frames, axis=0) for frames in paired])
