"""The first cut of a series into lines (section 3.1), and the likely boundaries (pruning 3)."""

import math
from dataclasses import dataclass

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex.host.line_search import LineScores, merge_costs
from edgelex_tools.series.gaps import Floats, noise_level

from .lines import Lattice, Lines, fit_lines

# Cutting white noise at its best place gains less than this many variances, almost always.
_NOISE_GAIN = 24.0
_PLATEAU_OCTAVES = 3
_NO_PLATEAU = 0.35  # Octaves of lines lost for each octave of cost; a random walk loses 0.5.
_FEWEST_LINES = 12
_MOST_PAIR_LINES = 0.55  # Jumps in the middle of pairs make up to half of all lines so.
_FEWEST_QUANTA = 4  # A signal with fewer levels is a switch, and its steps are the signal.
# Without a plateau (a random walk has none), lines of about this length are preferred.
_USUAL_LENGTH = 20.0
_LENGTH_PREFERENCE = 0.03
_PLACES_PER_LINE = 4  # On average: the paper's N, which it sets to a tenth of all samples.
_MOST_PLACES_PER_LINE = 24
_MAX_SPAN = 4 * _MOST_PLACES_PER_LINE


@dataclass(frozen=True)
class Segmentation:
    lines: Lines
    lattice: Lattice
    line_cost: float  # The squared error that one more line must save.
    max_error: float  # The paper's epsilon_r.


def segment(
    series: Floats,
    spans: Indices,
    max_error: float | None = None,
    every_boundary: bool = False,
) -> Segmentation:
    """Cuts `spans` into lines: as the paper does if given `max_error`, else at a plateau."""
    limit = math.inf if max_error is None else max_error
    costs = [merge_costs(series[start:end], limit) for start, end in spans]
    least = _least_cost(series)
    line_cost = None
    if max_error is None:
        line_cost = _plateau_cost(np.concatenate(costs), max(least, _noise_cost(series)))
    kept = math.inf if line_cost is None else line_cost
    places = [_likely_places(cost, span, kept) for cost, span in zip(costs, spans, strict=True)]
    edges = [
        np.append(start + 2 * np.flatnonzero(cost >= kept), end)
        for cost, (start, end) in zip(costs, spans, strict=True)
    ]
    starts, ends = [edge[:-1] for edge in edges], [edge[1:] for edge in edges]
    merged = fit_lines(series, np.concatenate(starts), np.concatenate(ends))
    if line_cost is None:
        line_cost = max(least, float(np.mean(merged.error)))
    worst = float(merged.error.max())
    # The last line of a stretch of odd length starts with three samples, whatever the limit.
    max_error = (
        2 * worst + line_cost if max_error is None else max(max_error, 1.001 * worst + least)
    )
    lattice = Lattice(series, places, _MAX_SPAN)
    if every_boundary:
        lattice = Lattice(series, [np.arange(start, end + 1) for start, end in spans], len(series))
    polished = lattice.decode(_shapeless(line_cost, max_error)).lines
    return Segmentation(polished, lattice, line_cost, max_error)


def _least_cost(series: Floats) -> float:
    """A cost above rounding error, for series made of exact lines."""
    low, high = np.nanquantile(series, [0.01, 0.99], method="nearest")
    reach = float(high - low) or float(np.nanmax(series) - np.nanmin(series))
    return max(1e-10 * reach**2, (1e-12 * float(max(abs(low), abs(high)))) ** 2, 1e-100)


def _noise_cost(series: Floats) -> float:
    """A converter's steps are noise too, though most of its samples may repeat exactly."""
    steps = np.abs(np.diff(series))
    quantum = float(np.min(steps[steps > 0], initial=math.inf))
    coarse = np.nanmax(series) - np.nanmin(series) < _FEWEST_QUANTA * quantum
    return _NOISE_GAIN * max(noise_level(series), 0.0 if coarse else quantum / 3) ** 2


def _plateau_cost(costs: Floats, least: float) -> float:
    """The cost around which the number of lines changes least: there the lines are real."""
    joins = np.sort(costs[np.isfinite(costs)])
    if len(joins) == 0 or joins[-1] <= least:
        return least
    ladder = least * 2.0 ** np.arange(0, math.log2(joins[-1] / least) + _PLATEAU_OCTAVES, 0.5)
    counts = len(joins) + 1 - np.searchsorted(joins, ladder)
    finer, coarser = counts[: -2 * _PLATEAU_OCTAVES], counts[2 * _PLATEAU_OCTAVES :]
    # Among few lines a plateau comes by chance, so the count lost is raised by its own error.
    lost = finer - coarser + 2 * np.sqrt(finer - coarser + 1)
    loss = np.minimum(np.log2(1 + lost / coarser) / _PLATEAU_OCTAVES, _NO_PLATEAU)
    loss += _LENGTH_PREFERENCE * np.abs(np.log2(2 * len(costs) / finer / _USUAL_LENGTH))
    # Lines of two samples fit anything, so a plateau made of them says nothing.
    pairs = np.sort(np.minimum(costs[:-1], costs[1:]))
    pair_lines = len(pairs) - np.searchsorted(pairs, ladder[: len(finer)])
    loss[(finer < _FEWEST_LINES) | (pair_lines > _MOST_PAIR_LINES * finer)] = np.inf
    return float(ladder[np.argmin(loss) + 1])


def _likely_places(costs: Floats, span: Indices, kept: float) -> Indices:
    """The boundaries that merging kept, their neighbours, and those that it removed last."""
    start, end = span
    edges = np.flatnonzero(costs >= kept)
    latest = np.argsort(-costs, kind="stable")[: _PLACES_PER_LINE * len(edges)]
    owners = np.searchsorted(edges, latest, side="right")
    order = np.argsort(owners, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    spare = latest[order[rank < _MOST_PLACES_PER_LINE]]
    # Merging starts from pairs, so by itself it never offers an odd boundary.
    places = np.concatenate([2 * spare, 2 * edges - 1, 2 * edges, 2 * edges + 1, [end - start]])
    return np.asarray(start + np.unique(np.clip(places, 0, end - start)))


def _shapeless(line_cost: float, max_error: float) -> LineScores:
    """One state that likes every line alike: the search then minimises error plus line costs."""
    state = np.array([[0.0, 0.0, 0.0, 0.0, 0.0, -1.0]])
    return LineScores(state, np.zeros(1), np.zeros((1, 1)), max_error, 1 / line_cost, 0.0)
