"""The tree's one-step error on Mackey-Glass and, beside repeating the last value, on MIT-BIH."""

import os
import sys
from pathlib import Path

import numpy as np

from edgelex import PatternTree
from edgelex_tools import read_recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.tree import mackey_glass


def error(samples, **settings):
    return np.nanmean((PatternTree(**settings).update(samples) - samples) ** 2)


for depth in range(2, 6):
    found = error(mackey_glass(10_000), depth=depth, leaves="mean")
    print(f"Mackey-Glass, depth {depth}: {found:.2e}")

headers = sorted(Path(os.environ["EDGELEX_DATA"]).glob("mitdb/*.hea"))
records = [read_recording(header).samples for header in headers]
repeating = np.array([np.mean(np.diff(samples) ** 2) for samples in records])
for settings in ({}, {"depth": 3, "order": 4}, {"depth": 1}, {"leaves": "mean"}):
    ours = np.array([error(samples, **settings) for samples in records])
    short = {
        h.stem: round(float(r), 1) for h, r in zip(headers, repeating / ours, strict=True) if r < 5
    }
    print(f"MIT-BIH, {settings}: {repeating.sum() / ours.sum():.1f} times lower; under 5: {short}")
