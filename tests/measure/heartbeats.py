"""The figures of docs/heart.md that `edgelex evaluate` does not print.

python tests/measure/heartbeats.py [second-lead|invariance|trained ...], with EDGELEX_DATA set.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from edgelex import Monitor
from edgelex_tools import read_recording, train
from edgelex_tools.evaluation.beats import choose_leads, score_record, summarize
from edgelex_tools.readers import read_annotations

FIGURES = (
    "sensitivity",
    "positive_predictivity",
    "ventricular_sensitivity",
    "ventricular_positive_predictivity",
    "purity",
    "terms",
)


def records(lead=0):
    for path in sorted(Path(os.environ["EDGELEX_DATA"], "mitdb").glob("*.hea")):
        reference = read_annotations(path, "atr")
        if "/" not in list(reference[1]):
            channels = read_recording(path, columns="all", stop=10).channels
            column = channels[choose_leads(channels, 2)[lead]]
            yield read_recording(path, columns=[column]), reference


def heading():
    print(" " * 16, *(f"{name:>6}" for name in ("Se", "+P", "V Se", "V +P", "purity", "terms")))


def show(name, scores):
    total = summarize(scores)["total"]
    print(f"{name:<16}", *(f"{total[figure] or 0:6.2f}" for figure in FIGURES))


def second_lead():
    show("second lead", [score_record(*record) for record in records(lead=1)])


def changed(recording, reference, gain=1, offset=0, rate_hz=360):
    samples = resample_poly(recording.samples, rate_hz, 360, padtype="line") * gain + offset
    marks = np.round(np.asarray(reference[0]) * rate_hz / 360)
    return replace(recording, samples=samples, rate_hz=rate_hz), (marks, reference[1])


def invariance():
    changes = {
        "as recorded": {},
        "inverted": {"gain": -1},
        "x 1000 + 10^6": {"gain": 1000, "offset": 1e6},
        **{f"{rate_hz} Hz": {"rate_hz": rate_hz} for rate_hz in (25, 50, 125, 250, 500)},
    }
    scores = {name: [] for name in changes}
    for record in records():
        for name, change in changes.items():
            scores[name].append(score_record(*changed(*record, **change)))
    for name in changes:
        show(name, scores[name])
    pairs = [
        (abs(other.to_dict()[figure] - plain.to_dict()[figure]), plain.record, name)
        for name in changes.keys() - {"25 Hz", "50 Hz"}
        for plain, other in zip(scores["as recorded"], scores[name], strict=True)
        for figure in FIGURES[:2]
    ]
    print("Largest change in one record from 125 Hz up: {:.2f} points ({}, {})".format(*max(pairs)))


def trained():
    """Trains on the normal beats of the first five minutes, and counts beats in anomaly spans."""
    scores, totals = [], np.zeros(4, int)
    for recording, (marks, symbols) in records():
        start = round(300 * recording.rate_hz)
        model = train(replace(recording, samples=recording.samples[:start]), normal_labels="atr")
        rest = replace(recording, samples=recording.samples[start:], first_sample=start)
        monitor = Monitor(model, first_sample=start)
        flagged = np.zeros(len(recording), bool)
        for event in monitor.update(rest.samples) + monitor.flush():
            if event.type == "anomaly":
                flagged[event.sample : event.end] = True
        counts = []
        for kinds in ("VE", "NLR"):
            inside = flagged[marks[np.isin(symbols, list(kinds)) & (marks >= start)]]
            counts += [inside.sum(), len(inside)]
        totals += counts
        scores.append(score_record(rest, (marks, symbols), model=model))
        print(
            recording.name, "ventricular {}/{}, normal {}/{},".format(*counts), model.ram_bytes, "B"
        )
    print(f"In a span: ventricular {totals[0] / totals[1]:.1%}, normal {totals[2] / totals[3]:.2%}")
    show("trained", scores)


if __name__ == "__main__":
    jobs = {"second-lead": second_lead, "invariance": invariance, "trained": trained}
    heading()
    for job in sys.argv[1:] or jobs:
        jobs[job]()
