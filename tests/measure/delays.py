"""How long after a beat, or after the end of a generic anomaly, the monitor reports it.

python tests/measure/delays.py, with EDGELEX_DATA set. It runs on MIT-BIH record 119.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgelex import Monitor
from edgelex_tools import read_recording, train, untrained_model

TRAINING_S = 300
WINDOW_SAMPLES = 320  # About one beat.


def delays(model, samples, kind, field):
    """In samples, from each such event's `field` to the sample that returned the event."""
    update = Monitor(model).update
    return [
        now - getattr(event, field)
        for now, sample in enumerate(samples.tolist())
        for event in update(sample)
        if event.type == kind
    ]


def show(name, values, unit):
    median, late, most = np.quantile(values, [0.5, 0.95, 1])
    print(f"{len(values)} {name}: median {median:.1f}, 95% {late:.1f}, most {most:.1f} {unit}")


if __name__ == "__main__":
    recording = read_recording(Path(os.environ["EDGELEX_DATA"], "mitdb", "119.hea"))
    rate_hz = recording.rate_hz
    start, rest = np.split(recording.samples, [round(TRAINING_S * rate_hz)])
    beats = delays(untrained_model("ecg", rate_hz), rest, "beat", "sample")
    show("beats", np.divide(beats, rate_hz), "s")
    normal = replace(recording, samples=start)
    model = train(normal, profile="generic", normal_labels="atr", window=WINDOW_SAMPLES)
    show("anomalies", np.divide(delays(model, rest, "anomaly", "end"), WINDOW_SAMPLES), "windows")
