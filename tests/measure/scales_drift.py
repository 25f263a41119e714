"""Alarms on real signals with a slow drift added, from models trained with and without scales.

The signals are the undistorted UCR anomaly series of up to 15,000 samples. Needs EDGELEX_DATA.
"""

import os
from pathlib import Path

import numpy as np

from edgelex import Monitor
from edgelex_tools import train

MARGIN = 100  # The archive's allowance on each side of a label.
SHIFT, SHIFT_SAMPLES = 0.5, 200  # A small planted fault of level, in deviations of the signal.
# In deviations of the signal, at a time counted in training lengths.
DRIFTS = {
    "none": lambda time: 0 * time,
    "gentle ramp": lambda time: 3 * time,
    "steep ramp": lambda time: 20 * time,
    "wander": lambda time: 8 * np.sin(2 * np.pi * time / 0.9) + 4 * np.sin(2 * np.pi * time / 0.53),
}


def watch(model, series, split):
    """The alarms after the training part, and which samples they cover."""
    monitor = Monitor(model, first_sample=split)
    alarms = [e for e in monitor.update(series[split:]) + monitor.flush() if e.type == "anomaly"]
    flagged = np.zeros(len(series), dtype=bool)
    for alarm in alarms:
        flagged[alarm.sample : alarm.end] = True
    return alarms, flagged


def score(path, drift, scales):
    """Whether the top alarm is the anomaly, whether a planted shift raises a new one, the false
    alarms, and the normal samples flagged and in all."""
    split, start, end = map(int, path.stem.split("_")[-3:])
    series = np.load(path).astype(float)
    deviation = series[:split].std()
    series += deviation * drift(np.arange(len(series)) / split)
    model = train(series[:split], profile="generic", scales=scales)
    alarms, flagged = watch(model, series, split)
    top = max(alarms, key=lambda alarm: alarm.score, default=None)
    hit = top is not None and start - MARGIN <= top.peak <= end + MARGIN
    false = sum(alarm.end < start - MARGIN or alarm.sample > end + MARGIN for alarm in alarms)
    normal = np.delete(flagged, np.s_[start - MARGIN : end + MARGIN])[split:]
    # In the middle of the longer normal part.
    at = (split + start if start - split > len(series) - end else end + len(series)) // 2
    shifted = slice(at, at + SHIFT_SAMPLES)
    series[shifted] += SHIFT * deviation
    seen = watch(model, series, split)[1][shifted].any() and not flagged[shifted].any()
    return hit, seen, false, normal.sum(), len(normal)


if __name__ == "__main__":
    paths = sorted(Path(os.environ["EDGELEX_DATA"], "ucr").glob("*.npy"))
    paths = [path for path in paths if "DISTORTED" not in path.name and "NOISE" not in path.name]
    paths = [path for path in paths if len(np.load(path)) <= 15_000]
    for name, drift in DRIFTS.items():
        for scales in (False, True):
            results = [score(path, drift, scales) for path in paths]
            hits, seen, false, flagged, normal = np.sum(results, axis=0)
            print(
                f"drift {name}, scales {scales}: top alarm right in {hits} of {len(paths)}, "
                f"shift found in {seen}, {false} false alarms, "
                f"{flagged / normal:.1%} of normal samples flagged"
            )
