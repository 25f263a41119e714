"""Gathers a machine's spectra into a dictionary of modes."""

from dataclasses import replace

import numpy as np

from edgelex.arrays.frames import Floats
from edgelex.host.bounds import MAX_MODES, Bounds

from .sorts import Values

# All are in doublings of power. Spectra further apart than this are of different modes.
MODE_RADIUS = 0.8
# No band is trusted to better than this: about 4% of its amplitude.
LEAST_SPREAD = 0.12
# A mode's spreads start from this one, which counts for this many spectra.
USUAL_SPREAD = 0.3
USUAL_SPECTRA = 2
MOST_NEW_MODES = 12
# The threshold is this far above the distances in training, and at least this many spreads.
MARGIN = 1.4
LEAST_DISTANCE = 2.2


def with_modes(bounds: Bounds, frames: Floats) -> Bounds:
    """Adds the modes of these frames to the dictionary, and raises its threshold if it must."""
    spectra = replace(bounds, series=(), bounds=()).replay(frames)[1].astype(np.float64)
    if not len(spectra):
        return bounds
    modes = list(bounds.modes)
    strange = spectra
    if modes:
        strange = spectra[_distances(spectra, modes) * bounds.mode_weight * MARGIN > 1]
    room = min(MOST_NEW_MODES, MAX_MODES - len(modes))
    if len(strange) and room:
        modes += [_mode_of(group) for group in _groups(strange, room)]
    distances = _distances(spectra, modes)
    lasting = np.minimum(distances[1:], distances[:-1]).max(initial=0)
    weight = 1 / max(LEAST_DISTANCE, MARGIN * float(lasting))
    return replace(
        bounds, modes=tuple(modes), mode_weight=min(weight, bounds.mode_weight or weight)
    )


def _groups(spectra: Values, most: int) -> list[Values]:
    """Each next centre is the spectrum that the others describe worst, as in the dictionary."""
    apart = [_apart(spectra, spectra[_apart(spectra, np.median(spectra, axis=0)).argmin()])]
    while len(apart) < most and (nearest := np.min(apart, axis=0)).max() > MODE_RADIUS:
        apart.append(_apart(spectra, spectra[nearest.argmax()]))
    owners = np.argmin(apart, axis=0)
    return [spectra[owners == owner] for owner in np.unique(owners)]


def _apart(spectra: Values, centre: Values) -> Values:
    return np.asarray(np.sqrt(((spectra - centre) ** 2).mean(axis=1)))


def _mode_of(group: Values) -> tuple[float, ...]:
    mean = group.mean(axis=0)
    squares = ((group - mean) ** 2).sum(axis=0) + USUAL_SPECTRA * USUAL_SPREAD**2
    spread = np.maximum(np.sqrt(squares / (len(group) - 1 + USUAL_SPECTRA)), LEAST_SPREAD)
    return tuple(np.c_[mean, 1 / spread].ravel().tolist())


def _distances(spectra: Values, modes: list[tuple[float, ...]]) -> Values:
    each = [_apart(spectra * mode[1::2], np.multiply(mode[::2], mode[1::2])) for mode in modes]
    return np.asarray(np.min(each, axis=0))
