"""A running monitor's forecast beside the tree alone and the recent mean.

EDGELEX_DATA=... python tests/measure/outlook.py
"""

import os
from pathlib import Path

import numpy as np

from edgelex import Monitor, PatternTree
from edgelex_tools import read_recording, train, untrained_model
from edgelex_tools.console import print_table

DATA = Path(os.environ["EDGELEX_DATA"])
ORIGINS = 100


def compare(model, samples, first, count, tree):
    """Errors over the recent mean's: of the monitor, the tree, and the monitor's first tenth."""
    monitor, squares, held = Monitor(model), np.zeros((3, count)), np.zeros(2)
    for origin in np.linspace(first, len(samples) - count, ORIGINS).astype(int):
        fed, truth = samples[monitor.next_sample : origin], samples[origin : origin + count]
        monitor.update(fed)
        tree.update(fed)
        bands = [monitor.forecast(count, level) for level in (0.5, 0.95)]
        flat = np.full(count, samples[origin - 5 * count : origin].mean())
        squares += (np.array([bands[0].mean, tree.forecast(count), flat]) - truth) ** 2
        held += [np.mean((band.lower <= truth) & (truth <= band.upper)) for band in bands]
    whole, near = squares.sum(axis=1), squares[:, : count // 10].sum(axis=1)
    return *np.sqrt([*whole[:2] / whole[2], near[0] / near[2]]), *held / ORIGINS


def heart(header):
    recording = read_recording(header, stop="10min")
    rate = round(recording.rate_hz)
    tree = PatternTree(depth=3, order=4)
    return compare(untrained_model("ecg", rate), recording.samples, 60 * rate, rate, tree)


def meter():
    samples = np.loadtxt(DATA / "series/dutch_power_demand.txt")
    model = train(samples[:8000], profile="generic")
    return compare(model, samples[8000:], 2000, 96, PatternTree())


def main():
    mitdb, svdb = (sorted((DATA / name).glob("*.hea")) for name in ("mitdb", "svdb"))
    groups = {
        "MIT-BIH, tuned on": [heart(header) for header in mitdb[::2]],
        "MIT-BIH, the others": [heart(header) for header in mitdb[1::2]],
        "Supraventricular": [heart(header) for header in svdb],
        "Dutch power": [meter()],
    }
    rows = [
        (name, len(results), *(f"{figure:.2f}" for figure in np.mean(results, axis=0)))
        for name, results in groups.items()
    ]
    heads = ("monitor", "tree alone", "first tenth", "in 50%", "in 95%")
    print_table(("signal", "records", *heads), rows)


if __name__ == "__main__":
    main()
