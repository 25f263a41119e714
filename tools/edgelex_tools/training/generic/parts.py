"""Finds the parts of a machine's cycle among a lexicon's segments, if they are few and regular."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from edgelex import Lexicon
from edgelex.arrays.frames import Floats
from edgelex.host.parts import MAX_PARTS, PART_SEGMENTS, Part, Parts

# Two parts have only one order, and a switching channel's spells cover their lengths.
LEAST_PARTS = 3
LEAST_VISITS = 6
# A segment is so many steps. Strides double, from the least that leaves MOST_STEPS of the data.
SEGMENT_STEPS = (2, 3)
MOST_STEPS = 30_000
LONGEST_STRIDE = 4096
# The lexicon's noise scales that are tried, in deviations of the channel.
NOISE_SHARES = (0.2, 0.1, 0.05, 0.025)
# Runs of one term that neither climb nor fall must fill this share of the data.
SETTLED_SHARE = 0.75
# Terms whose means are within this many noise scales are one part, cut at two phases.
DISTINCT_NOISES = 4
# Even its shortest visit has this many of the longest segments, so that no part is ever missed.
LEAST_VISIT_SEGMENTS = PART_SEGMENTS + 1
# The share of changes that are of a kind seen only once is the chance that the next is a new kind.
MOST_SINGLE_SHARE = 0.002
# An order says nothing if over this share of all changes may happen.
MOST_ALLOWED_SHARE = 0.6
# A part has a limit if its longest visit is within this ratio of its shortest. A rest has none.
REGULAR_RATIO = 2.0
# The limit is this many times its longest visit.
OVERDUE_RATIO = 1.5
MOST_FRAMES = 1 << 30

Lengths = dict[int, list[int]]
Changes = Counter[tuple[int, int]]


def fit_parts(stretches: list[Floats]) -> Parts | None:
    """Of all channels and scales, the parts with most limits, and then with the strictest order."""
    fitted = (
        _regular(Parts(channel, parts, lexicon), stretches, stride)
        for channel, samples in enumerate(np.concatenate(stretches).T)
        for parts, lexicon, stride in _vocabularies(samples[np.isfinite(samples)])
    )
    return max(filter(None, fitted), key=_merit, default=None)


def _merit(found: Parts) -> tuple[int, int]:
    limits = sum(part.limit > 0 for part in found.parts)
    return limits, sum(1 - part.next.bit_count() for part in found.parts)


def widened_parts(known: Parts, stretches: list[Floats]) -> Parts:
    """The parts that also allow the order and the lengths of these stretches."""
    lengths, changes = _visits(known, stretches, with_ends=True)
    parts = (
        replace(
            part,
            next=part.next | _followers(index, changes),
            limit=part.limit and max(part.limit, _limit(lengths[index])),
        )
        for index, part in enumerate(known.parts)
    )
    return replace(known, parts=tuple(parts))


def _vocabularies(samples: Floats) -> Iterator[tuple[tuple[Part, ...], bytes, int]]:
    """At each scale that has a few terms in runs: those terms, their lexicon and its stride."""
    frames = np.c_[samples, abs(np.diff(samples, prepend=samples[0]))]
    deviation = float(samples.std(dtype=np.float64))
    least_steps = LEAST_PARTS * LEAST_VISITS * LEAST_VISIT_SEGMENTS * SEGMENT_STEPS[1]
    for noise in (share * deviation for share in NOISE_SHARES if deviation > 1e-20):
        for stride in (1 << power for power in range(LONGEST_STRIDE.bit_length())):
            count = len(frames) // stride
            if not least_steps <= count <= MOST_STEPS:
                continue
            steps = frames[: count * stride].reshape(count, stride, 2).mean(axis=1, dtype=float)
            # This only saves time: most signals never settle, or have nothing left at this stride.
            is_still = abs(np.diff(steps, axis=0)).max(axis=1) < 3 * noise
            if is_still.mean() < SETTLED_SHARE or steps.std(axis=0).max() < 2 * noise:
                continue
            seeded = _lexicon(stride, noise)
            runs = _typical_runs(frames, stride, noise)
            for run in runs:
                seeded.update(run)
                seeded.flush()
            parts = tuple(Part(term.number) for term in seeded.terms())
            if LEAST_PARTS <= len(parts) == len(runs) <= MAX_PARTS:
                yield parts, seeded.to_bytes(), stride


def _lexicon(stride: int, noise: float) -> Lexicon:
    shortest, longest = (steps * stride for steps in SEGMENT_STEPS)
    return Lexicon(shortest, longest, 2 * MAX_PARTS, 2, noise=noise, stride=stride, recall=0)


def _typical_runs(frames: Floats, stride: int, noise: float) -> list[Floats]:
    """The inside of the median run of each term that comes in level runs, or none if few do."""
    runs: dict[int, list[Floats]] = defaultdict(list)
    for term, group in groupby(_lexicon(stride, noise).update(frames), lambda one: one.term):
        if len(segments := list(group)) > PART_SEGMENTS:
            run = frames[segments[0].start : segments[-1].end]
            first, second = np.array_split(run[:, 0], 2)
            if abs(first.mean(dtype=float) - second.mean(dtype=float)) < noise:
                runs[term].append(run)
    kept = [found for found in runs.values() if len(found) > 1]
    if sum(len(run) for found in kept for run in found) < SETTLED_SHARE * len(frames):
        return []
    edge = SEGMENT_STEPS[0] * stride
    typical: list[Floats] = []
    for found in sorted(kept, key=len, reverse=True):
        run = sorted(found, key=lambda run: run.mean())[len(found) // 2][edge:-edge]
        apart = (np.linalg.norm(run.mean(axis=0) - other.mean(axis=0)) for other in typical)
        if all(distance > DISTINCT_NOISES * noise for distance in apart):
            typical.append(run)
    return typical


def _regular(bare: Parts, stretches: list[Floats], stride: int) -> Parts | None:
    lengths, changes = _visits(bare, stretches, with_ends=False)
    count = len(bare.parts)
    visits = [lengths[index] for index in range(count)]
    if (
        min(map(len, visits)) < LEAST_VISITS
        or min(map(min, visits)) < LEAST_VISIT_SEGMENTS * SEGMENT_STEPS[1] * stride
        or list(changes.values()).count(1) > MOST_SINGLE_SHARE * changes.total()
        or len(changes) > MOST_ALLOWED_SHARE * count * (count - 1)
    ):
        return None
    ends = _visits(bare, stretches, with_ends=True)[0]
    parts = tuple(
        Part(
            part.term,
            _followers(index, changes),
            _limit(ends[index]) if max(ends[index]) <= REGULAR_RATIO * min(visits[index]) else 0,
        )
        for index, part in enumerate(bare.parts)
    )
    hold = int(np.median(np.concatenate(visits)))
    return replace(bare, parts=parts, hold=min(hold, MOST_FRAMES))


def _visits(parts: Parts, stretches: list[Floats], *, with_ends: bool) -> tuple[Lengths, Changes]:
    """Each part's lengths, with or without those that a stretch cuts short, and each change."""
    lengths: Lengths = defaultdict(list)
    changes: Changes = Counter()
    for found in map(parts.replay, stretches):
        edges = np.flatnonzero(np.diff(found, prepend=MAX_PARTS, append=MAX_PARTS)).tolist()
        visits = [(int(found[start]), end - start) for start, end in pairwise(edges)]
        changes.update(pairwise(part for part, _ in visits))
        for part, length in visits if with_ends else visits[1:-1]:
            lengths[part].append(length)
    return lengths, changes


def _followers(part: int, changes: Changes) -> int:
    return sum(1 << after for before, after in changes if before == part)


def _limit(lengths: list[int]) -> int:
    return min(int(OVERDUE_RATIO * max(lengths, default=0)), MOST_FRAMES)
