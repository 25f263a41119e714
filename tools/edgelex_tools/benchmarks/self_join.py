"""The self-join beside the peers'."""

from collections.abc import Iterator
from functools import partial

from edgelex.arrays.frames import Doubles
from edgelex.host.limits import instruction_sets
from edgelex_tools.benchmarks.job import Bench, Figure, agreement, figure
from edgelex_tools.benchmarks.join_peers import EXCLUSION, WINDOW, join_peers
from edgelex_tools.benchmarks.peak import fma_peak
from edgelex_tools.dictionary.self_join import self_join
from edgelex_tools.dictionary.threads import thread_count

_SAMPLES = 65_536
_TOLERANCE = 0.05  # Its diagonals run longer than the scorer's, since it only ranks windows.
_MULTIPLICATIONS = 4  # A pair: two to update its covariance, and one for each window's norm.


def _ours(series: Doubles, isa: str | None = None, threads: int = 1) -> Doubles:
    return self_join(series, WINDOW, [EXCLUSION], isa=isa, threads=threads)[0]


def _pairs(samples: int) -> float:
    return (samples - WINDOW - EXCLUSION) ** 2 / 2


def run(bench: Bench) -> Iterator[Figure]:
    """Slow runners get a shorter series, and ratios compare pairs of windows a second."""
    series = bench.signal(bench.size(_SAMPLES))
    best, cores, peers = instruction_sets()[0], thread_count(None), join_peers(bench)
    runners = {
        isa: partial(_ours, series if isa == best else series[: len(series) // 4], isa)
        for isa in instruction_sets()
    }
    for peer in peers:
        runners[peer.name] = partial(peer.self_join, series[: int(len(series) * peer.share**0.5)])

    seconds = bench.race(runners)
    pace = {name: _pairs(len(runners[name].args[0])) / seconds[name] for name in runners}
    for name, runner in runners.items():
        yield figure(f"{name}, {len(runner.args[0]):,} samples", seconds[name], "s")
    threaded = {f"{best} on {cores} threads": partial(_ours, series, threads=cores)}
    for name, wall_seconds in bench.race(threaded, wall=True).items():
        yield figure(name, wall_seconds, "s")
    for isa in instruction_sets():
        share = _MULTIPLICATIONS * pace[isa] / fma_peak(isa)
        yield figure(f"{isa}, share of the FMA peak", 100 * share, "%")
    part = series[: len(series) // 4]
    for peer in peers:
        yield figure(f"against {peer.name}", pace[best] / pace[peer.name], "times")
        yield agreement(peer.name, _ours(part), peer.self_join(part), _TOLERANCE)
