"""Finds what sort of signal each channel is, and which channels explain one another."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from edgelex.host.bounds import SPECTRUM_SAMPLES
from edgelex_tools.series.gaps import runs

Values = NDArray[np.float64]

# A channel drifts if the means of this many parts of it hold this share of its variance.
PARTS = 8
DRIFTING_SHARE = 0.2
# A channel switches if this share of its samples is in the outer fifths between its two levels,
# and it has this many spells, which usually last this many samples.
SETTLED_SHARE = 0.85
LEAST_SPELLS = 8
LEAST_SPELL_SAMPLES = 4
# The quartiles of their lengths are within this ratio. A last digit that flickers has about 5.
SPELL_RATIO = 2.5
# It switches at this share of the way past the middle, so that noise there is no spell.
HYSTERESIS = 0.1
# A vibration's changes from sample to sample have this share of its variance; white noise's have 2.
VIBRATING_SHARE = 0.3
LONGEST_VIBRATION_PERIOD = 16
LEAST_SPECTRA = 12
# Other channels explain one if, in each part, a fit to the rest leaves under this share of it.
RELATION_PARTS = 4
UNEXPLAINED_SHARE = 0.1
# A channel with less weight than this in a relation is no part of it.
LEAST_WEIGHT = 0.1
RIDGE = 1e-3
MOST_RELATED_FRAMES = 100_000


class Sort(Enum):
    """Each value is what training says of such a channel."""

    CONSTANT = "is constant, so any change is a fault"
    SWITCHING = "switches on and off, so the lengths of its spells are watched"
    VIBRATING = "vibrates, so its spectrum is watched"
    DRIFTING = "drifts, so it is judged against its own recent level"
    STEADY = "is steady, so it is held to the range that it had in training"


@dataclass(frozen=True)
class Switch:
    off: float
    on: float
    usual_off: float
    usual_on: float


def sort_of(values: Values, period: float | None) -> Sort:
    """`values` are one channel's, with the gaps closed."""
    if np.ptp(values) == 0:
        return Sort.CONSTANT
    if find_switch(values):
        return Sort.SWITCHING
    if drifts(values):
        return Sort.DRIFTING
    changes = np.diff(values)
    if (
        len(values) >= LEAST_SPECTRA * SPECTRUM_SAMPLES
        and (period or 0) <= LONGEST_VIBRATION_PERIOD
        and changes.var() >= VIBRATING_SHARE * values.var()
        and np.mean(changes != 0) > 0.75
    ):
        return Sort.VIBRATING
    return Sort.STEADY


def drifts(values: Values) -> bool:
    means = [part.mean() for part in np.array_split(values, PARTS)]
    return bool(np.var(means) > DRIFTING_SHARE * values.var())


def find_switch(values: Values) -> Switch | None:
    """The levels leave out more at the top, where a motor's starting current lies."""
    low, high = np.percentile(values, [5, 90]).tolist()
    middle, apart = (low + high) / 2, high - low
    spells = runs(values > middle)
    if len(spells) < LEAST_SPELLS or np.mean(abs(values - middle) > 0.3 * apart) < SETTLED_SHARE:
        return None
    short, usual_on, long = np.percentile(np.diff(spells), [25, 50, 75]).tolist()
    usual_off = float(np.median(spells[1:, 0] - spells[:-1, 1]))
    if apart == 0 or min(usual_on, usual_off) < LEAST_SPELL_SAMPLES or long > SPELL_RATIO * short:
        return None
    return Switch(middle - HYSTERESIS * apart, middle + HYSTERESIS * apart, usual_off, usual_on)


def find_relations(values: Values) -> list[Values]:
    """Weights of standardised (n, channels) values, under which each set of channels sums to 0."""
    values = values[:: -(-len(values) // MOST_RELATED_FRAMES)]
    varying = np.flatnonzero(np.ptp(values, axis=0) > 0).tolist()
    relations = []
    # A channel that is explained leaves the list, so that no relation is found twice.
    for target in varying[:0:-1]:
        others = [channel for channel in varying if channel != target]
        weights = _fit(values[:, others], values[:, target])
        others = [
            c for c, weight in zip(others, weights, strict=True) if abs(weight) > LEAST_WEIGHT
        ]
        if others and _holds_throughout(values[:, others], values[:, target]):
            relation = np.zeros(values.shape[1])
            relation[target], relation[others] = 1, -_fit(values[:, others], values[:, target])
            relations.append(relation)
            varying.remove(target)
    return relations


def _fit(others: Values, target: Values) -> Values:
    others = others - others.mean(axis=0)
    ridge = RIDGE * len(others) * np.eye(others.shape[1])
    return np.asarray(np.linalg.solve(others.T @ others + ridge, others.T @ target), np.float64)


def _holds_throughout(others: Values, target: Values) -> bool:
    """Two channels that only drift together fail this, since each part is judged on its own."""
    for part in np.array_split(np.arange(len(target)), RELATION_PARTS):
        weights = _fit(np.delete(others, part, axis=0), np.delete(target, part))
        if (target[part] - others[part] @ weights).var() >= UNEXPLAINED_SHARE * target[part].var():
            return False
    return True
