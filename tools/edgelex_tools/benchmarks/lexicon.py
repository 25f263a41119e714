"""Free-running BeatLex on the 512,000 samples that took its paper about 200 s."""

from collections.abc import Iterator
from functools import partial

from edgelex import Lexicon
from edgelex.arrays.frames import Doubles
from edgelex_tools.benchmarks.job import Bench, Figure, figure

_SAMPLES = 512_000
_PAPER_S = 200.0
_BEAT_S = (0.5, 1.1)  # As in the paper, a segment is one heartbeat.


def _read(signal: Doubles, min_length: int, max_length: int) -> None:
    lexicon = Lexicon(min_length, max_length)
    lexicon.update(signal)
    lexicon.flush()


def run(bench: Bench) -> Iterator[Figure]:
    """Every sample is matched, from an empty vocabulary and with no noise scale given."""
    signal = bench.signal(bench.size(_SAMPLES))
    shortest, longest = (max(round(seconds * bench.rate_hz), 2) for seconds in _BEAT_S)
    beats = f"segments of {shortest} to {longest} samples"
    seconds = bench.race(
        {
            beats: partial(_read, signal, shortest, longest),
            "the default 40 to 120": partial(_read, signal, 40, 120),
        }
    )
    for name in seconds:
        yield figure(f"{len(signal):,} samples, {name}", seconds[name], "s")
    ratio = _PAPER_S * len(signal) / _SAMPLES / seconds[beats]
    yield figure("against the paper's own time, on its machine", ratio, "times")
