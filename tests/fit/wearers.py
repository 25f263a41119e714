"""Fits what a model of labelled normal beats adds to the evidence for a ventricular one.

With no labels the same cues gained nothing on records left out, so such a model adds none.
"""

import struct
from dataclasses import dataclass

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.host.heart import HIGH_QUANTILE, ONSET_FRAMES, join_lag
from edgelex_tools.training.heart import train_heart
from edgelex_tools.training.job import TrainingJob
from fit import truth
from fit.network import WEIGHT_UNIT, probability
from fit.records import FOLDS, RATE_HZ

_TRAINING_FRAMES = 300 * RATE_HZ
_RIDGE = 5
_MANY_MISTAKES = 30


@dataclass
class Wearer:
    """The beats of one record after its first five minutes."""

    fold: int
    evidence: np.ndarray  # With no model.
    cues: np.ndarray  # As elx_trained_cue.
    ventricular: np.ndarray

    def mistakes(self, weights=(0, 0, 0, 0)):
        return np.count_nonzero((self.evidence + self.cues @ weights > 0) != self.ventricular)


def _normal_stretches(case):
    """Without the beats that are not normal, out to half way to their neighbours."""
    nearest = truth.nearest(case.marks, np.arange(_TRAINING_FRAMES))[0]
    normal = np.isin(case.kinds, list("NB"))[nearest]
    edges = np.flatnonzero(np.diff(normal, prepend=False, append=False)).reshape(-1, 2)
    return [case.frames[start:end] for start, end in edges]


def wearer(case, run):
    stretches = _normal_stretches(case)
    sections = train_heart(TrainingJob("ecg", stretches, RATE_HZ, labelled=True)).sections
    (limit,) = struct.unpack_from("<f", sections["HART"], 20)
    dictionary = Dictionary.from_bytes(sections["DICT"])
    distances = DictionaryScorer(dictionary).update(case.frames[:, 0].copy())

    rows = run.rows["beat"][run.rows["beat"][:, 1 + truth.REAL] > 0].astype(float)
    frames = run.beats[truth.nearest(run.beats, rows[:, 0])[0]]
    kinds = np.append(case.kinds, "-")[truth.partners(case.marks, rows[:, 0])[0]]
    chance = probability(rows[:, 1 + truth.REAL]) * probability(rows[:, 1 + truth.VENTRICULAR])
    evidence = np.log((chance + 1e-6) / (1 - chance + 1e-6))
    ends = frames + join_lag(dictionary.window)
    whole, onset = (
        np.nan_to_num(np.log2(distances.take(at, mode="clip") / limit + 1e-3))
        for at in (ends, ends - ONSET_FRAMES)
    )
    trained = frames < _TRAINING_FRAMES
    normal = trained & np.isin(kinds, list("NB"))
    high = np.quantile(evidence[normal], HIGH_QUANTILE)
    cues = np.column_stack(
        [np.tile((1, high), (len(rows), 1)), np.clip(whole, -1, 0), np.clip(onset - whole, -1, 1)]
    )
    scored = ~trained & np.isin(kinds, list("NBSV-")) & ~case.fibrillating[frames]
    return Wearer(case.fold, evidence[scored], cues[scored], kinds[scored] == "V")


def regress(wearers):
    """Logistic regression by Newton's method. A wearer with many mistakes counts for less."""
    shares = [np.full(len(w.cues), (1 + w.mistakes() / _MANY_MISTAKES) ** -0.7) for w in wearers]
    share = np.concatenate(shares)
    evidence, cues, wanted = (
        np.concatenate([getattr(one, name) for one in wearers])
        for name in ("evidence", "cues", "ventricular")
    )
    weights = np.zeros(cues.shape[1])
    for _ in range(8):
        chance = probability(evidence + cues @ weights)
        curvature = (cues.T * (share * chance * (1 - chance))) @ cues + _RIDGE * np.eye(4)
        weights += np.linalg.solve(
            curvature, cues.T @ (share * (wanted - chance)) - _RIDGE * weights
        )
    return weights


def fit_training(runs):
    """The stored weights, from (case, left-out run) by database. Prints what they gain."""
    by_name = {name: [wearer(*pair) for pair in runs[name]] for name in runs}
    everyone = [one for wearers in by_name.values() for one in wearers]
    left_out = [regress([one for one in everyone if one.fold != fold]) for fold in range(FOLDS)]
    for name, wearers in by_name.items():
        without = sum(one.mistakes() for one in wearers)
        with_it = sum(one.mistakes(left_out[one.fold]) for one in wearers)
        print(f"{name}: training on labels takes the V mistakes from {without} to {with_it}")
    return np.rint(regress(everyone) * WEIGHT_UNIT).astype(int)
