"""Fits what a model of labelled normal beats adds to the evidence for a ventricular one.

Each wearer's model is trained and run with networks that have not seen that record, and never with
the installed ones. With no labels the same cues gained nothing, so such a model adds none.
"""

import struct
from dataclasses import dataclass

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.host.heart import EVIDENCE_PER_DOUBLING, HIGH_QUANTILE, ONSET_FRAMES, join_lag
from edgelex_tools.training.heart import train_heart
from edgelex_tools.training.job import LabelledBeats, TrainingJob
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
    untrained_mistakes: int
    evidence: np.ndarray  # With the model's terms, and nothing else of it.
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


def _sections(probe, case):
    start = case.part(0, _TRAINING_FRAMES)
    known = np.isin(start.kinds, list("NBSV"))
    beats = LabelledBeats(start.frames, start.marks[known], start.kinds[known] == "V")
    job = TrainingJob(
        "ecg", _normal_stretches(case), RATE_HZ, labelled=True, labelled_beats=(beats,)
    )
    with probe.installed():
        return train_heart(job).sections


def _labelled(case, run):
    """The frame, the evidence and the true kind of each beat that has a score."""
    kinds = np.append(case.kinds, "-")[truth.partners(case.marks, run.beats)[0]]
    kept = (run.scores > 0) & np.isin(kinds, list("NBSV-")) & ~case.fibrillating[run.beats]
    return run.beats[kept], EVIDENCE_PER_DOUBLING * np.log2(run.scores[kept]), kinds[kept]


def wearer(probe, case):
    """With the networks that the probe is using."""
    frames, evidence, kinds = _labelled(case, probe.run(case.frames))
    late = frames >= _TRAINING_FRAMES
    high = np.quantile(evidence[~late & np.isin(kinds, list("NB"))], HIGH_QUANTILE)
    mistakes = np.count_nonzero(late & ((evidence > 0) != (kinds == "V")))

    sections = _sections(probe, case)
    (limit,) = struct.unpack_from("<f", sections["HART"], 20)
    dictionary = Dictionary.from_bytes(sections["DICT"])
    distances = DictionaryScorer(dictionary).update(case.frames[:, 0].copy())
    frames, evidence, kinds = _labelled(case, probe.run(case.frames, learned=sections["HVOC"]))
    ends = frames + join_lag(dictionary.window)
    whole, onset = (
        np.nan_to_num(np.log2(distances.take(at, mode="clip") / limit + 1e-3))
        for at in (ends, ends - ONSET_FRAMES)
    )
    cues = np.column_stack(
        [np.tile((1, high), (len(ends), 1)), np.clip(whole, -1, 0), np.clip(onset - whole, -1, 1)]
    )
    late = frames >= _TRAINING_FRAMES
    return Wearer(case.fold, mistakes, evidence[late], cues[late], kinds[late] == "V")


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


def fit_training(by_name):
    """The stored weights, from each database's wearers. Prints what training gains."""
    everyone = [one for wearers in by_name.values() for one in wearers]
    left_out = [regress([one for one in everyone if one.fold != fold]) for fold in range(FOLDS)]
    for name, wearers in by_name.items():
        counts = [
            (w.untrained_mistakes, w.mistakes(), w.mistakes(left_out[w.fold])) for w in wearers
        ]
        untrained, terms, whole = np.sum(counts, axis=0)
        print(f"{name}: {untrained} V mistakes, {terms} with trained terms, {whole} with the model")
    return np.rint(regress(everyone) * WEIGHT_UNIT).astype(int)
