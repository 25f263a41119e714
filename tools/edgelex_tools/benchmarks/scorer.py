"""The dictionary scorer beside the peers' AB-joins, and beside the processor's peak."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.arrays.frames import Doubles
from edgelex.host.limits import instruction_sets
from edgelex.host.timing import multiplications, push_each
from edgelex_tools.benchmarks.job import Bench, Figure, agreement, figure
from edgelex_tools.benchmarks.join_peers import WINDOW, Peer, join_peers
from edgelex_tools.benchmarks.peak import fma_peak

_ELEMENT_SAMPLES = 150
_ELEMENT_SPACING = 211
_STREAM_SAMPLES = 108_000  # Five minutes at 360 Hz.
_TOLERANCE = 0.01
_PATHS = ("blocks", "one sample a call from C")


def cut_dictionary(signal: Doubles, elements: int) -> Dictionary:
    """Elements of one and a half windows, from the end of `signal` backwards."""
    ends = len(signal) - _ELEMENT_SPACING * np.arange(elements)
    return Dictionary([signal[end - _ELEMENT_SAMPLES : end] for end in ends], WINDOW)


def _end_to_end(peer: Peer, stream: Doubles, dictionary: Dictionary) -> Doubles:
    """One join with as many samples. It also meets the windows that straddle two elements."""
    return peer.ab_join(stream, np.concatenate(dictionary.elements))


def _by_element(peer: Peer, stream: Doubles, dictionary: Dictionary) -> Doubles:
    """The peer's way to the same answer: a join with each element."""
    nearest: Doubles = np.min([peer.ab_join(stream, e) for e in dictionary.elements], axis=0)
    return nearest


def run(bench: Bench) -> Iterator[Figure]:
    """A peer is timed on the elements laid end to end, and on one element a call."""
    count = bench.size(_STREAM_SAMPLES)
    signal = bench.signal(count + 64 * _ELEMENT_SPACING)
    stream, dictionary = signal[:count], cut_dictionary(signal, 64)
    runners: dict[str, tuple[Callable[[Doubles], object], int]] = {}
    for isa in instruction_sets():
        scorer = DictionaryScorer(dictionary, isa=isa)
        length = count // 8 if isa == "portable" else count
        runners[f"{isa}, {_PATHS[0]}"] = (scorer.update, length)
        runners[f"{isa}, {_PATHS[1]}"] = (partial(push_each, scorer), length)
    peers = join_peers(bench)
    for peer in peers:
        length = int(count * peer.share)
        runners[peer.name] = (partial(_end_to_end, peer, dictionary=dictionary), length)
        runners[f"{peer.name} by element"] = (
            partial(_by_element, peer, dictionary=dictionary),
            length,
        )

    seconds = bench.race({name: partial(call, stream[:n]) for name, (call, n) in runners.items()})
    cost = {name: seconds[name] / runners[name][1] for name in runners}
    for name in runners:
        yield figure(name, 1e9 * cost[name], "ns a sample")
    for isa in instruction_sets():
        peak = fma_peak(isa)
        yield figure(f"{isa}, FMA peak", peak / 1e9, "billion a second")
        for path in _PATHS:
            share = multiplications(dictionary) / peak / cost[f"{isa}, {path}"]
            yield figure(f"{isa}, {path}, share of the peak", 100 * share, "%")
    part = stream[: count // 16]
    ours = DictionaryScorer(dictionary).update(part)[WINDOW - 1 :]
    for peer in peers:
        for name in (peer.name, f"{peer.name} by element"):
            for path in _PATHS:
                ratio = cost[name] / cost[f"{instruction_sets()[0]}, {path}"]
                yield figure(f"{path}, against {name}", ratio, "times")
        yield agreement(peer.name, ours, _by_element(peer, part, dictionary), _TOLERANCE)
