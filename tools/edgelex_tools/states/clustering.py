"""Greedy clustering of lines by shape and by what follows them (section 3.2)."""

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex_tools.series.gaps import Floats

from .lines import Lines

# The greedy merge is cubic, so beyond this many lines it starts from as many tight groups.
MOST_SEEDS = 96


class Clusters:
    """Clusters of lines, merged step by step. `slope_floor` keeps a flat line's error finite."""

    def __init__(self, lines: Lines, slope_floor: float) -> None:
        shapes = np.column_stack([lines.length, lines.slope / slope_floor])
        self._seeds = _seeds(np.column_stack([np.log(shapes[:, 0]), np.arcsinh(shapes[:, 1])]))
        count = int(self._seeds.max()) + 1
        self._owner = np.arange(count)
        # Count, the sums of length and slope, and the sums of their squares.
        self._sums = np.zeros((count, 5))
        np.add.at(
            self._sums, self._seeds, np.column_stack([np.ones(len(lines)), shapes, shapes**2])
        )
        self._follows = transition_counts(self._seeds, lines, count)

    def __len__(self) -> int:
        return len(self._sums)

    @property
    def labels(self) -> Indices:
        return np.asarray(self._owner[self._seeds])

    def merge(self, max_spread: float) -> None:
        """Merges until every union's relative error is above `max_spread` (epsilon_c)."""
        while len(self) > 1:
            spreads = self._union_spreads()
            partners = spreads.argmin(axis=1)
            able = np.flatnonzero(spreads.min(axis=1) <= max_spread)
            if len(able) == 0:
                return
            entropies = self._union_entropies(able, partners[able]).round(9)
            chosen = able[np.lexsort([spreads[able, partners[able]], entropies])[0]]
            self._unite(*sorted((int(chosen), int(partners[chosen]))))

    def _union_spreads(self) -> Floats:
        """The paper's R for the union of each two clusters."""
        count, length, slope, lengths, slopes = self._sums.T[:, :, None] + self._sums.T[:, None, :]
        spreads = lengths * count / length**2 - 1
        spreads += (slopes * count - slope**2) / (slope**2 + count**2)
        np.fill_diagonal(spreads, np.inf)
        return np.asarray(spreads)

    def _union_entropies(self, first: Indices, second: Indices) -> Floats:
        """The paper's I (equation 3) for the union of each pair."""
        follows = self._follows[first] + self._follows[second]
        rows = np.arange(len(first))
        follows[rows, first] += follows[rows, second]
        follows[rows, second] = 0
        shares = follows / np.maximum(follows.sum(axis=1, keepdims=True), 1)
        return np.asarray(-np.sum(shares * np.log(np.where(shares > 0, shares, 1)), axis=1))

    def _unite(self, kept: int, gone: int) -> None:
        self._sums[kept] += self._sums[gone]
        self._follows[kept] += self._follows[gone]
        self._follows[:, kept] += self._follows[:, gone]
        others = np.arange(len(self)) != gone
        self._sums, self._follows = self._sums[others], self._follows[others][:, others]
        self._owner[self._owner == gone] = kept
        self._owner[self._owner > gone] -= 1


def transition_counts(states: Indices, lines: Lines, count: int) -> Floats:
    """[from, to]: how often one state follows another with no gap between."""
    pairs = (states[:-1] * count + states[1:])[lines.joined]
    return np.bincount(pairs, minlength=count * count).reshape(count, count).astype(np.float64)


def _seeds(points: Floats) -> Indices:
    """A group for each point: its own, or else one made by halving the widest groups."""
    if len(points) <= MOST_SEEDS:
        return np.arange(len(points))
    groups = [np.arange(len(points))]
    widths = [points.var(axis=0) * len(points)]
    while len(groups) < MOST_SEEDS:
        index, axis = np.unravel_index(np.argmax(widths), (len(groups), 2))
        if widths[index][axis] < 1e-12:
            break
        members = groups.pop(index)
        del widths[index]
        upper = points[members, axis] > points[members, axis].mean()
        for half in (members[upper], members[~upper]):
            groups.append(half)
            widths.append(points[half].var(axis=0) * len(half))
    seeds = np.empty(len(points), dtype=np.int64)
    for label, members in enumerate(groups):
        seeds[members] = label
    return seeds
