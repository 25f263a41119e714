"""Where a signal's bursts anchor its segments, as docs/lexicon.md states it, in float64."""

import numpy as np


def activity(frames, shortest):
    """The squared slope: the sum of the next few frames, less that of the last few."""
    width = max(int(0.05 * shortest + 0.5), 1)
    found = np.zeros(len(frames))
    for i in range(width, len(frames) - width + 1):
        found[i] = ((frames[i : i + width].sum(0) - frames[i - width : i].sum(0)) ** 2).sum()
    return found


def burstiness(active):
    """Octaves by which the mean activity is above that of the quieter steps."""
    return min(np.log2(active.mean() / active[active <= active.mean()].mean()), 5)


def bursts(active, shortest):
    """The peak and the centre of each burst."""
    active, radius = active.copy(), int(0.7 * shortest + 0.5)
    for _ in range(4):
        for i in range(1, len(active)):
            active[i] = active[i - 1] + (active[i] - active[i - 1]) / (1 + 0.04 * shortest)
        active = active[::-1]
    for peak in range(len(active)):
        near = np.arange(max(peak - radius, 0), min(peak + radius + 1, len(active)))
        if active[peak] == active[near].max() > 0.03 * active.max():
            yield peak, int(np.average(near, weights=active[near]) + 0.5)


def anchor(active, shortest, longest):
    """The steps before the pattern, the pattern's length and the segment's."""
    lead, skip = int(0.4 * shortest + 0.5), 0
    found = [*bursts(active, shortest), (np.inf, len(active))]
    centre = found[0][1]
    if centre < shortest + lead:
        skip = max(centre - lead, 0)
        centre = next(centre for peak, centre in found if peak >= skip + lead + shortest)
    onset = centre - lead
    return skip, np.clip(onset - skip, shortest, longest), np.clip(onset, shortest, longest)
