"""The free-running lexicon on planted vocabularies, motion capture and MIT-BIH.

python tests/measure/lexicon_accuracy.py, with EDGELEX_DATA set.
"""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from edgelex import Lexicon
from edgelex_tools.readers import read_annotations, read_recording
from reference.pattern_hmm import adjusted_rand_index
from reference.planted import planted_stream, purity, term_at_each_sample

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
MIXED_SHARE = 0.95  # A record is mixed if its commonest label has at most this share of the beats.


def read(samples, *arguments, **options):
    lexicon = Lexicon(*arguments, **options)
    return lexicon.update(samples) + lexicon.flush()


def planted():
    """The seeds are not those on which the constants were chosen."""
    for channels, noise, warp in [(1, 0.1, 0.1), (1, 0.3, 0.2), (4, 0.1, 0.1), (4, 0.3, 0.2)]:
        scores = []
        for seed in range(9000, 9040):
            samples, truth = planted_stream(seed, channels, noise=noise, warp=warp)
            terms = term_at_each_sample(read(samples, channels=channels), len(truth))
            scores.append((adjusted_rand_index(terms, truth), purity(terms, truth)))
        index, pure = np.transpose(scores)
        print(
            f"{channels} channels, noise {noise}, warp {warp}: ARI median {np.median(index):.2f}, "
            f"mean {index.mean():.2f}, least {index.min():.2f}; purity {pure.mean():.1%}"
        )


def wandering():
    scores = []
    for seed in range(9000, 9040):
        samples, truth = planted_stream(seed)
        segments = read(samples[:, 0] + np.sin(np.arange(len(truth)) / 500 + seed))
        scores.append(adjusted_rand_index(term_at_each_sample(segments, len(truth)), truth))
    print(f"on a wandering baseline: ARI mean {np.mean(scores):.2f}")


def motion(data):
    samples = np.loadtxt(data / "series" / "mocap_86_01.txt")
    segments = read(samples, 60, 200, channels=4)
    counts = Counter(segment.term for segment in segments)
    repeated = sum(s.end - s.start for s in segments if counts[s.term] > 1) / len(samples)
    print(
        f"motion: {len(segments)} segments, {len(counts)} terms, {repeated:.0%} in repeated terms"
    )


def heartbeats(data):
    """With nearly all beats of one label, a record's ARI is near 0 for any split into terms."""
    rows = []
    for path in sorted((data / "mitdb").glob("*.hea")):
        samples = read_recording(path).samples
        places, symbols = map(np.asarray, read_annotations(path, "atr"))
        beats = np.isin(symbols, BEAT_SYMBOLS)
        terms = term_at_each_sample(read(samples, 180, 400), len(samples))[places[beats]]
        terms, labels = (np.unique(x, return_inverse=True)[1] for x in (terms, symbols[beats]))
        scores = (
            purity(terms, labels),
            purity(0 * terms, labels),
            adjusted_rand_index(terms, labels),
        )
        rows.append((len(labels), terms.max() + 1, *scores))
    beats, terms, pure, one_term, index = np.transpose(rows)
    print(
        f"MIT-BIH, {len(rows)} records: purity {np.average(pure, weights=beats):.1%} "
        f"(one term a record: {np.average(one_term, weights=beats):.1%}), least {pure.min():.1%}; "
        f"median {np.median(terms):.0f} terms in {np.median(beats):.0f} beats"
    )
    for name, some in (("all", index), ("mixed", index[one_term <= MIXED_SHARE])):
        print(
            f"{name} {len(some)} records: ARI median {np.median(some):.2f}, "
            f"mean {some.mean():.2f}, least {some.min():.2f}, most {some.max():.2f}"
        )


if __name__ == "__main__":
    planted()
    wandering()
    motion(Path(os.environ["EDGELEX_DATA"]))
    heartbeats(Path(os.environ["EDGELEX_DATA"]))
