"""Learning a pattern HMM: segment, cluster, then refine until it settles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex_tools.series.gaps import Floats

from .clustering import Clusters, transition_counts
from .corners import sharpen_corners
from .lines import Decoding, Lattice, Lines, flat_slope, lattice_of
from .parameters import Parameters, Resolution, estimate
from .segmentation import segment

MOST_ROUNDS = 50
_SETTLED_NATS = 1e-3  # A round that gains less than this for each line has settled.
_SPREADS = 0.002 * 1.5 ** np.arange(24)  # The values of epsilon_c that are tried.
_TRIAL_ROUNDS = 3
_STATE_NUMBERS = 6  # A state has four, but also picks the lines that suit them.


@dataclass(frozen=True)
class Fit:
    parameters: Parameters
    decoding: Decoding
    max_spread: float
    log_probabilities: tuple[float, ...]  # The production probability at each round.


def fit(
    series: Floats,
    spans: Indices,
    max_states: int,
    max_error: float | None = None,
    max_spread: float | None = None,
    every_boundary: bool = False,
) -> Fit:
    """Fits the gap-free stretches `spans` of a series. States are numbered by rising slope."""
    first = segment(series, spans, max_error, every_boundary=every_boundary)
    usual = float(np.median(first.lines.length))
    resolution = Resolution(first.max_error, first.line_cost, usual, flat_slope(first.lines.slope))
    parameters, spread = _first_states(series, first.lines, resolution, max_states, max_spread)
    if max_spread is None:
        parameters = _without_spare_states(first.lattice, parameters)
    parameters, found, history = refine(first.lattice, parameters, MOST_ROUNDS)
    lines = sharpen_corners(series, found.lines, first.max_error)
    parameters, states = estimate(lines, found.states, resolution, parameters.sd_limits)
    order = np.argsort(parameters.slope, kind="stable")
    decoding = replace(found, lines=lines, states=np.argsort(order)[states])
    return Fit(parameters.reordered(order), decoding, spread, tuple(history))


def refine(
    lattice: Lattice, parameters: Parameters, rounds: int
) -> tuple[Parameters, Decoding, list[float]]:
    """Alternates the search and the estimate (section 4)."""
    history: list[float] = []
    while True:
        found = lattice.decode(parameters.scores())
        parameters, states = estimate(
            found.lines, found.states, parameters.resolution, parameters.sd_limits
        )
        gain = found.log_probability - history[-1] if history else math.inf
        history.append(found.log_probability)
        if gain < _SETTLED_NATS * len(states) or len(history) == rounds:
            return parameters, replace(found, states=states), history


def _first_states(
    series: Floats, lines: Lines, resolution: Resolution, max_states: int, given: float | None
) -> tuple[Parameters, float]:
    """Clusters the lines. With no threshold given, takes the one with the best penalised fit."""
    vague = float(resolution.slope_sd(resolution.usual_length))
    clusters = Clusters(lines, max(resolution.flat_slope, vague))
    lattice = lattice_of(series, lines)
    spreads = _SPREADS if given is None else [given, *_SPREADS[given < _SPREADS]]
    trials: list[tuple[float, Parameters, float]] = []
    tried = 0
    for spread in [*spreads, np.finfo(np.float64).max]:
        clusters.merge(spread)
        if len(clusters) > max_states or len(clusters) == tried:
            continue
        tried = len(clusters)
        parameters, _ = estimate(lines, clusters.labels, resolution)
        if given is not None:
            return parameters, float(spread)
        parameters, decoding, _ = refine(lattice, parameters, _TRIAL_ROUNDS)
        trials.append((_penalised(parameters, decoding), parameters, float(spread)))
    return max(trials, key=lambda trial: trial[0])[1:]


def _without_spare_states(lattice: Lattice, parameters: Parameters) -> Parameters:
    """Takes out states, one at a time, for as long as the penalised fit improves."""
    best = refine(lattice, parameters, _TRIAL_ROUNDS)[:2]
    while len(best[0]) > 1:
        trials = (refine(lattice, fewer, _TRIAL_ROUNDS)[:2] for fewer in _one_state_fewer(*best))
        better = next((trial for trial in trials if _penalised(*trial) > _penalised(*best)), None)
        if better is None:
            break
        best = better
    return best[0]


def _one_state_fewer(model: Parameters, decoding: Decoding) -> Iterator[Parameters]:
    """The model with its two most alike states joined, then without its rarest state."""
    apart = sum(
        (mean[:, None] - mean) ** 2 / (sd[:, None] ** 2 + sd**2)
        for mean, sd in ((model.length, model.length_sd), (model.slope, model.slope_sd))
    ) + np.diag(np.full(len(model), np.inf))
    kept, gone = np.unravel_index(np.argmin(apart), apart.shape)
    states = np.where(decoding.states == gone, kept, decoding.states)
    yield estimate(decoding.lines, states, model.resolution)[0]
    yield model.reordered(np.argsort(np.bincount(decoding.states))[1:])


def _penalised(parameters: Parameters, decoding: Decoding) -> float:
    """The log probability less half the log of the sample size for each free number (BIC)."""
    counts = transition_counts(decoding.states, decoding.lines, len(parameters))
    numbers = _STATE_NUMBERS * len(parameters) + np.count_nonzero(counts)
    return float(decoding.log_probability - 0.5 * numbers * math.log(len(decoding.lines) + 1))
