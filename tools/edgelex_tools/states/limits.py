"""Which transitions and durations the device may raise an alarm on.

The limits come from the lines that the device's own detector finds in the normal data, so they
allow for its mistakes. A state is watched only if it kept to its habits all through that data.
"""

from dataclasses import dataclass

import numpy as np

from edgelex.arrays.frames import Indices
from edgelex_tools.series.gaps import Floats

from .parameters import Parameters
from .table import NEVER, Limits

FEWEST_VISITS = 8
_FEWEST_EXITS = 16
_DURATION_MARGIN = 1.5
_RANGE_POWER = 0.75  # Durations that vary widely have a long tail beyond those seen.
_DURATION_SLACK = 3.0  # Steps, for a boundary that lands a little off.
_FLEETING_STEPS = 4
_FLEETING_SHARE = 0.5
_ALIKE_DEVIATIONS = 2.0
# The share of transitions seen just once estimates that of those not seen yet (Good and Turing).
_MOST_STRAYS = 0.01


@dataclass(frozen=True)
class Visits:
    """Whole lines in time order: the state before each, its own, and its length in steps."""

    previous: Indices
    states: Indices
    steps: Floats


def learn_limits(model: Parameters, visits: Visits) -> Limits:
    count = len(model)
    limits = Limits.silent(count)
    durations = [visits.steps[visits.states == state] for state in range(count)]
    follows = np.zeros((count, count))
    np.add.at(follows, (visits.previous, visits.states), 1)
    orderly = np.sum(follows == 1) <= _MOST_STRAYS * len(visits.states)
    usual = _usual_successions(model, follows, durations)
    for state, steps in enumerate(durations):
        if len(steps) >= FEWEST_VISITS:
            limits.shortest[state], limits.longest[state] = _duration_limits(steps)
            if (
                orderly
                and follows[state].sum() >= _FEWEST_EXITS
                and not np.any(follows[state] == 1)
            ):
                limits.alarms[state] = _transition_levels(usual[state], follows[state].sum())
    return limits


def _usual_successions(model: Parameters, follows: Floats, durations: list[Floats]) -> Floats:
    """[from, to]: the count of a transition, with those that the detector could take for it."""
    alike = _alike(model)
    # A state whose lines are sometimes very short will sometimes be missed altogether.
    fleeting = np.array(
        [
            len(d) > 0 and d.min() <= max(_FLEETING_STEPS, _FLEETING_SHARE * d.mean())
            for d in durations
        ]
    )
    skipping = (follows * fleeting) @ (follows > 0)
    return np.asarray(alike @ (follows + skipping) @ alike)


def _alike(model: Parameters) -> Floats:
    """[state, state]: 1 where the slopes overlap, so that a line of one can pass for the other."""
    apart = np.abs(model.slope[:, None] - model.slope)
    return np.asarray(
        apart <= _ALIKE_DEVIATIONS * np.hypot(model.slope_sd[:, None], model.slope_sd), float
    )


def _duration_limits(steps: Floats) -> tuple[float, float]:
    """The range seen, widened by a margin that grows with the range and shrinks with the count."""
    low, high = steps.min(), steps.max()
    margin = max(_DURATION_MARGIN, (high / low) ** _RANGE_POWER) * (
        1 + FEWEST_VISITS / len(steps) / 2
    )
    return max(0.0, low / margin - _DURATION_SLACK), min(NEVER, high * margin + _DURATION_SLACK)


def _transition_levels(seen: Floats, total: float) -> Floats:
    """Surprise as an alarm level: 1.0 for a transition seen half a time, so over 1 if never."""
    return np.asarray(np.log(np.maximum(total / (seen + 0.25), 1)) / np.log(max(total, 1) / 0.5))
