"""Fits the ecg profile's networks, writes heart/weights.h, and prints figures of left-out records.

    cd tests; EDGELEX_DATA=... OPENBLAS_NUM_THREADS=1 python -m fit.fit_heart

A beat's cues depend on what was decided of the beats before it, so the fit is a loop: run the C
over every case, note the cues, fit, and run again. The first run is told the truth. In later ones
each case meets networks that have not seen its records, so the cues hold a stranger's mistakes.

It takes some six minutes. With one thread the sums have one order, and the header is the same each
time. Another processor or BLAS may round otherwise, and then gives another, as good.
"""

from collections import Counter

import numpy as np

from fit import truth
from fit.cases import case_sets
from fit.layout import blurs, header, masks, sizes
from fit.network import Networks, Rows, probability
from fit.probe import NETWORKS, ROOT, Probe
from fit.records import FOLDS, RATE_HZ
from fit.wearers import fit_training, wearer

HEADER = ROOT / "c_core/src/heart/weights.h"
ROUNDS = 4
STEPS = 10000
LEAST_CHANCE = 0.04  # That a row is kept. Those that were answered well are thinned the most.
# For each output, how many mistakes in half an hour are many, and the power that discounts them.
MANY_MISTAKES, DISCOUNT = np.array([(100, 100, 30, 30), (0.7, 0.7, 1, 1)])
FIBRILLATION_WEIGHT = 0.3  # Its waves are clean and ventricular, but are not what is to be learned.
# For each output, what a mistake costs when the truth is yes, and when it is no.
COSTS = {"peak": [(1, 1)], "beat": [(1.6, 1), (0.4, 0.4), (1.4, 1), (1.5, 1)]}


def rows_of(rng, case, weight, run, name, told):
    asked, outputs = run.rows[name], len(COSTS[name])
    frames, cues = asked[:, 0].astype(int), asked[:, 1 + outputs :]
    targets = truth.targets(case, run, frames)[:, :outputs]
    errors = np.nan_to_num(np.abs(probability(asked[:, 1 : 1 + outputs]) - targets))
    weights = weight * np.where(targets == 1, *np.float32(COSTS[name]).T)
    weights[case.fibrillating[frames]] *= FIBRILLATION_WEIGHT
    if not len(case.marks):  # With no heart, a beat that is `unknown` does little harm.
        weights[:, truth.REAL] *= 0.3
    # One patient's mistakes are much alike, so the more there are, the less each counts.
    own = ~(case.noise[frames] > 0)
    mistakes = errors[own].sum(0) * np.sqrt(1800 * RATE_HZ / len(case.frames))
    weights[own] *= (1 + mistakes / MANY_MISTAKES[:outputs]) ** -DISCOUNT[:outputs]
    chance = np.clip(10 * errors.max(1) + 0.1 * told, LEAST_CHANCE, 1)
    kept = rng.random(len(asked)) < chance
    weights = (weights[kept] / chance[kept, None]).astype(np.float32)
    return Rows(cues[kept], targets[kept], weights, *np.full((2, kept.sum()), case.fold))


def scored(case_set, case):
    late = np.arange(len(case.frames)) >= case_set.scored_from_s * RATE_HZ
    return late if case_set.weight else late & (case.noise > 1e-3)


def run_all(probe, sets, networks, rng, judge):
    """The rows for each network, and if `judge` the counts of each case."""
    rows, counts = {name: [] for name in NETWORKS}, {}
    stored = {name: [one.stored(fold) for fold in range(FOLDS)] for name, one in networks.items()}
    for case_set in sets:
        for case in case_set.cases if judge or case_set.weight else ():
            for name in stored:
                probe.use(name, stored[name][case.fold])
            run = probe.run(case.frames, None if networks else truth.answers(case))
            for name in NETWORKS if case_set.weight else ():
                rows[name].append(rows_of(rng, case, case_set.weight, run, name, not networks))
            if judge:
                tally = truth.tally(case, run, scored(case_set, case))
                counts.setdefault(case_set.name, []).append((case.name, tally))
    return {name: Rows.joined(parts) for name, parts in rows.items()}, counts


def show(counts):
    print(f"{'left out':<28}", *(f"{name:>7}" for name in truth.figures(Counter())))
    for name, tallies in counts.items():
        total = sum((tally for _, tally in tallies), Counter())
        print(f"{name:<28}", *(f"{value:>7}" for value in truth.figures(total).values()))


def show_worst(counts):
    for name in "mitdb", "svdb":
        print(
            f"Worst of {name}, as missed and extra beats, missed and false V, missed and false S:"
        )
        mistakes = [(record, truth.mistakes(tally)) for record, tally in counts[name]]
        for record, numbers in sorted(mistakes, key=lambda pair: -sum(pair[1][:4]))[:6]:
            print(f"{record:>6}", *(f"{number:5}" for number in numbers))


def fit(probe, sets, rng):
    told, _ = run_all(probe, sets, {}, rng, judge=False)
    networks = {
        name: Networks(sizes(name), rows, masks(name), blurs=blurs(name))
        for name, rows in told.items()
    }
    pool = [told]
    for index in range(ROUNDS):
        for name, network in networks.items():
            network.fit(Rows.joined([rows[name] for rows in pool]), STEPS)
        is_last = index == ROUNDS - 1
        rows, counts = run_all(probe, sets, networks, rng, judge=is_last)
        pool = [rows, *pool[: min(index, 1)]]  # The last two runs, but never the one that was told.
    return networks, counts


def left_out_wearers(probe, cases, networks):
    for case in cases:
        for name, network in networks.items():
            probe.use(name, network.stored(case.fold))
        yield wearer(probe, case)


def main():
    probe, sets = Probe(), case_sets()
    networks, counts = fit(probe, sets, np.random.default_rng(0))
    show(counts)
    show_worst(counts)
    trained = fit_training(
        {one.name: list(left_out_wearers(probe, one.cases, networks)) for one in sets[:2]}
    )
    HEADER.write_text(header({name: one.stored(FOLDS) for name, one in networks.items()}, trained))


if __name__ == "__main__":
    main()
