"""Sets a lexicon's lengths and noise scale by description length, and seeds its vocabulary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex import Lexicon, Segment
from edgelex.host.limits import RAW_BITS
from edgelex_tools.training.job import Trained

Frames = NDArray[np.float32]

STEPS_IN_PERIOD = 40  # Enough to tell shapes apart; the work grows with its square.
SHORTEST_PERIOD = COARSE_STEPS = 8
SEARCHED_PERIODS = 100  # Each setting is tried on this much of the data.
SEEDED_PERIODS = 2000  # More would fade from the vocabulary's weights anyway.
LENGTH_RANGES = ((0.8, 1.25), (0.65, 1.5), (0.5, 1.75))  # In periods.
NOISE_FACTORS = (0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8)  # Of the lexicon's own estimate.
CLOCK_PERIODS = (4, 16)  # A week is among these lags, even if the period is half a day.
CLOCK_CORRELATION = 0.7  # There power demand has 0.8 or more, and heartbeats 0.6 or less.
TERM_COUNTS = (16, 8, 4)  # The first that fits the budget.


@dataclass(frozen=True)
class Settings:
    """The arguments of a `Lexicon`. Lengths are in samples."""

    min_length: int
    max_length: int
    max_terms: int
    channels: int
    stride: int
    noise: tuple[float, ...] | None = None
    anchors: bool = False

    def make(self) -> Lexicon:
        return Lexicon(**vars(self), recall=0)  # The lengths already say where a cycle ends.


def train_lexicon(
    stretches: Sequence[ArrayLike], period: float, *, budget_bytes: int | None = None
) -> Trained:
    """The section LEXI: a saved lexicon that has read gap-free stretches of about this period.

    `budget_bytes` is a wish for its RAM, which is met by holding fewer terms, and if it is far
    off, by coarser ones.
    """
    frames = [_as_frames(stretch) for stretch in stretches]
    usual = _lengths(
        max(period, SHORTEST_PERIOD), LENGTH_RANGES[0], STEPS_IN_PERIOD, frames[0].shape[1]
    )
    is_tight = (
        budget_bytes and _fit_budget(usual, budget_bytes).make().memory_bytes > 2 * budget_bytes
    )
    steps = STEPS_IN_PERIOD // 2 if is_tight else STEPS_IN_PERIOD
    settings = anchored_settings(
        frames, period, budget_bytes=budget_bytes, steps_in_period=steps
    ) or choose_settings(frames, period, budget_bytes=budget_bytes, steps_in_period=steps)
    return _trained(settings, frames)


def train_coarse_lexicon(stretches: Sequence[ArrayLike], length: int) -> Trained:
    """The same for a signal with no shapes to name: few terms, of few steps, about this long."""
    frames = [_as_frames(stretch) for stretch in stretches]
    settings = _lengths(length, LENGTH_RANGES[0], COARSE_STEPS, frames[0].shape[1])
    return _trained(replace(settings, max_terms=TERM_COUNTS[-1]), frames)


def _trained(settings: Settings, frames: Sequence[Frames]) -> Trained:
    lexicon = _seeded(settings, frames, SEEDED_PERIODS)
    terms = len(lexicon.terms())
    note = (
        f"The lexicon cuts segments of {settings.min_length:,} to {settings.max_length:,} samples, "
        f"and starts with {terms} of {settings.max_terms} terms."
    )
    facts = {
        "terms": terms,
        "segment_lengths": [settings.min_length, settings.max_length],
        "noise_scale": lexicon.noise.tolist(),
    }
    return Trained({"LEXI": lexicon.to_bytes()}, [note], facts)


def anchored_settings(
    stretches: Sequence[ArrayLike],
    period: float,
    *,
    budget_bytes: int | None = None,
    steps_in_period: int = STEPS_IN_PERIOD,
) -> Settings | None:
    """For a signal of bursts, whose `period` may be a run of several; None for any other.

    One that keeps to a clock gets None too: anchors would lose its phase in a quiet cycle.

    The bursts give each segment's length and the matches give the noise scale, so the range is the
    widest and the scale is left to the stream.
    """
    frames = [_as_frames(stretch) for stretch in stretches]
    gap = np.full((1, frames[0].shape[1]), np.nan, np.float32)
    joined = np.concatenate([part for stretch in frames for part in (gap, stretch)])
    period = Lexicon.from_samples(joined, period=period).lengths[1] / LENGTH_RANGES[-1][1]
    if _keeps_to_a_clock(max(frames, key=len), period):
        return None
    widest = _lengths(period, LENGTH_RANGES[-1], steps_in_period, gap.shape[1])
    settings = _fit_budget(replace(widest, anchors=True), budget_bytes)
    return settings if _seeded(settings, frames, SEARCHED_PERIODS).anchored else None


def choose_settings(
    stretches: Sequence[ArrayLike],
    period: float,
    *,
    budget_bytes: int | None = None,
    steps_in_period: int = STEPS_IN_PERIOD,
) -> Settings:
    """The lengths and noise scale under which the latest stretches take the fewest bits."""
    period = max(period, SHORTEST_PERIOD)
    frames = _latest([_as_frames(s) for s in stretches], round(SEARCHED_PERIODS * period))
    candidates = [
        _fit_budget(_lengths(period, part, steps_in_period, frames[0].shape[1]), budget_bytes)
        for part in LENGTH_RANGES
    ]
    probe = candidates[0].make()
    _read(probe, frames)
    if not probe.noise.all():
        return candidates[0]  # A channel has never varied, so its scale is left to the stream.
    noise = probe.noise

    def cheapest(choices: list[Settings], factors: Sequence[float]) -> Settings:
        scaled = [replace(c, noise=tuple((f * noise).tolist())) for c in choices for f in factors]
        return min(scaled, key=lambda settings: description_bits(settings, frames))

    # The best lengths hardly depend on the noise scale, so each is searched alone.
    return cheapest([cheapest(candidates, [1.0])], NOISE_FACTORS)


def description_bits(settings: Settings, stretches: Sequence[ArrayLike]) -> float:
    """Bits a value to describe the stretches (the paper's Equation 1, given a noise scale).

    A value written out takes RAW_BITS, which cuts each channel's range into equal parts. An error
    is coded to that same precision.
    """
    frames = [_as_frames(stretch) for stretch in stretches]
    lexicon = settings.make()
    segments = _read(lexicon, frames)
    precision = np.ptp(np.concatenate(frames), axis=0).astype(np.float64) / 2**RAW_BITS
    spread = math.sqrt(2 * math.pi) * lexicon.noise / np.where(precision > 0, precision, 1)
    least_error_bits = float(np.log2(np.maximum(spread, 1)).mean())
    lengths = (settings.max_length - settings.min_length) / settings.stride + 1
    label_bits = math.log2(lengths * max(len(lexicon.terms()), 1))
    values_in_sample = settings.channels / settings.stride
    total = sum(map(len, frames))
    saved = 0.0
    for segment in segments:
        if not segment.new:
            saved_a_value = max(RAW_BITS - least_error_bits - segment.cost, -RAW_BITS)
            saved += saved_a_value * (segment.end - segment.start) * values_in_sample
        saved -= label_bits
    return RAW_BITS - saved / (total * values_in_sample)


def _keeps_to_a_clock(frames: Frames, period: float) -> bool:
    """Whether the frames repeat after several periods too. Their phase then needs no anchor."""
    first, end = (round(periods * period) for periods in CLOCK_PERIODS)
    values = frames[-SEARCHED_PERIODS * end :].astype(np.float64)
    values = (values - values.mean(axis=0)) / np.where(values.std(axis=0), values.std(axis=0), 1)
    power = (np.abs(np.fft.rfft(values, 2 * len(values), axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power)[: len(values)]
    lags = covariance[first:end]
    # A slow drift is correlated at every lag, so the peak is measured from the mean.
    floor = max(lags.mean(), 0) if len(lags) else 0
    return bool(lags.max(initial=0) - floor > CLOCK_CORRELATION * (covariance[0] - floor))


def _seeded(settings: Settings, stretches: Sequence[Frames], segments: int) -> Lexicon:
    lexicon = settings.make()
    _read(lexicon, _latest(stretches, segments * settings.min_length))
    return lexicon


def _lengths(period: float, part: tuple[float, float], steps: int, channels: int) -> Settings:
    stride = max(1, round(period / steps))
    shortest, longest = (round(period * fraction / stride) * stride for fraction in part)
    return Settings(shortest, longest, TERM_COUNTS[0], channels, stride)


def _fit_budget(settings: Settings, budget_bytes: int | None) -> Settings:
    for max_terms in TERM_COUNTS:
        settings = replace(settings, max_terms=max_terms)
        if budget_bytes is None or settings.make().memory_bytes <= budget_bytes:
            break
    return settings


def _as_frames(stretch: ArrayLike) -> Frames:
    frames = np.asarray(stretch, np.float32)
    return frames[:, np.newaxis] if frames.ndim == 1 else frames


def _latest(stretches: Sequence[Frames], samples: int) -> list[Frames]:
    kept: list[Frames] = []
    for stretch in reversed(stretches):
        if samples <= 0:
            break
        kept.append(stretch[-samples:])
        samples -= len(stretch)
    return kept[::-1]


def _read(lexicon: Lexicon, stretches: Sequence[Frames]) -> list[Segment]:
    segments = []
    for stretch in stretches:
        segments += lexicon.update(stretch) + lexicon.flush()
    return segments
