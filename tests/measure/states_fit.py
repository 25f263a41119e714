"""The pattern HMM's recovery of known states, its speed, and what each pruning saves.

Needs EDGELEX_DATA. Times are CPU time, the best of five.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from edgelex_tools import learn_states
from edgelex_tools.states.fitting import fit
from edgelex_tools.states.lines import split_at_gaps
from edgelex_tools.states.segmentation import segment

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.pattern_hmm import adjusted_rand_index, draw, random_machine


def seconds(work, *arguments, **options):
    times = []
    for _ in range(5):
        start = time.process_time()
        work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def recovery():
    for length, noise in ((2000, 0.3), (20_000, 0.3), (2000, 1.0)):
        scores = []
        for seed in range(40):
            rng = np.random.default_rng(seed)
            series, truth = draw(rng, random_machine(rng, 3 + seed % 4), length, noise)
            scores.append(adjusted_rand_index(truth, learn_states(series).labels))
        print(
            f"{length} points, noise {noise}: ARI median {np.median(scores):.2f}, "
            f"least {min(scores):.2f}, {np.sum(np.array(scores) >= 0.9)} of 40 at 0.9 or more"
        )


def speed(power):
    rng = np.random.default_rng(0)
    drawn = draw(rng, random_machine(rng, 5), 200_000)[0]
    for name, series in (("power", power), ("drawn", drawn)):
        for length in (2000, 20_000, 200_000):
            if length <= len(series):
                print(f"{name}, {length} points: {seconds(learn_states, series[:length]):.3f} s")
    exact = seconds(learn_states, power[:2000], every_boundary=True)
    print(f"power, 2000 points, every boundary: {exact:.3f} s")


def prunings(power):
    series, spans = split_at_gaps(power[:2000])
    scores = fit(series, spans, 16).parameters.scores()
    for name, every, prune in (
        ("none", True, False),
        ("1 and 2", True, True),
        ("all", False, True),
    ):
        lattice = segment(series, spans, every_boundary=every).lattice
        found = lattice.decode(scores, prune)
        print(
            f"one search, prunings {name}: {found.evaluations:,} lines scored, log probability "
            f"{found.log_probability:.1f}, {1000 * seconds(lattice.decode, scores, prune):.1f} ms"
        )


if __name__ == "__main__":
    demand = np.loadtxt(Path(os.environ["EDGELEX_DATA"], "series", "dutch_power_demand.txt"))
    speed(demand)
    prunings(demand)
    recovery()
