"""A series as straight lines, and the places where the search may cut it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex.arrays.frames import Indices
from edgelex.host.line_search import LineScores, search_lines
from edgelex_tools.series.gaps import Floats, bridge_gaps, runs

LONGEST_BRIDGED_GAP = 8  # A line runs on across a dropout this short; a longer gap ends it.


@dataclass(frozen=True)
class Lines:
    """Least-squares lines in time order. Line i covers samples [start[i], end[i])."""

    start: Indices
    end: Indices
    slope: Floats  #: per sample
    level: Floats  #: at the line's centre
    error: Floats  #: the sum of squared residuals

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length(self) -> Indices:
        return self.end - self.start

    @property
    def joined(self) -> NDArray[np.bool_]:
        """For each line but the last, whether the next one follows with no gap."""
        return np.asarray(self.end[:-1] == self.start[1:])

    @property
    def whole(self) -> NDArray[np.bool_]:
        """Whether both ends of a line were seen: not so beside a gap or an end of the series."""
        return np.asarray(np.append(False, self.joined) & np.append(self.joined, False))


def fit_lines(series: Floats, start: Indices, end: Indices) -> Lines:
    """The best line through each span."""
    length = end - start
    first = np.cumsum(length) - length
    steps = np.arange(length.sum()) - np.repeat(first, length)
    values = series[steps + np.repeat(start, length)]
    level = np.add.reduceat(values, first) / length
    values -= np.repeat(level, length)
    times = steps - np.repeat((length - 1) / 2, length)
    slope = np.add.reduceat(values * times, first) / np.maximum(time_spread(length), 0.5)
    values -= times * np.repeat(slope, length)
    return Lines(start, end, slope, level, np.add.reduceat(values * values, first))


def time_spread(length: Floats | Indices) -> Floats:
    """The sum of squared distances from the centre of `length` consecutive samples."""
    return np.asarray(length * (np.square(length, dtype=np.float64) - 1) / 12)


def flat_slope(slopes: Floats) -> float:
    """Lines below this slope count as flat: a quarter of the mean steepness, glitches apart."""
    steepness = np.abs(slopes)
    return 0.25 * float(np.minimum(steepness, np.quantile(steepness, 0.9, method="nearest")).mean())


def split_at_gaps(series: Floats) -> tuple[Floats, Indices]:
    """The series with its dropouts bridged, and the [start, end) of each stretch left."""
    bridged = bridge_gaps(series, LONGEST_BRIDGED_GAP)
    spans = runs(~np.isnan(bridged))
    return bridged, spans[spans[:, 1] - spans[:, 0] >= 2]


@dataclass(frozen=True)
class Decoding:
    """The most probable lines, and the state of each."""

    lines: Lines
    states: Indices
    log_probability: float
    evaluations: int


@dataclass(frozen=True)
class Lattice:
    """The places where a line may start or end: one rising array for each stretch."""

    series: Floats
    bounds: list[Indices]
    max_span: int  # The most places that one line may pass.

    def decode(self, scores: LineScores, prune: bool = True) -> Decoding:
        starts, ends, states = [], [], []
        log_probability, evaluations = 0.0, 0
        for bounds in self.bounds:
            stretch = self.series[bounds[0] : bounds[-1]]
            path = search_lines(stretch, bounds - bounds[0], scores, self.max_span, prune)
            starts.append(bounds[0] + np.append(0, path.ends)[:-1])
            ends.append(bounds[0] + path.ends)
            states.append(path.states)
            log_probability += path.log_probability
            evaluations += path.evaluations
        lines = fit_lines(self.series, np.concatenate(starts), np.concatenate(ends))
        return Decoding(lines, np.concatenate(states), log_probability, evaluations)


def lattice_of(series: Floats, lines: Lines) -> Lattice:
    """A lattice that holds these lines and no others, so that a search only relabels them."""
    firsts = np.flatnonzero(np.append(True, ~lines.joined))
    ends = np.split(lines.end, firsts[1:])
    bounds = [np.append(lines.start[i], own) for i, own in zip(firsts, ends, strict=True)]
    return Lattice(series, bounds, 1)
