"""The paper's sweep of the middle scale, on five mixes of events and noise, and the time taken."""

import sys
import time
from pathlib import Path

import numpy as np

from edgelex_tools import decompose

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.three_scales import three_scales

# Small events, medium events and the deviation of the noise.
MIXES = ((300, 12, 0), (60, 6, 0), (300, 20, 0.01), (1000, 30, 0.02), (200, 8, 0.05))
PAPER = dict(zip(range(4, 15), (1, 2, 2, 2, 3, 3, 3, 3, 1, 1, 1), strict=True))

if __name__ == "__main__":
    slowest = worst_sum = 0.0
    for octave, papers in PAPER.items():
        counts, matches = [], []
        for seed, mix in enumerate(MIXES):
            truth = three_scales(2**octave, seed, *mix)
            start = time.process_time()
            values = decompose(truth.sum(axis=0)).values
            slowest = max(slowest, time.process_time() - start)
            worst_sum = max(worst_sum, np.abs(values.sum(axis=1) - truth.sum(axis=0)).max())
            counts.append(values.shape[1])
            if counts[-1] == 3:
                matches.append(np.corrcoef(values[:, 1], truth[1])[0, 1])
        match = f"; middle one's correlation {np.median(matches):.2f}" if matches else ""
        print(f"2^{octave}: the paper {papers}, here {counts}{match}")
    print(f"slowest {slowest:.2f} CPU-s; the sum is off by at most {worst_sum:.0e}")
    noises = (np.random.default_rng(seed).standard_normal(20_000) for seed in range(100))
    print(f"white noise: a cut in {sum(bool(decompose(noise).cuts) for noise in noises)} of 100")
