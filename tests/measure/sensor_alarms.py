"""The figures of docs/sensor-alarms.md: python tests/measure/sensor_alarms.py ablation|healthy

Needs EDGELEX_DATA. Alarms are dated by their events, so the wait before a clearing is not counted.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgelex import Monitor
from edgelex.host.bounds import Bounds
from edgelex.model import assemble_model, facts_of, sections_of, stream_of
from edgelex_tools import Recording, read_recording, train
from edgelex_tools.evaluation.sounding import out_of_range, summed, tally

DATA = Path(os.environ["EDGELEX_DATA"])


def pumps():
    """Each case is training data, its rate, and (samples, labels) to score."""
    for path in sorted(DATA.glob("pump/[ov]*.csv")):
        recording = read_recording(path, columns=list(range(1, 9)))
        labels = read_recording(path, columns=[9]).samples > 0
        frames = recording.frames
        # A row that the reader found missing belongs to the fault around it.
        labels = np.maximum.accumulate(labels) & np.maximum.accumulate(labels[::-1])[::-1]
        yield frames[:400], recording.rate_hz, [(frames[400:], labels[400:])]


def archives(pattern):
    for parts in map(np.load, sorted(DATA.glob(pattern))):
        yield parts["train"], 1 / 60, [(parts["test"], parts["label"] > 0)]


def whole(samples, is_faulty):
    return samples, np.full(len(samples), is_faulty)


def fridges():
    for path in sorted(DATA.glob("fridge/*_normal.npy")):
        known, later = np.array_split(np.load(path), 2)
        worn = np.array_split(np.load(str(path).replace("normal", "compressor")), 10)[5:]
        yield known, 1 / 60, [whole(later, False), *(whole(day, True) for day in worn)]


def fans():
    halves = [np.split(np.load(path), 2) for path in sorted(DATA.glob("fan/*_ok.npy"))]
    coins = [whole(np.load(path)[:30_000], True) for path in sorted(DATA.glob("fan/*_coin.npy"))]
    known = np.concatenate([first for first, _ in halves])
    yield known, 200, [*(whole(second, False) for _, second in halves), *coins]


SETS = {
    "pump": pumps,
    "water": lambda: archives("water/*.npz"),
    "telemetry": lambda: archives("telemetry/*.npz"),
    "fridge": fridges,
    "fan": fans,
}


def without(*endings):
    def change(bounds):
        kept = (one for one in bounds.bounds if not one.statistic.name.endswith(endings))
        return replace(bounds, bounds=tuple(kept))

    return change


def fixed(bounds):
    return replace(bounds, series=tuple(replace(s, follow=0, reach=1) for s in bounds.series))


PARTS = {
    "whole": lambda bounds: bounds,
    "no means": without("HIGH_8", "LOW_8", "HIGH_32", "LOW_32", "HIGH_128", "LOW_128"),
    "no changes": without("JUMP", "ROUGH_8", "ROUGH_32", "STILL_128"),
    "no spells": without("ON", "OFF"),
    "no modes": lambda bounds: replace(bounds, modes=(), spectral=0),
    "no gauges": lambda bounds: replace(bounds, gauge_weight=0),
    "no baseline": fixed,
    "no bars": lambda bounds: replace(bounds, memory=0),
}


def heard(model, bounds, samples):
    sections = sections_of(model) | {"BNDS": bounds.to_bytes()}
    sounding = np.zeros(len(samples), bool)
    for event in Monitor(assemble_model(stream_of(model), sections, {})).update(samples):
        if event.type == "alarm" and event.condition == "abnormal":
            sounding[event.sample + (not event.active) :] = event.active
    return sounding


def measure(cases):
    tallies = {name: [] for name in [*PARTS, "a range rule"]}
    for known, rate_hz, tests in cases:
        model = train(known, rate_hz=rate_hz)
        bounds = Bounds.from_bytes(sections_of(model)["BNDS"])
        for samples, labels in tests:
            plain = out_of_range(known.reshape(len(known), -1), Recording(samples, rate_hz))
            tallies["a range rule"].append(tally(plain, labels, rate_hz))
            done = {}
            for name, change in PARTS.items():
                if (changed := change(bounds)) not in done:
                    done[changed] = tally(heard(model, changed, samples), labels, rate_hz)
                tallies[name].append(done[changed])
    return {name: summed(found) for name, found in tallies.items()}


def healthy():
    """Trained on the first half of each healthy run, at rates that it may be long enough for."""
    pump = read_recording(DATA / "pump/anomaly-free.csv", columns=list(range(1, 9)))
    runs = [
        ("pump", pump.frames, pump.rate_hz, (None, 1, 3)),
        ("fan", np.load(DATA / "fan/med_ok.npy"), 200, (None, 100)),
        ("bearing", np.load(DATA / "bearing/normal.npy"), 12_000, (None, 5000)),
        ("water", np.load(DATA / "water/water.npz")["train"], 1 / 60, (None, 0.03)),
        *((p.stem, np.load(p), 1 / 60, (None, 0.03)) for p in sorted(DATA.glob("fridge/*normal*"))),
    ]
    for name, samples, rate_hz, rates in runs:
        known, later = np.array_split(samples, 2)
        for rate in rates:
            notes = []
            model = train(known, rate_hz=rate_hz, false_alarms_per_hour=rate, notify=notes.append)
            alarms = [e for e in Monitor(model).update(later) if e.type == "alarm"]
            count = sum(e.active and e.condition == "abnormal" for e in alarms)
            promised = facts_of(model)["false_alarms_per_hour"] * len(later) / rate_hz / 3600
            short = ", too short" if any("too short to promise" in note for note in notes) else ""
            print(
                f"{name} at {rate or 'the default'}: {count} alarms, {promised:.2g} allowed{short}"
            )


def cell(one):
    """The faults found, the false alarms, and the normal time in alarm."""
    share = one["normal_samples_in_alarm"] / one["normal_samples"]
    return f"{len(one['delays_samples'])} / {one['false_alarms']} / {share:.0%}"


def ablation():
    results = {name: measure(cases()) for name, cases in SETS.items()}
    print("| |", *(f"{name}, {found['whole']['faults']} |" for name, found in results.items()))
    print("|---" * (len(results) + 1) + "|")
    for part in results["pump"]:
        print(f"| {part} |", *(f"{cell(found[part])} |" for found in results.values()))


if __name__ == "__main__":
    {"ablation": ablation, "healthy": healthy}[sys.argv[1]]()
