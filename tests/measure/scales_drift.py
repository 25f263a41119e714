"""Alarms on real signals with a slow drift added, from models trained with and without scales.

The signals are the undistorted UCR anomaly series of up to 15,000 samples. Needs EDGELEX_DATA.
"""

import os
from pathlib import Path

import numpy as np

from edgelex import Monitor
from edgelex_tools import train

MARGIN = 100  # The archive's allowance on each side of a label.
# In deviations of the signal, at a time counted in training lengths.
DRIFTS = {
    "none": lambda time: 0 * time,
    "ramp": lambda time: 3 * time,
    "swell": lambda time: 3 * np.sin(2 * np.pi * time / 3),
    "wander": lambda time: 2 * np.sin(2 * np.pi * time / 0.9) + np.sin(2 * np.pi * time / 0.53),
}


def score(path, drift, scales):
    """Whether the top alarm is the anomaly, false alarms, and normal samples flagged and in all."""
    split, start, end = map(int, path.stem.split("_")[-3:])
    series = np.load(path).astype(float)
    series += series[:split].std() * drift(np.arange(len(series)) / split)
    monitor = Monitor(train(series[:split], profile="generic", scales=scales), first_sample=split)
    alarms = [e for e in monitor.update(series[split:]) + monitor.flush() if e.type == "anomaly"]
    top = max(alarms, key=lambda alarm: alarm.score, default=None)
    hit = top is not None and start - MARGIN <= top.peak <= end + MARGIN
    false = sum(alarm.end < start - MARGIN or alarm.sample > end + MARGIN for alarm in alarms)
    flagged = np.zeros(len(series), dtype=bool)
    for alarm in alarms:
        flagged[alarm.sample : alarm.end] = True
    normal = np.delete(flagged, np.s_[start - MARGIN : end + MARGIN])[split:]
    return hit, false, normal.sum(), len(normal)


if __name__ == "__main__":
    paths = sorted(Path(os.environ["EDGELEX_DATA"], "ucr").glob("*.npy"))
    paths = [path for path in paths if "DISTORTED" not in path.name and "NOISE" not in path.name]
    paths = [path for path in paths if len(np.load(path)) <= 15_000]
    for name, drift in DRIFTS.items():
        for scales in (False, True):
            hits, false, flagged, normal = np.sum([score(p, drift, scales) for p in paths], axis=0)
            print(
                f"drift {name}, scales {scales}: top alarm right in {hits} of {len(paths)}, "
                f"{false} false alarms, {flagged / normal:.1%} of normal samples flagged"
            )
