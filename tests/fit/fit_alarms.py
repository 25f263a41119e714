"""Fits the networks behind the ventricular alarms, writes patient/weights.c, and prints the figures
of every heart alarm on records left out of that fit.

    cd tests; EDGELEX_DATA=... OPENBLAS_NUM_THREADS=1 python -m fit.fit_alarms

Run it after fit_heart, whose beats it builds on. The wave's network comes first. The run's is
then fitted to what monitors saw whose wave network had not met their patient. A label says only
that a run lies somewhere in a stretch, so each round takes the moments that the last one chose.
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from fit.alarm_cases import ALARM_WINDOW_S, patients
from fit.alarm_probe import LOOK_FRAMES, WEIGHTS, AlarmProbe
from fit.network import Networks, Rows
from fit.records import FOLDS, RATE_HZ

ROUNDS, STEPS = 4, 1500
CHOSEN = 3  # Moments that stand for a run whose place is not known.
SETTLING_S = 2.2
MISSED_RUN_COST = 1.3  # A missed run is worse than a false alarm.
DECAY = {"wave": 4e-3, "run": 2e-3}
# What a patient's ventricular moments weigh together, and their other moments. Those of a set that
# is not listed are only judged.
WORTH = {
    "icu": (1, 0.7),
    "mitdb": (1, 3),
    "svdb": (1, 3),
    "cpsc2021": (1, 2),
    "cudb": (3, 2),
    "cudb, other speeds": (1.5, 0.5),
    "two leads": (0.5, 1),
    "drawn fibrillation": (0.15, 0.1),
    "tremor": (0, 0.3),
    "bursts of noise": (0, 1),
    "noise alone": (0, 1),
    "ventricular tachycardia": (0.12, 0.1),
    "atrial tachycardia": (0, 0.3),
    "atrial fibrillation": (0, 0.3),
    "ectopic beats": (0, 0.3),
    "bundle block": (0, 0.2),
    "standstill": (0, 0.2),
}
VENTRICULAR = "ventricular_tachycardia", "ventricular_fibrillation"
BEDSIDE = {
    "a": ("asystole",),
    "b": ("extreme_bradycardia",),
    "t": ("extreme_tachycardia",),
    "v": VENTRICULAR,
    "f": VENTRICULAR[1:],
}


def within(times, spans, late_s=0.0, longer_s=0.0):
    inside = np.zeros(len(times), bool)
    for start, end in spans:
        inside[np.searchsorted(times, start + late_s) : np.searchsorted(times, end + longer_s)] = (
            True
        )
    return inside


def evidence_of(networks, patient, cues):
    """By the network that has not met this patient, or 0 before there is one."""
    return networks.evidence(cues, patient.fold) if networks else np.zeros((len(cues), 2))


def rows_of(rng, patient, cues, evidence, targets):
    """For each output its positives, and of its negatives the worst answered and some at random."""
    weights = np.zeros(targets.shape, np.float32)
    yes_worth, no_worth = WORTH[patient.group]
    for output in range(targets.shape[1]):
        yes, no = (np.flatnonzero(targets[:, output] == answer) for answer in (1, 0))
        if len(yes):
            weights[yes[:: 1 + len(yes) // 100], output] = yes_worth / len(
                yes[:: 1 + len(yes) // 100]
            )
        if len(no):
            count = max(6, len(no) // 100)
            worst = no[np.argsort(evidence[no, output] + rng.normal(0, 0.3, len(no)))[-count:]]
            for some in worst, rng.choice(no, count):
                np.add.at(weights[:, output], some, no_worth / count / 2)
    kept = weights.any(axis=1)
    return Rows(cues[kept], targets[kept], weights[kept], *np.full((2, kept.sum()), patient.fold))


def best_of(inside, evidence):
    moments = np.flatnonzero(inside)
    return moments[np.argsort(evidence[moments], kind="stable")[-CHOSEN:]]


def is_true_ventricular(patient):
    return patient.bedside_alarm in (("v", True), ("f", True))


def wave_rows(rng, patient, leads, networks):
    times = (np.arange(len(leads[0])) + 1) * LOOK_FRAMES / RATE_HZ
    targets = np.zeros((len(times), 2), np.float32)
    targets[within(times, patient.unsure)] = np.nan
    targets[within(times, patient.tachycardia, 0, 0.4)] = 1, 0
    targets[within(times, patient.very_fast, 0, 0.4), 1] = np.nan
    targets[within(times, patient.fibrillation, 2)] = 1
    evidence = [evidence_of(networks, patient, cues) for cues in leads]
    if networks and is_true_ventricular(patient):
        late = times > patient.length_s - ALARM_WINDOW_S
        targets[best_of(late, sum(evidence)[:, 0])] = (
            1,
            1 if patient.bedside_alarm[0] == "f" else np.nan,
        )
    targets[times < SETTLING_S] = np.nan
    return [rows_of(rng, patient, *lead, targets) for lead in zip(leads, evidence, strict=True)]


def run_rows(rng, patient, seen, networks):
    times, cues = seen
    evidence = evidence_of(networks, patient, cues)
    suspicion = evidence[:, 0] if networks else cues[:, 0] + cues[:, 2]
    targets = np.zeros((len(times), 1), np.float32)
    targets[within(times, patient.unsure)] = np.nan
    late = [(patient.length_s - ALARM_WINDOW_S, np.inf)] * is_true_ventricular(patient)
    for start, end in [*patient.tachycardia, *patient.fibrillation, *late]:
        stretch = start, min(end + 3, start + ALARM_WINDOW_S + 1)
        targets[best_of(within(times, [stretch]), suspicion)] = 1
    rows = rows_of(rng, patient, cues, evidence, targets)
    rows.weights[rows.targets == 1] *= MISSED_RUN_COST
    return [rows]


def fit(name, sizes, make_rows, seen):
    rng, networks, last = np.random.default_rng(0), None, []
    for _ in range(ROUNDS):
        rows = [part for patient, own in seen for part in make_rows(rng, patient, own, networks)]
        networks = networks or Networks(sizes, Rows.joined(rows), decay=DECAY[name])
        networks.fit(Rows.joined(rows + last), STEPS)
        last = rows
    return networks


def watch_all(probe, everyone, networks):
    stored = {name: [one.stored(fold) for fold in range(FOLDS)] for name, one in networks.items()}
    for patient in everyone:
        for name in stored:
            probe.use(name, stored[name][patient.fold])
        yield patient, probe.watch(patient.model, patient.frames)


def tally(patient, alarms):
    counts = Counter(hours=patient.length_s / 3600)
    if patient.bedside_alarm:
        kind, is_true = patient.bedside_alarm
        late = patient.length_s - ALARM_WINDOW_S
        ours = any(name in BEDSIDE[kind] and cleared > late for name, _, cleared in alarms)
        return Counter({(is_true, ours): 1, (kind, is_true, ours): 1})
    ventricular = [(raised, cleared) for name, raised, cleared in alarms if name in VENTRICULAR]
    counts["false"] = sum(
        not any(a <= at <= b for a, b in patient.borne_out) for at, _ in ventricular
    )
    for label, spans in ("runs", patient.tachycardia), ("fibrillations", patient.fibrillation):
        for start, end in spans:
            if label == "runs" or end - start >= 5:
                delays = [
                    at - start for at, cleared in ventricular if cleared > start and at < end + 5
                ]
                counts.update({label: 1, f"{label} alarmed": bool(delays)})
                counts[f"{label} within 10 s"] += min(delays, default=np.inf) <= 10
    named = any(name == VENTRICULAR[1] for name, _, _ in alarms)
    counts["wrongly named"] = named != bool(patient.fibrillation) and not patient.very_fast
    return counts


def show(watched):
    totals = {}
    for patient, (_, _, alarms) in watched:
        totals.setdefault(patient.group, Counter()).update(tally(patient, alarms))
    n = totals.pop("icu")
    right = n[True, True] + n[False, False]
    print(
        f"icu: true alarms raised {n[True, True] / (n[True, True] + n[True, False]):.1%},",
        f"false ones avoided {n[False, False] / (n[False, False] + n[False, True]):.1%},",
        f"score {100 * right / (right + n[False, True] + 5 * n[True, False]):.1f}",
    )
    for kind, conditions in BEDSIDE.items():
        print(f"  {conditions[0]}: missed {n[kind, True, False]}, false {n[kind, False, True]}")
    for group, counts in totals.items():
        print(
            f"{group}:", ", ".join(f"{name} {value:.3g}" for name, value in counts.items() if value)
        )


def source(networks):
    lines = [
        "/* Written by tests/fit/fit_alarms.py. To change a number, change that and fit again. */",
        '#include "patient/weights.h"\n\n/* clang-format off */',
    ]
    for name, network in networks.items():
        weights = network.stored(FOLDS)
        lines.append(f"const int16_t elx_{name}_weights[{len(weights)}] = {{")
        for start in range(0, len(weights), 13):
            lines.append("   " + "".join(f"{weight:6}," for weight in weights[start : start + 13]))
        lines.append("};")
    return "\n".join([*lines, "/* clang-format on */\n"])


def main():
    everyone = patients()
    taught = [patient for patient in everyone if patient.group in WORTH]
    with tempfile.TemporaryDirectory() as folder:
        probe = AlarmProbe(Path(folder))
    seen = [(patient, [probe.wave_cues(lead) for lead in patient.leads()]) for patient in taught]
    networks = {"wave": fit("wave", probe.sizes["wave"], wave_rows, seen)}
    seen = [(patient, own[:2]) for patient, own in watch_all(probe, taught, networks)]
    networks["run"] = fit("run", probe.sizes["run"], run_rows, seen)
    show(watch_all(probe, everyone, networks))
    WEIGHTS.write_text(source(networks))


if __name__ == "__main__":
    main()
