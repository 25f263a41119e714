"""The delay at which all the lines of two series rise and fall together, or against each other.

Series with vague states, such as prices, spread their evidence over many pairs of states. This
pools it.
"""

import math

import numpy as np

from edgelex_tools.series.gaps import Floats

from .hmm import PatternHmm

_TRIES_PER_LINE = 4  # Delays closer than a quarter of a line give much the same answer.


def shared_delay(
    first: PatternHmm, second: PatternHmm, span: int, max_delay: int, usual_length: float
) -> tuple[int, int, float]:
    """The best delay in the first `span` samples, 1 (together) or -1, and the chance of as good."""
    spectra = [np.fft.rfft(_steepness(hmm, span)) for hmm in (first, second)]
    agreement = np.fft.irfft(spectra[0].conj() * spectra[1], span)
    delays = np.fft.fftfreq(span, 1 / span).round()
    near, far = np.abs(delays) <= max_delay, np.abs(delays) > max_delay + usual_length
    if not agreement[far].any():
        return 0, 1, 1.0
    best = int(np.argmax(np.abs(agreement) * near))
    if abs(agreement[best]) <= np.abs(agreement[far]).max():
        return 0, 1, 1.0
    # Student's t, since the far delays give the size of chance from few independent values.
    freedom = _independent_values(agreement * far)
    ratio = agreement[best] ** 2 / np.mean(agreement[far] ** 2)
    tail = (1 + ratio / freedom) ** ((1 - freedom) / 2) * math.sqrt(2 / math.pi / ratio)
    tries = 1 + 2 * _TRIES_PER_LINE * max_delay / usual_length
    return int(delays[best]), int(np.sign(agreement[best])), float(tail * tries)


def _steepness(hmm: PatternHmm, span: int) -> Floats:
    """Each sample's slope, less the mean and squashed so that no one line decides."""
    slopes = np.full(len(hmm.labels), np.nan)
    for line in hmm.lines:
        slopes[line.start : line.end] = line.slope
    known = ~np.isnan(slopes[:span])
    values = np.zeros(span)
    if known.any():
        centred = slopes[:span][known] - slopes[:span][known].mean()
        squashed = np.tanh(centred / (2 * np.abs(centred).mean() or 1.0))
        values[known] = squashed - squashed.mean()
    return values


def _independent_values(values: Floats) -> float:
    """How many independent values a correlated sequence is worth, for its mean square."""
    correlation = np.fft.irfft(np.abs(np.fft.rfft(values)) ** 2, len(values))
    return max(
        2.0, float(2 * np.count_nonzero(values) / np.sum((correlation / correlation[0]) ** 2))
    )
