"""Banded MDTW against a whole vocabulary, beside dtaidistance's C DTW."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from edgelex.arrays.frames import Doubles
from edgelex.host.limits import instruction_sets
from edgelex.host.vocabulary import Vocabulary
from edgelex_tools.benchmarks.job import Bench, Figure, agreement, figure

_TERMS = 16
_LENGTH = 300
_BAND = 30
_SEGMENTS = 400
_CELLS = _LENGTH * (2 * _BAND + 1) - _BAND * (_BAND + 1)  # The band, less its two corners.
_TOLERANCE = 1e-3  # In deviations of the signal. Float32 gives 1e-4 on the largest distances.


def _ours(vocabulary: Vocabulary, segments: Doubles) -> Doubles:
    return np.sqrt([vocabulary.distances(segment) for segment in segments], dtype=np.float64)


def _theirs(dtw: Any, series: Doubles) -> Doubles:
    """All pairs of a term and a segment, in one call into C. Its window counts the diagonal."""
    block = ((0, _TERMS), (_TERMS, len(series)))
    distances = dtw.distance_matrix_fast(
        series, window=_BAND + 1, block=block, compact=True, parallel=False
    )
    return np.reshape(distances, (_TERMS, -1)).T


def run(bench: Bench) -> Iterator[Figure]:
    """Both compute every cell. With a warp penalty of 0, which costs the same work, MDTW is DTW."""
    count = bench.size(_SEGMENTS)
    series = bench.signal((_TERMS + count) * _LENGTH).reshape(-1, _LENGTH)
    series = (series - series.mean()) / series.std()
    runners: dict[str, Callable[[], Doubles]] = {}
    for isa in instruction_sets():
        if isa != "avx512":  # It runs the AVX2 kernel.
            vocabulary = Vocabulary(list(series[:_TERMS]), _BAND, warp_penalty=0.0, isa=isa)
            runners[isa] = partial(_ours, vocabulary, series[_TERMS:])
    kernels = list(runners)
    if dtw := bench.peer("dtaidistance.dtw"):
        runners["dtaidistance"] = partial(_theirs, dtw, series)
    seconds = bench.race(runners)
    for name in runners:
        yield figure(name, count * _TERMS * _CELLS / seconds[name] / 1e6, "million cells a second")
    if dtw:
        for isa in kernels:
            ratio = seconds["dtaidistance"] / seconds[isa]
            yield figure(f"{isa}, against dtaidistance", ratio, "times")
        yield agreement("dtaidistance", runners[kernels[0]](), _theirs(dtw, series), _TOLERANCE)
