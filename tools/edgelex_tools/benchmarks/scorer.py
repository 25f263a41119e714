"""The dictionary scorer beside the peers' AB-joins, and beside the processor's peak."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from edgelex import Dictionary, DictionaryScorer
from edgelex.arrays.frames import Doubles
from edgelex.host.limits import instruction_sets
from edgelex.host.timing import multiplications, push_each
from edgelex_tools.benchmarks.job import Bench, Figure, Seconds, agreement, figure
from edgelex_tools.benchmarks.join_peers import WINDOW, Peer, join_peers
from edgelex_tools.benchmarks.peak import fma_peak
from edgelex_tools.dictionary.learning import learn_dictionary

_DICTIONARY_SAMPLES = 9600
_STREAM_SAMPLES = 108_000  # Five minutes at 360 Hz. The dictionary is learned from as many.
_TOLERANCE = 0.01
_PATHS = ("blocks", "one sample a call from C")


def _end_to_end(peer: Peer, stream: Doubles, dictionary: Dictionary) -> Doubles:
    """One join with all the elements. It also scores the windows that straddle two elements."""
    return peer.ab_join(stream, np.concatenate(dictionary.elements))


def _by_element(peer: Peer, stream: Doubles, dictionary: Dictionary) -> Doubles:
    """The peer's way to the same answer: a join with each element."""
    nearest: Doubles = np.min([peer.ab_join(stream, e) for e in dictionary.elements], axis=0)
    return nearest


_WAYS = {"end to end": _end_to_end, "by element": _by_element}


def lead_over_fastest(ours: Seconds, ways: Iterable[Seconds]) -> Seconds:
    """How many times faster `ours` is in each round than the way with the least median time."""
    return min(ways, key=lambda way: float(np.median(way))) / ours


def run(bench: Bench) -> Iterator[Figure]:
    """All join one stream with one learned dictionary. A peer is judged by its faster way."""
    count = bench.size(_STREAM_SAMPLES)
    normal, stream = np.split(bench.signal(2 * count), 2)
    dictionary = learn_dictionary(normal, WINDOW, max_samples=bench.size(_DICTIONARY_SAMPLES))
    lengths = [len(element) for element in dictionary.elements]
    yield figure("dictionary", len(lengths), "elements")
    yield figure("within its elements", sum(n - WINDOW + 1 for n in lengths), "windows")
    yield figure("with its elements end to end", sum(lengths) - WINDOW + 1, "windows")
    runners: dict[str, tuple[Callable[[Doubles], object], int]] = {}
    for isa in instruction_sets():
        scorer = DictionaryScorer(dictionary, isa=isa)
        length = count // 8 if isa == "portable" else count
        runners[f"{isa}, {_PATHS[0]}"] = (scorer.update, length)
        runners[f"{isa}, {_PATHS[1]}"] = (partial(push_each, scorer), length)
    peers = join_peers(bench)
    for peer in peers:
        length = int(count * peer.share)
        for way, join in _WAYS.items():
            runners[f"{peer.name}, {way}"] = (partial(join, peer, dictionary=dictionary), length)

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
        ways = [cost[f"{peer.name}, {way}"] for way in _WAYS]
        for path in _PATHS:
            lead = lead_over_fastest(cost[f"{instruction_sets()[0]}, {path}"], ways)
            yield figure(f"{path}, against {peer.name}'s faster way", lead, "times")
        yield agreement(peer.name, ours, _by_element(peer, part, dictionary), _TOLERANCE)
