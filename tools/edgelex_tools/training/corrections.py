"""Corrects an ECG's terms by the labels of their beats.

Some wearers have a ventricular beat that looks conducted, or an atrial one that looks ventricular.
The monitor gets every such beat wrong, and a few labels of its shape put them all right.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgelex.host.heart import EVIDENCE_PER_DOUBLING, LOOK_AHEAD_S, Heart

from .job import LabelledBeats

# The deviation of a correction before any label is seen, as a log of odds. Records left out gain as
# much from any between 1.5 and 3.
_PRIOR_DEVIATION = 2.0
_CANDIDATES = np.linspace(-12, 12, 97)
# A score understates strong evidence, so one correction can fall short. The next sees what is left.
_PASSES = 2
_MATCH_S = 0.15


def correct_terms(heart: Heart, recordings: Sequence[LabelledBeats], rate_hz: float) -> None:
    """Runs the heart over whole recordings, so that it learns their ectopic beats' terms too."""
    for _ in range(_PASSES):
        for term, beats in _beats_by_term(heart, recordings, rate_hz).items():
            heart.correct(term, likeliest_correction(*np.array(beats).T))


def _beats_by_term(
    heart: Heart, recordings: Sequence[LabelledBeats], rate_hz: float
) -> dict[int, list[tuple[float, bool]]]:
    """The evidence of each labelled beat, and whether it is ventricular."""
    by_term: dict[int, list[tuple[float, bool]]] = defaultdict(list)
    for one in recordings:
        if not len(one.marks):
            continue
        start, between = heart.frames, (one.marks[1:] + one.marks[:-1]) / 2
        seam = np.full((round(LOOK_AHEAD_S * rate_hz), one.frames.shape[1]), np.nan, np.float32)
        for frame, term, score in heart.update(one.frames) + heart.update(seam):
            mark = np.searchsorted(between, frame - start)
            if abs(one.marks[mark] - (frame - start)) <= _MATCH_S * rate_hz:
                evidence = EVIDENCE_PER_DOUBLING * np.log2(score)
                by_term[term].append((evidence, one.ventricular[mark]))
    return by_term


def likeliest_correction(evidence: NDArray[np.float64], ventricular: NDArray[np.float64]) -> float:
    """What to add to the evidence of one term's beats, so that it best gives their labels."""
    against = 1 - 2 * ventricular
    costs = [np.logaddexp(0, against * (evidence + shift)).sum() for shift in _CANDIDATES]
    return float(_CANDIDATES[np.argmin(costs + 0.5 * (_CANDIDATES / _PRIOR_DEVIATION) ** 2)])
