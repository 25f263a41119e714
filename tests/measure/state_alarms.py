"""The state detector's alarms by themselves, on the undistorted UCR anomaly series.

Needs EDGELEX_DATA. An alarm within 300 samples of the labelled anomaly counts as true.
"""

import os
from pathlib import Path

import numpy as np

from edgelex.host.states import StateDetector
from edgelex_tools.training.job import TrainingJob
from edgelex_tools.training.states import train_states

MARGIN = 300


def score(path):
    """Lines, false alarms, whether the anomaly was found, and the detector's memory and work."""
    split, start, end = map(int, path.stem.split("_")[-3:])
    series = np.load(path)
    trained = train_states(TrainingJob("generic", [series[:split, None]], None))
    detector = StateDetector(trained.sections["STAT"])
    events = detector.update(series[split:])
    alarms = [event for event in events if event.type == "anomaly"]
    true = sum(split + a.end > start - MARGIN and split + a.sample < end + MARGIN for a in alarms)
    lines = len(events) - len(alarms)
    return lines, len(alarms) - true, true > 0, detector.memory_bytes, detector.max_work


if __name__ == "__main__":
    paths = sorted(Path(os.environ["EDGELEX_DATA"], "ucr").glob("*.npy"))
    plain = [path for path in paths if "DISTORTED" not in path.name and "NOISE" not in path.name]
    lines, false, found, memory, work = np.array([score(path) for path in plain]).T
    print(f"{len(plain)} series, {lines.sum():,} lines: anomaly found in {found.sum()}")
    print(f"{false.sum()} false alarms; none in {sum(false == 0)}; worst {np.sort(false)[-3:]}")
    print(f"at most {memory.max()} bytes of RAM and {work.max()} work a sample")
