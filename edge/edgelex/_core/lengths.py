"""Finds a lexicon's lengths: a grid search by description length (BeatLex, section 6.6)."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import lib
from edgelex.arguments import non_negative
from edgelex.arrays.frames import LARGEST_SAMPLE, Floats, as_frames
from edgelex.errors import InputError

if TYPE_CHECKING:
    from edgelex._core.lexicon import Lexicon

_STEPS_IN_PERIOD = 40  # Enough to tell shapes apart; the work grows with its square.
_SHORTEST, _LONGEST = 0.5, 1.75  # Of a segment, in periods.
_LEAST_PERIOD = 16
_LONGEST_PERIOD = _STEPS_IN_PERIOD * lib.ELX_LEXICON_MAX_STRIDE
_LEAST_PERIODS = 6  # In the samples.
_GUESS_OCTAVES = (-3, 2)  # A guess is often a run of several patterns, and seldom a piece of one.
_PROBED_STEPS = 1500  # These give the noise scale,
_READ_STEPS = 6000  # and these the bits.
_CORRELATED_SAMPLES = 1 << 18
_PLAIN_CORRELATION = 0.7  # Beats and patterns in a random order stay well below this.
_LEAST_CYCLE = 8
# These are the middle of a broad range that finds the lengths of ECGs and of planted vocabularies.
_SEGMENT_BITS = 20  # Its term, length and level.
_BIRTH_BITS = 2  # A step: what a new term takes beyond the code of changes.
_LIMIT_BITS = 3  # A step, of a segment at either limit: its pattern does not fit between them.
_OCTAVE_BITS = 0.25  # A step: a run of patterns is no better than its one pattern.


def find_lengths(
    make: "type[Lexicon]", samples: ArrayLike, guess: float | None
) -> tuple[int, int, int, int]:
    """The shortest and longest lengths and the stride that save most bits, and the channels."""
    frames = as_frames(samples, _channels(samples))
    frames = np.where(np.abs(frames) <= LARGEST_SAMPLE, frames, np.float32("nan"))
    present = int(np.isfinite(frames).all(axis=1).sum())
    most = min(present / _LEAST_PERIODS, _LONGEST_PERIOD)
    if guess is None:
        if most < _LEAST_PERIOD:
            raise InputError(
                f"There are only {present:,} samples to find lengths from. Give at least "
                f"{_LEAST_PERIOD * _LEAST_PERIODS}, with {_LEAST_PERIODS} patterns or more."
            )
        periods = _half_octaves(_LEAST_PERIOD, 0, math.log2(most / _LEAST_PERIOD))
    else:
        guess = max(non_negative("period", guess), _LEAST_PERIOD / 2)
        around = _half_octaves(guess, *_GUESS_OCTAVES)
        periods = [p for p in around if p == guess or _LEAST_PERIOD <= p <= most]
    if cycle := _plain_cycle(frames, min(most, max(periods))):
        return *_lengths(cycle), frames.shape[1]

    def merit(period: float) -> float:
        return _saved_bits(make, frames, period) - _OCTAVE_BITS * math.log2(period)

    return *_lengths(_centred(make, frames, max(periods, key=merit))), frames.shape[1]


def _centred(make: "type[Lexicon]", frames: Floats, period: float) -> float:
    """The usual time between bursts, which a coarse grid only comes near; or else the period."""
    shortest, longest, stride = _lengths(period)
    lexicon = make(shortest, longest, channels=frames.shape[1], stride=stride, recall=0)
    spans = [s.end - s.start for s in lexicon.update(frames[-_READ_STEPS * stride :]) if not s.cut]
    if not (spans and lexicon.anchored):
        return period
    return float(np.clip(np.median(spans), _LEAST_PERIOD, _LONGEST_PERIOD))


def _plain_cycle(frames: Floats, longest: float) -> int | None:
    """The least lag at which the frames repeat, if any does.

    Bits cannot find it: a run of such cycles is described as well as one, and with fewer labels.
    """
    frames = frames[-_CORRELATED_SAMPLES:]
    is_present = np.isfinite(frames).all(axis=1, keepdims=True)
    present = frames[np.flatnonzero(is_present)].astype(np.float64)
    if len(present) < 2 * longest or longest < _LEAST_CYCLE or not present.std(axis=0).any():
        return None
    deviation = np.where(present.std(axis=0) > 0, present.std(axis=0), 1)
    values = np.where(is_present, (frames - present.mean(axis=0)) / deviation, 0)
    power = (np.abs(np.fft.rfft(values, 2 * len(values), axis=0)) ** 2).sum(axis=1)
    lags = np.arange(int(longest) + 2)
    covariance = np.fft.irfft(power)[lags] / (len(values) - lags)
    correlation = covariance / covariance[0]
    has_fallen = np.minimum.accumulate(correlation) < 0
    repeats = np.flatnonzero(has_fallen & (correlation > _PLAIN_CORRELATION))
    if not len(repeats):
        return None
    first = int(repeats[0])
    cycle = first + int(np.argmax(correlation[first : first + first // 2 + 1]))
    return cycle * math.ceil(_LEAST_CYCLE / cycle)


def _channels(samples: ArrayLike) -> int:
    try:
        shape = np.shape(samples)
    except ValueError:  # `as_frames` says what is wrong.
        return 1
    return shape[1] if len(shape) == 2 else 1


def _half_octaves(period: float, low: int, high: float) -> list[float]:
    return [period * 2 ** (half / 2) for half in range(2 * low, math.floor(2 * high) + 1)]


def _lengths(period: float) -> tuple[int, int, int]:
    stride = max(1, round(period / _STEPS_IN_PERIOD))
    shortest, longest = (round(period * part / stride) * stride for part in (_SHORTEST, _LONGEST))
    return shortest, longest, stride


def _saved_bits(make: "type[Lexicon]", frames: Floats, period: float) -> float:
    """Bits a value that terms of about this length save on a code of each step's change."""
    shortest, longest, stride = _lengths(period)
    channels = frames.shape[1]
    probe = make(shortest, longest, channels=channels, stride=stride, recall=0)
    probe.update(frames[-_PROBED_STEPS * stride :])
    noise = np.where(
        probe.noise > 0, np.clip(probe.noise, 2 / LARGEST_SAMPLE**2, LARGEST_SAMPLE / 2), 1
    )
    frames = frames[-_READ_STEPS * stride :]
    lexicon = make(shortest, longest, channels=channels, stride=stride, noise=noise)
    segments = [s for s in lexicon.update(frames) + lexicon.flush() if not s.cut]
    steps = frames[: len(frames) // stride * stride].reshape(-1, stride, channels)
    steps = steps.mean(axis=1, dtype=np.float64) / noise
    changes = np.nan_to_num(np.diff(steps, axis=0, prepend=steps[:1]) ** 2).mean(axis=1)
    saved = total = 0.0
    for segment in segments:
        own = changes[segment.start // stride : segment.end // stride]
        errors = 2 * math.log(2) * segment.cost  # Their mean square, as `own` is in noise scales.
        bits = -_BIRTH_BITS if segment.new else math.log2((1 + own.mean()) / (1 + errors)) / 2
        bits -= _LIMIT_BITS * (segment.end - segment.start in (shortest, longest))
        saved += bits * len(own) - _SEGMENT_BITS
        total += len(own)
    return saved / total if total else -math.inf
