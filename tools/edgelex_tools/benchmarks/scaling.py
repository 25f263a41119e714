"""The scorer's cost: flat in the stream's length, and linear in the dictionary's size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.arrays.frames import Doubles
from edgelex.host.timing import push_each
from edgelex_tools.benchmarks.job import Bench, Figure, figure
from edgelex_tools.benchmarks.join_peers import WINDOW

_PROBE_SAMPLES = 38_400
_STREAM_LENGTHS = (10**4, 10**5, 10**6, 10**7)
_ELEMENT_COUNTS = (4, 16, 64, 256)
_ELEMENT_SAMPLES = 150
_ELEMENT_SPACING = 211


def cut_dictionary(signal: Doubles, elements: int) -> Dictionary:
    """Elements of one and a half windows, from the end of `signal` backwards."""
    ends = len(signal) - _ELEMENT_SPACING * np.arange(elements)
    return Dictionary([signal[end - _ELEMENT_SAMPLES : end] for end in ends], WINDOW)


def run(bench: Bench) -> Iterator[Figure]:
    """Times the same probe on scorers of different ages, and of different sizes."""
    signal = bench.signal(100_000).astype(np.float32)
    probe = signal[: bench.size(_PROBE_SAMPLES)]
    runners = {}
    for length in map(bench.size, _STREAM_LENGTHS):
        scorer = DictionaryScorer(cut_dictionary(signal.astype(np.float64), 16))
        for done in range(0, length, len(signal)):
            scorer.update(signal[: length - done])
        runners[f"2,400 dictionary samples, after {length:,} samples"] = partial(
            scorer.update, probe
        )
    for elements in _ELEMENT_COUNTS:
        dictionary = cut_dictionary(signal.astype(np.float64), elements)
        name = f"{sum(map(len, dictionary.elements)):,} dictionary samples"
        scorer = DictionaryScorer(dictionary)
        runners[f"{name}, blocks"] = partial(scorer.update, probe)
        runners[f"{name}, one sample a call from C"] = partial(push_each, scorer, probe)
    for name, seconds in bench.race(runners).items():
        yield figure(name, 1e9 * seconds / len(probe), "ns a sample")
