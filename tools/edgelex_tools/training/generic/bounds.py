"""Gives each channel the bounds that suit its sort, a margin outside what training saw."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from edgelex.arrays.frames import Floats
from edgelex.host.bounds import RECENT_SAMPLES, Bound, Bounds, Series, Statistic
from edgelex.host.gauges import Channel

from .modes import with_modes
from .sorts import Sort, Values, drifts, find_relations, find_switch

S = Statistic
_BRIEF = (S.HIGH, S.LOW, S.HIGH_8, S.LOW_8)
_LONG = (S.HIGH_32, S.LOW_32, S.HIGH_128, S.LOW_128)
_CHANGES = (S.JUMP, S.ROUGH_8, S.ROUGH_32, S.STILL_128)
_SPELLS = (S.ON, S.OFF)
_USUAL_SPELLS = (S.LONG_ON, S.SHORT_ON, S.LONG_OFF, S.SHORT_OFF)
STATISTICS = {
    Sort.CONSTANT: (S.HIGH, S.LOW),
    Sort.SWITCHING: _BRIEF + _LONG + _CHANGES + _SPELLS + _USUAL_SPELLS,
    Sort.VIBRATING: _BRIEF + _LONG + _CHANGES,
    Sort.DRIFTING: _BRIEF + _CHANGES,
    Sort.STEADY: _BRIEF + _LONG + _CHANGES,
}
# A mean is bounded only if training holds this many of its spans.
LEAST_SPANS = 8
# The baseline of a drifting channel is its recent level. That of any other remembers this many
# samples, and goes no further than this many deviations of the channel.
STEADY_SAMPLES = 1024
STEADY_REACH = 1.0
# With fewer samples than this, a channel that seems steady is on trial: it may yet prove to drift.
PROVEN_SAMPLES = 2 * STEADY_SAMPLES

# The margin is a share of the range that the statistic had. It is one over the root of the number
# of times that the statistic crossed its mean, which tells how much of its range training saw. Any
# channel may stray, so each doubling of the channels adds as much again, and this.
SHARE_A_DOUBLING = 0.15
# Where the level drifts the noise does too, so the margin is at least this share of the way from
# the median to the highest.
DRIFTING_MARGIN = 0.5
# The margin is at least this many deviations of the channel, or of its mean change...
LEAST_DEVIATIONS = 0.4
# ...and this many of the statistic for each factor of e by which false alarms must be further
# apart than training is long: that is how the highest of Gaussian noise grows. Changes have a
# longer tail, and there are several bounds to share the false alarms.
DEVIATIONS_A_FACTOR = 0.25
CHANGE_DEVIATIONS_A_FACTOR = 0.4
SHARING_BOUNDS = 4
# A constant shows nothing of its sensor's last digit, so it may flicker by this share of itself.
# The flicker is under a half, so that a count or a flag that changes is always a fault.
FLICKER = 0.005
LEAST_MARGIN = 1e-9
# A spell may last this much longer than any did, and the usual spell may change by this share.
SPELL_SHARE = 0.35
USUAL_SPELL_SHARE = 0.1
# A channel is too still at this share of the least change that training saw.
STILL_SHARE = 0.1
# That is watched only if the least was this share of the usual.
RESTLESS_SHARE = 0.6

_PIECE_FRAMES = 1 << 18
_LARGEST = 1e9


@dataclass(frozen=True)
class _Seen:
    """What training saw of one statistic."""

    low: float
    middle: float
    high: float
    deviation: float
    crossings: int


def fit_bounds(
    frames: Floats, channels: tuple[Channel, ...], sorts: list[Sort], frames_apart: float
) -> Bounds:
    """False alarms are meant to be `frames_apart`. `frames` may hold NaN for gaps."""
    bounds = Bounds(tuple((channel.centre, channel.gain) for channel in channels))
    values = standardised(bounds, frames)
    sorted_weights = [*zip(np.eye(len(sorts)), sorts, strict=True)] + [
        (weights, Sort.DRIFTING if drifts(values @ weights) else Sort.STEADY)
        for weights in find_relations(values)
    ]
    bounds = replace(
        bounds,
        series=tuple(_series(values @ weights, weights, sort) for weights, sort in sorted_weights),
        bounds=tuple(
            Bound(index, statistic)
            for index, (_, sort) in enumerate(sorted_weights)
            for statistic in STATISTICS[sort]
            if len(values) >= LEAST_SPANS * statistic.span
        ),
        spectral=sum(1 << index for index, sort in enumerate(sorts) if sort is Sort.VIBRATING),
    )
    placed = [bound for bound in place_bounds(bounds, frames, frames_apart) if bound]
    return with_modes(replace(bounds, bounds=tuple(placed)), frames)


def widened_bounds(bounds: Bounds, frames: Floats, frames_apart: float) -> Bounds:
    """The bounds and modes that take in these frames too. None gets narrower."""
    values = standardised(bounds, frames)
    series = []
    for one in bounds.series:
        furthest = min(1.5 * float(abs(values @ one.weights).max()), _LARGEST)
        series.append(replace(one, low=min(one.low, -furthest), high=max(one.high, furthest)))
    bounds = replace(bounds, series=tuple(series))
    levels = (
        values.mean(axis=0) @ np.reshape([one.weights for one in series], (-1, len(values.T))).T
    )
    wider = []
    for old, new in zip(bounds.bounds, place_bounds(bounds, frames, frames_apart), strict=True):
        if old.statistic is S.STILL_128 and not new and len(values) >= S.STILL_128.span:
            continue
        passage = _passage(old.statistic, series[old.series], float(levels[old.series]))
        wider.append(_merged(old, new, passage) if new and old.gain else old)
    return with_modes(replace(bounds, bounds=tuple(wider)), frames)


def _passage(statistic: Statistic, series: Series, level: float) -> float:
    """What a move between the old level, 0, and this one adds to a statistic. No data shows it."""
    if not series.reach or statistic not in (*_BRIEF, *_LONG, S.JUMP, S.ROUGH_8, S.ROUGH_32):
        return 0.0
    if statistic in _CHANGES:
        return abs(level) / statistic.span
    towards = level if statistic.name.startswith("LOW") else -level
    return min(max(towards, 0.0), series.reach) if series.follow else 0.0


def _merged(old: Bound, new: Bound, passage: float) -> Bound:
    tops = [bound.origin + 1 / bound.gain for bound in (old, new)]
    if tops[1] <= tops[0] and passage * old.gain < (1 - old.edge) / 4:
        return old
    edge = max(bound.origin + bound.edge / bound.gain for bound in (old, new)) + passage
    gain = 1 / (max(tops) + passage - old.origin)
    return replace(old, gain=gain, edge=min((edge - old.origin) * gain, 1.0))


def standardised(bounds: Bounds, frames: Floats) -> Values:
    """The frames as the core sees them, with the gaps closed."""
    centres, gains = np.array(bounds.channels, np.float32).T
    values = (frames[np.isfinite(frames).all(axis=1)] - centres) * gains
    return np.asarray(np.clip(values, -_LARGEST, _LARGEST), np.float64)


def _series(values: Values, weights: Values, sort: Sort) -> Series:
    width = min(float(np.ptp(values)), _LARGEST / 2)
    follow, reach = 1 / STEADY_SAMPLES, STEADY_REACH * float(values.std())
    if sort is Sort.DRIFTING:
        follow, reach = 1 / RECENT_SAMPLES, 0.0
    elif not reach:
        follow, reach = 0.0, 1.0
    switch = find_switch(values) if sort is Sort.SWITCHING else None
    return Series(
        tuple(weights.tolist()),
        -1.5 * width,
        1.5 * width,
        follow,
        reach,
        **(asdict(switch) if switch else {}),
        is_on_trial=sort is Sort.STEADY and len(values) < PROVEN_SAMPLES,
    )


def place_bounds(bounds: Bounds, frames: Floats, frames_apart: float) -> list[Bound | None]:
    """Each bound as these frames alone would set it, or None where they cannot."""
    values = standardised(bounds, frames)
    rarer = math.log(max(SHARING_BOUNDS * frames_apart / len(values), 1.0))
    placed: dict[Bound, Bound] = {}
    for index, series in enumerate(bounds.series):
        own = [bound for bound in bounds.bounds if bound.series == index]
        bare = tuple(Bound(0, bound.statistic) for bound in own)
        seen = _survey(Bounds(bounds.channels, (series,), bare), frames)
        least = _least_margins(bounds, series, values @ series.weights)
        for bound, one in zip(own, seen, strict=True):
            if one and (ends := _ends(bound.statistic, one, least, len(bounds.channels), rarer)):
                origin, top = ends
                if not series.reach and bound.statistic is not S.STILL_128:
                    top = max(top, one.high + DRIFTING_MARGIN * (one.high - one.middle))
                gain = 1 / (top - origin)
                edge = max(one.high - origin, 0.0) * gain
                placed[bound] = replace(bound, origin=origin, gain=gain, edge=edge)
    return [placed.get(bound) for bound in bounds.bounds]


def _survey(bounds: Bounds, frames: Floats) -> list[_Seen | None]:
    """Long data is replayed in pieces, so that the memory is bounded."""
    seen: list[_Seen | None] = [None] * len(bounds.bounds)
    for piece in np.array_split(frames, -(-len(frames) // _PIECE_FRAMES)):
        for index, column in enumerate(bounds.replay(piece)[0].T):
            if not len(read := column[np.isfinite(column)].astype(np.float64)):
                continue
            sides = read[:: max(1, bounds.bounds[index].statistic.span // 4)] > read.mean()
            so_far = seen[index] or _Seen(math.inf, float(np.median(read)), -math.inf, 0.0, 1)
            seen[index] = _Seen(
                min(so_far.low, read.min()),
                so_far.middle,
                max(so_far.high, read.max()),
                max(so_far.deviation, read.std()),
                so_far.crossings + int(np.count_nonzero(np.diff(sides))),
            )
    return seen


def _least_margins(bounds: Bounds, series: Series, values: Values) -> tuple[float, float, float]:
    """Those of a value and of a change, and the step between the values that a sensor can give."""
    distinct = np.unique(values)
    if len(distinct) == 1:
        centre, gain = bounds.channels[int(np.argmax(series.weights))]
        flicker = min(FLICKER * abs(centre + distinct[0] / gain), 0.5) * gain
        return max(flicker, LEAST_MARGIN), LEAST_MARGIN, 0.0
    step = float(np.diff(distinct).min()) if len(distinct) > 2 else 0.0
    return LEAST_DEVIATIONS * values.std(), LEAST_DEVIATIONS * abs(np.diff(values)).mean(), step


def _ends(
    statistic: Statistic, seen: _Seen, least: tuple[float, ...], channels: int, rarer: float
) -> tuple[float, float] | None:
    """The values of the statistic at levels 0 and 1."""
    width, doubt = seen.high - seen.low, 1 / math.sqrt(seen.crossings)
    if statistic in _SPELLS:
        return 0.0, (1 + SPELL_SHARE) * max(seen.high, 1.0)
    if statistic in _USUAL_SPELLS:
        margin = max(doubt * width, USUAL_SPELL_SHARE * abs(seen.middle))
        return seen.middle, seen.high + margin
    if statistic is S.STILL_128:
        is_restless = -seen.high > max(-RESTLESS_SHARE * seen.middle, LEAST_MARGIN)
        return (seen.high, STILL_SHARE * seen.high) if is_restless else None
    doublings = math.log2(channels)
    share = doubt * (1 + doublings) + SHARE_A_DOUBLING * doublings
    margin = max(
        share * width,
        (CHANGE_DEVIATIONS_A_FACTOR if statistic in _CHANGES else DEVIATIONS_A_FACTOR)
        * rarer
        * seen.deviation,
        least[statistic in _CHANGES],
        1.5 * least[2] / math.sqrt(statistic.span),
        LEAST_MARGIN,
        1e-6 * abs(seen.high),
    )
    return seen.middle, seen.high + margin
