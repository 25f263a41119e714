"""The dictionary's figures in docs/dictionary.md. Needs EDGELEX_DATA.

python tests/measure/dictionary.py precision | random | long | rare | auc [MINUTES [WINDOW]]
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from edgelex import Dictionary, DictionaryScorer
from edgelex_tools import learn_dictionary, read_recording
from edgelex_tools.dictionary.material import Span, merged
from edgelex_tools.readers import read_annotations

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.join import join, normalised_windows

DATA = Path(os.environ["EDGELEX_DATA"])
RECORDS = [path for path in sorted(DATA.glob("mitdb/*.hea")) if path.stem != "102"]
MINUTE = 21_600
NORMAL, ABNORMAL, UNSCORED = list("NLRej"), list("VEFAaJS"), list("!Q/f")

# File, column, and a window of about a cycle or an event.
SERIES = [
    ("mitdb/101.hea", "MLII", 100),
    ("mitdb/119.hea", "MLII", 100),
    ("mitdb/203.hea", "MLII", 256),
    ("ppg/a103l.hea", "PLETH", 120),
    ("ppg/bidmc_01_Signals.csv", "PLETH", 80),
    ("ppg/e4_BVP.csv", None, 64),
    ("series/dutch_power_demand.txt", None, 96),
    ("series/exchange_rate.txt.gz", 0, 32),
    ("series/TEK16.txt", None, 100),
    ("series/nprs44.txt", None, 40),
    ("series/mocap_86_01.txt", 0, 64),
]


def counts(path, stop=None):
    """Lead MLII in ADC counts, of which there are 200 a millivolt."""
    return np.round(200 * read_recording(path, columns=["MLII"], stop=stop).samples)


def precision():
    """Against float64, on a stream that begins with the dictionary's own source."""
    worst = dict.fromkeys(["plain", "offset", "below", "above"], 0.0)
    for path in RECORDS:
        stream = counts(path, 12_000)
        dictionary = learn_dictionary(stream[:6000], 100, max_samples=1500, context=1.5)
        expected = join(stream, dictionary.elements, 100)
        exact = join(stream, [stream[:6000]], 100)
        scores = DictionaryScorer(dictionary).update(stream)
        moved = Dictionary([element + 1e6 for element in dictionary.elements], 100)
        gaps = {
            "plain": abs(scores - expected),
            "offset": abs(DictionaryScorer(moved).update(stream + 1e6) - expected),
            "below": exact - scores,
            "above": scores - exact - dictionary.max_error,
        }
        worst = {name: max(worst[name], np.nanmax(gap)) for name, gap in gaps.items()}
    print({name: f"{gap:.4f}" for name, gap in worst.items()})
    scorer, stream = DictionaryScorer(moved), (stream[:10_000] + 1e6).astype(np.float32)
    for lap in range(1, 10_001):
        scores = scorer.update(stream)
        if lap in (1, 10_000):
            print(f"after {lap * 10_000:,}: {abs(scores - expected[:10_000])[99:].max():.4f}")


def random_error(series, window, samples, seed):
    """The paper's baseline: random elements of 1.5 windows, merged where they overlap."""
    rng, spans = np.random.default_rng(seed), []
    while (room := samples - sum(span.length for span in spans)) >= window:
        length = min(room, window + window // 2)
        start = int(rng.integers(len(series) - length + 1))
        spans = merged([*spans, Span(0, start, start + length)])
    dictionary = Dictionary([series[start:end] for _, start, end in spans], window)
    return np.nanmax(DictionaryScorer(dictionary).update(series))


def random():
    """On the first 60,000 samples."""
    print("data, space saving: greedy's e_max; random's mean and best of 10")
    for name, column, window in SERIES:
        columns = None if column is None else [column]
        series = read_recording(DATA / name, columns=columns).samples[:60_000]
        for saving in (0.99, 0.95, 0.8):
            dictionary = learn_dictionary(series, window, space_saving=saving)
            samples = sum(map(len, dictionary.elements))
            errors = [random_error(series, window, samples, seed) for seed in range(10)]
            print(
                f"{name}, {saving}: {dictionary.max_error:.2f}; "
                f"{np.mean(errors):.2f} {min(errors):.2f}"
            )


def long():
    print("record, samples kept: e_max by rounds over e_max by the exact method")
    for path in RECORDS[::6]:
        series = counts(path, 15 * MINUTE)
        for samples in (1200, 9600):
            near, exact = (
                learn_dictionary(series, 100, max_samples=samples, exact=exact).max_error
                for exact in (False, True)
            )
            print(f"{path.stem}, {samples}: {near:.2f} / {exact:.2f} = {near / exact:.3f}")


def labelled_beats(path):
    places, symbols = map(np.asarray, read_annotations(path, "atr"))
    is_beat = np.isin(symbols, NORMAL + ABNORMAL + UNSCORED)
    return places[is_beat], symbols[is_beat]


def normal_part(series, places, symbols, stop):
    """A gap replaces each other beat, from halfway to the beat before to halfway to the next."""
    normal = series[:stop].copy()
    edges = np.r_[0, (places[1:] + places[:-1]) // 2, len(series)]
    for i in np.flatnonzero(~np.isin(symbols, NORMAL)):
        normal[edges[i] : edges[i + 1]] = np.nan
    return normal


def rare():
    """Two minutes of normal beats, with and without 1.5 s of a 6 Hz wave."""
    found = other = 0
    for path in RECORDS:
        series = counts(path, 2 * MINUTE)
        normal = normal_part(series, *labelled_beats(path), len(series))
        normal[20_000:20_540] = np.nanmedian(normal) + 150 * np.sin(np.arange(540) * np.pi / 30)
        spans = learn_dictionary(normal, 256, max_samples=4000, leave_out_rare=True).rare
        hits = [span.start < 20_540 and span.end > 20_000 for span in spans]
        found, other = found + any(hits), other + hits.count(False)
    print(f"found in {found} of {len(RECORDS)} records, with {other} other stretches")


def exact_scores(normal, series, starts, window):
    """The exact join's scores of a few windows."""
    queries = np.vstack([normalised_windows(series[at : at + window], window) for at in starts])
    best = np.full(len(starts), -np.inf)
    for at in range(0, len(normal) - window + 1, 5000):
        known = normalised_windows(normal[at : at + 4999 + window], window).astype(np.float32)
        products = queries.astype(np.float32) @ known[~np.isnan(known[:, 0])].T
        best = np.maximum(best, products.max(axis=1, initial=-np.inf))
    return np.sqrt(np.maximum(2 * (window - best), 0))


def auc(minutes=5, window=100):
    """Each later beat is scored by the window centred on it. A record needs ten of each kind."""
    stop, pairs = minutes * MINUTE, []
    for path in RECORDS:
        series, (places, symbols) = counts(path), labelled_beats(path)
        tested = (places > stop + window) & (places < len(series) - window)
        tested &= ~np.isin(symbols, UNSCORED)
        is_odd, starts = np.isin(symbols[tested], ABNORMAL), places[tested] - window // 2
        if min(is_odd.sum(), (~is_odd).sum()) < 10:
            continue
        normal = normal_part(series, places, symbols, stop)
        scorer = DictionaryScorer(learn_dictionary(normal, window, space_saving=0.99))
        both = (
            exact_scores(normal, series, starts, window),
            scorer.update(series)[starts + window - 1],
        )
        total = is_odd.sum() * (~is_odd).sum()
        pairs.append([mannwhitneyu(s[is_odd], s[~is_odd]).statistic / total for s in both])
        print(f"{path.stem}: exact {pairs[-1][0]:.3f}, dictionary {pairs[-1][1]:.3f}")
    exact, near = np.mean(pairs, axis=0)
    print(f"{len(pairs)} records: {exact:.4f} to {near:.4f}, down {100 * (1 - near / exact):.2f}%")


if __name__ == "__main__":
    measures = {one.__name__: one for one in (precision, random, long, rare, auc)}
    if len(sys.argv) < 2 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    measures[sys.argv[1]](*map(int, sys.argv[2:]))
