"""A generic monitor's terms against the classes of heartbeats, of which it knows nothing.

python tests/measure/term_labels.py, with EDGELEX_DATA set. The lexicon's constants were set on
mitdb, so svdb is the fair test.
"""

import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from edgelex import Monitor
from edgelex_tools import read_recording, train
from edgelex_tools.readers import read_annotations
from reference.pattern_hmm import adjusted_rand_index

CLASSES = ("NLRejB", "AaJSn", "VEr", "F", "/fQ?")  # AAMI's N, S, V, F and Q.
TRAINED, WATCHED = 20_000, 60_000
LEAST_OTHERS = 10  # With fewer beats outside the commonest class, any split scores near 0.


def excerpts(path, starts):
    """For each mixed excerpt, its ARI and whether its odd beats are mostly ventricular."""
    recording = read_recording(path)
    places, symbols = map(np.asarray, read_annotations(path, "atr"))
    kinds = np.array([next((i for i, c in enumerate(CLASSES) if s in c), -1) for s in symbols])
    for start in starts:
        beats = (kinds >= 0) & (start <= places) & (places < start + WATCHED)
        counts = np.bincount(kinds[beats], minlength=len(CLASSES))
        if counts.sum() - counts.max() < LEAST_OTHERS:
            continue
        samples, terms = recording.samples[start:][:WATCHED], np.zeros(WATCHED, int)
        monitor = Monitor(train(samples[:TRAINED], profile="generic", rate_hz=recording.rate_hz))
        for event in monitor.update(samples) + monitor.flush():
            if event.type == "segment":
                terms[event.sample : event.end] = event.term + 1
        yield adjusted_rand_index(terms[places[beats] - start], kinds[beats]), counts[2] > counts[1]


if __name__ == "__main__":
    for name, starts in (("mitdb", range(0, 600_000, 150_000)), ("svdb", [0])):
        paths = sorted((Path(os.environ["EDGELEX_DATA"]) / name).glob("*.hea"))
        index, is_ventricular = np.transpose([row for p in paths for row in excerpts(p, starts)])
        for which, some in (("all", index), ("V", index[is_ventricular == 1])):
            print(f"{name}, {which}: {len(some)} excerpts, mean ARI {some.mean():.2f}")
