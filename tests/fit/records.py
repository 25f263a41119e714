"""The labelled databases and the recorded noise, conditioned as a monitor would."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from edgelex.model import stream_of
from edgelex_tools import untrained_model
from edgelex_tools.evaluation.beats import choose_leads

RATE_HZ = 180
FOLDS = 4
DATABASES = "mitdb", "svdb", "cpsc2021", "cudb"
# The classes of EC57, and B for a normal beat with a bundle branch block. A paced beat is a paced
# heart's normal one. Q is a beat of no known class, as all of cudb's are.
_SYMBOLS = {"N": "Nej/", "B": "LRB", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "fQ?"}
_KINDS = {symbol: kind for kind, symbols in _SYMBOLS.items() for symbol in symbols}


@dataclass(frozen=True)
class Case:
    """A signal and the truth about it. Arrays but `marks` and `kinds` have a value a frame."""

    name: str
    fold: int
    frames: np.ndarray  # (n, leads)
    marks: np.ndarray
    kinds: np.ndarray
    fibrillating: np.ndarray  # No beats are marked there.
    noise: np.ndarray  # Its size over the complexes' height; NaN if it is there but unmeasured.

    def part(self, start, end):
        inside = (self.marks >= start) & (self.marks < end)
        cut = {name: getattr(self, name)[start:end] for name in ("frames", "fibrillating", "noise")}
        return replace(self, marks=self.marks[inside] - start, kinds=self.kinds[inside], **cut)

    def with_frames(self, frames):
        frames = np.ascontiguousarray(frames, np.float32).reshape(len(frames), -1)
        return replace(self, frames=frames)

    def height(self):
        """Of its usual complexes in the first lead, from peak to peak."""
        marks = self.marks[np.isin(self.kinds, list("NBQ"))]
        near = (marks if len(marks) else self.marks)[:300, None] + np.arange(-9, 9)
        return np.nanmedian(np.ptp(self.frames[:, 0].take(near, mode="clip"), axis=1))


def made(name, fold, samples, marks=(), kinds=()):
    quiet = np.zeros(len(samples), bool), np.zeros(len(samples), np.float16)
    case = Case(name, fold, None, np.array(marks, int), np.array(kinds, "U1"), *quiet)
    return case.with_frames(samples)


def _conditioned(stem):
    """The frames, lead II first, and a function from the record's samples to them."""
    record = wfdb.rdrecord(str(stem))
    leads = record.p_signal[:, choose_leads(record.sig_name, 2)]
    conditioner = stream_of(untrained_model("ecg", record.fs, leads.shape[1])).conditioner()
    frames = conditioner.update(leads)
    step = record.fs / RATE_HZ
    delay = len(frames) * step - conditioner.input_index(len(frames))
    return frames, lambda samples: np.rint((samples + delay) / step).astype(int)


def _read(stem, fold):
    frames, to_frames = _conditioned(stem)
    notes = wfdb.rdann(str(stem), "atr")
    at, symbols = to_frames(notes.sample), np.array(notes.symbol)
    is_beat = np.isin(symbols, list(_KINDS)) & (at < len(frames))
    kinds = ["Q" if stem.parent.name == "cudb" else _KINDS[symbol] for symbol in symbols[is_beat]]
    case = made(stem.name, fold, frames, at[is_beat], kinds)
    for frame, symbol, subtype in zip(at, symbols, notes.subtype, strict=True):
        if symbol in "[]":
            case.fibrillating[frame:] = symbol == "["
        elif symbol == "~":  # The signal's quality changes.
            case.noise[frame:] = np.nan if subtype else 0
    return case


@cache
def database(name):
    """Its records. Those of one patient, which cpsc2021 names data_PATIENT_N, share a fold."""
    stems = [
        path.with_suffix("")
        for path in sorted(Path(os.environ["EDGELEX_DATA"], name).glob("*.hea"))
    ]
    patient_of = {stem: stem.name.rsplit("_", 1)[0] for stem in stems}
    patients = sorted(set(patient_of.values()))
    return [_read(stem, patients.index(patient_of[stem]) % FOLDS) for stem in stems]


@cache
def recorded_noise(kind, judging=False):
    """Two channels of em, ma or bw. The last third is kept for judging, and never fitted to."""
    frames, _ = _conditioned(Path(os.environ["EDGELEX_DATA"], "noise", kind))
    split = len(frames) * 2 // 3
    return frames[split:] if judging else frames[:split]
