"""The patients that the ventricular alarms are fitted to and judged on, with the truth of each."""

import os
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from edgelex.model import assemble_model, lanes_of, sections_of, stream_of
from edgelex_tools import untrained_model
from edgelex_tools.series.gaps import runs
from fit import alterations as alter
from fit.cases import case_sets
from fit.records import FOLDS, RATE_HZ, database, made

ALARM_WINDOW_S = 15  # A bedside monitor's alarm is about the end of its record.
_RUN_BEATS, _RUN_S, _FLUTTER_S = 5, 2.3, 1.2  # Five beats at 104 and at 200 a minute.


@dataclass
class Patient:
    """Spans are in seconds. Nothing ventricular happens outside `unsure`, which holds the rest."""

    name: str
    group: str
    fold: int
    model: object
    frames: np.ndarray
    tachycardia: list = field(default_factory=list)  # From each run's fifth beat to its last.
    very_fast: list = field(default_factory=list)  # The parts of those that may be called flutter.
    fibrillation: list = field(default_factory=list)
    unsure: list = field(default_factory=list)
    borne_out: list = field(default_factory=list)  # Where a ventricular alarm is not a false one.
    bedside_alarm: tuple = ()  # Its kind's letter, and whether it was true.

    @property
    def length_s(self):
        return len(self.frames) / self.model.rate_hz

    def leads(self):
        """Each lead's conditioned frames."""
        stream = replace(stream_of(self.model), channels=1)
        names = self.model.channels
        channels = [c for c in lanes_of(self.model) or [0] if names[c] not in ("PLETH", "ABP")]
        return [stream.conditioner().update(self.frames[:, c])[:, 0] for c in channels]


@cache
def _model(leads):
    """For frames that have been conditioned. Two leads pass through the filters again."""
    if leads == 2:
        return untrained_model("ecg", RATE_HZ, ("II", "V"))
    model = untrained_model("ecg", RATE_HZ)
    sections = {tag: sections_of(model)[tag] for tag in ("TREE", "HART")}
    return assemble_model(replace(stream_of(model), baseline_hz=0.0, mains=False), sections, {})


def _of_case(case, group):
    at = case.marks / RATE_HZ
    patient = Patient(case.name, group, case.fold, _model(case.frames.shape[1]), case.frames)
    patient.fibrillation = [tuple(span) for span in runs(case.fibrillating) / RATE_HZ]
    patient.unsure = [(start - 5, end + 10) for start, end in patient.fibrillation]
    patient.borne_out = list(patient.unsure)
    for first, end in runs(np.isin(case.kinds, ["V", "F"])):
        if end - first >= 3:
            patient.borne_out.append((at[first], at[end - 1] + 20))
        if end - first >= _RUN_BEATS - 1:
            patient.unsure.append((at[first], at[end - 1] + 6))
        beats = at[first:end]
        lengths = beats[_RUN_BEATS - 1 :] - beats[: max(len(beats) + 1 - _RUN_BEATS, 0)]
        for spans, most_s in (patient.tachycardia, _RUN_S), (patient.very_fast, _FLUTTER_S):
            spans += [(beats[a], beats[b - 1]) for a, b in runs(lengths < most_s) + _RUN_BEATS - 1]
    # Beats of no known class may be ventricular wherever they are fast.
    unknown = np.flatnonzero((np.diff(at) < 0.55) & (case.kinds[1:] == "Q"))
    patient.unsure += [(at[i] - 1, at[i] + 6) for i in unknown]
    return patient


def _bedside():
    for index, path in enumerate(sorted(Path(os.environ["EDGELEX_DATA"], "icu").glob("*.hea"))):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        model = untrained_model("ecg", record.fs, record.sig_name)
        patient = Patient(
            path.stem, "icu", index % FOLDS, model, record.p_signal.astype(np.float32)
        )
        kind, is_true = patient.bedside_alarm = path.stem[0], "True alarm" in record.comments
        # Experts judged only the alarm, and a sick heart may have had runs before it.
        if is_true and kind in "vf":
            patient.unsure = [(0, np.inf)]
        elif is_true or kind in "vf":
            patient.unsure = [(0, patient.length_s - 2 * ALARM_WINDOW_S)]
        yield patient


def _drawn_fibrillation(rng, case):
    """A real rhythm, then a wave whose rate and size wander: from a flutter to a fibrillation."""
    before, count = case.frames[:, 0], 30 * RATE_HZ
    wobble = rng.choice([0.01, 0.05, 0.15])
    knots = np.arange(count) / RATE_HZ * 4
    rate, size = (np.interp(knots, range(121), rng.normal(1, s, 121)) for s in (wobble, 3 * wobble))
    phase = 2 * np.pi * np.cumsum(rng.uniform(3.4, 7) * rate) / RATE_HZ
    wave = size * (np.sin(phase) + rng.uniform(0, 0.2) * np.sin(2 * phase + rng.uniform(0, 7)))
    wave = alter.log_uniform(rng, 0.08, 1) * wave + 0.005 * alter.any_noise(rng, "ma", count)
    drawn = made(case.name, case.fold, np.r_[before, case.height() * wave], case.marks, case.kinds)
    drawn.fibrillating[len(before) :] = True
    return drawn


def _with_tremor(rng, case):
    """A tremor or an atrial flutter under the heart's own beats."""
    time = np.arange(len(case.frames)) / RATE_HZ
    wave = np.sin(2 * np.pi * rng.uniform(4, 7) * time) * (time > 40)
    return alter.with_noise(case, rng.uniform(0.05, 0.25) * wave)


def patients():
    rng, found = np.random.default_rng(0), list(_bedside())
    holters = database("mitdb") + database("svdb")
    for name in "mitdb", "svdb", "cpsc2021", "cudb":
        found += [_of_case(alter.lead(case, 0), name) for case in database(name)]
    for case in holters:
        found.append(_of_case(alter.any_part(rng, case, 600), "two leads"))
        start = alter.lead(alter.any_part(rng, case, 60), 0)
        found.append(_of_case(_drawn_fibrillation(rng, start), "drawn fibrillation"))
        found.append(_of_case(_with_tremor(rng, start), "tremor"))
    for case in database("cudb"):
        for speed in 0.85, 1.15:
            found.append(
                _of_case(alter.played_at(alter.lead(case, 0), speed), "cudb, other speeds")
            )
    for case_set in case_sets():
        if case_set.name in BORROWED:
            step = BORROWED[case_set.name]
            found += [_of_case(case, case_set.name) for case in case_set.cases[::step]]
    return found


# The heart's own sets that serve here too, and one in how many of their cases.
BORROWED = {
    "bursts of noise": 3,
    "noise alone": 1,
    "ventricular tachycardia": 1,
    "atrial tachycardia": 1,
    "atrial fibrillation": 1,
    "ectopic beats": 1,
    "bundle block": 1,
    "standstill": 1,
    "unseen motion alone": 1,
    "mitdb in unseen em, 6 dB": 1,
}
