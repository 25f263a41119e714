"""Pattern correlation (section 5.3): a state of one series that another's follows at a delay."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from edgelex.arguments import whole_number
from edgelex.arrays.frames import Indices
from edgelex_tools.series.gaps import Floats

from .hmm import PatternHmm
from .lines import flat_slope
from .shared_delay import shared_delay

SIGNIFICANCE = 0.002  # For all the pairs of states, delays and tolerances together.
_FEWEST_MATCHES = 4
_TOLERANCES = (1 / 16, 1 / 8, 1 / 4)  # Of the usual line's length.
_USUAL_DELAY_LINES = 20
_FAR_DELAYS = 8  # Delays out to this many times the longest show what chance gives.
_MOST_MATCHED = 2000  # The paper's matching is quadratic, so it sees this many visits.
# One cause links many pairs: the end of a ramp follows a burst as surely as its start does. So the
# evidence for two states that go the same way counts most, and for a flat one least.
_PREFERENCE = {1: 1.0, -1: 0.8, 0: 0.6}

Pattern = tuple[int, ...]


class _Peak(NamedTuple):
    rank: float
    log_p: float
    first: Pattern
    second: Pattern
    delay: int
    tolerance: int
    expected: float


@dataclass(frozen=True)
class Link:
    """The second series enters `second` `delay` samples after the first enters `first`.

    Each of the two is one state, or all the states that rise, that fall or that are flat.
    """

    first: Pattern
    second: Pattern
    delay: int  #: negative if the second series leads
    tolerance: int  #: a match lies within this many samples of the delay
    matches: int
    visits: int  #: to `first`
    expected: float  #: the matches that chance gives
    p_value: float  #: an upper estimate, allowing for every pair and delay that was tried
    distance: float  #: the paper's GC once the delay is taken out; 0 is perfect


def correlate_states(
    first: PatternHmm, second: PatternHmm, *, max_delay: int | None = None
) -> list[Link]:
    """The best link of each state of `first`, where it beats chance. Strongest first.

    The two series must start together and share a rate. No delay beyond a quarter of the shorter
    one is tried, since the rest is needed to measure chance.
    """
    span = min(len(first.labels), len(second.labels))
    usual = float(np.median([line.end - line.start for line in first.lines + second.lines]))
    if max_delay is None:
        max_delay = min(span // 8, round(_USUAL_DELAY_LINES * usual))
    max_delay = min(whole_number("The longest delay", max_delay, 0, 2**62), span // 4)
    pairs = _Pairs(first, second, span, max_delay, usual)
    # Two tests, so each has half of the allowance.
    delay, way, pooled = shared_delay(first, second, span, max_delay, usual)
    found = [(peak, 2 * pairs.tries * math.exp(peak.log_p)) for peak in pairs.peaks()]
    if 2 * pooled < SIGNIFICANCE:
        found += [(peak, 2 * pooled) for peak in pairs.witnesses(delay, way)[:1]]
    links: list[Link] = []
    for peak, p_value in found:
        if p_value < SIGNIFICANCE and not any(set(peak.first) & set(n.first) for n in links):
            links.append(pairs.link(peak, p_value))
    return links


class _Pairs:
    """Every pattern of one series against every pattern of another."""

    def __init__(
        self, first: PatternHmm, second: PatternHmm, span: int, max_delay: int, usual: float
    ) -> None:
        self._span, self._max_delay = span, max_delay
        self._reach = min(round(_FAR_DELAYS * max(max_delay, 4 * usual)), (span - 1) // 2)
        widths = sorted({max(1, round(share * usual)) for share in _TOLERANCES})
        self._tolerances = [width for width in widths if max_delay + 4 * width < self._reach]
        self._leaders, self._followers = _visits(first, span), _visits(second, span)
        self._ways = _ways(first), _ways(second)
        delays = sum(1 + 2 * max_delay / width for width in self._tolerances)
        self.tries = len(self._leaders) * len(self._followers) * delays

    def peaks(self, delay: int | None = None) -> list[_Peak]:
        """Each pair at its own best delay, or at the one given. Most telling first."""
        peaks = []
        for one, other in product(self._leaders, self._followers):
            onsets = self._leaders[one][:, 0], self._followers[other][:, 0]
            counts = _delay_counts(*onsets, self._span, self._reach)
            weight = _PREFERENCE[self._ways[0][one[0]] * self._ways[1][other[0]]]
            for width in self._tolerances:
                log_p, best, expected = _best_delay(counts, self._max_delay, width, delay)
                peaks.append(_Peak(weight * log_p, log_p, one, other, best, width, expected))
        return sorted(peaks)

    def witnesses(self, delay: int, way: int) -> list[_Peak]:
        """The pairs that show a delay found otherwise: first those that go that way, and often."""

        def doubt(peak: _Peak) -> tuple[bool, bool]:
            ways = self._ways[0][peak.first[0]] * self._ways[1][peak.second[0]]
            return ways != way, peak.expected < 1

        return [peak._replace(delay=delay) for peak in sorted(self.peaks(delay), key=doubt)]

    def link(self, peak: _Peak, p_value: float) -> Link:
        due, follows = self._leaders[peak.first] + peak.delay, self._followers[peak.second]
        return Link(
            peak.first,
            peak.second,
            peak.delay,
            peak.tolerance,
            matches=_matches(due[:, 0], follows[:, 0], peak.tolerance),
            visits=len(due),
            expected=peak.expected,
            p_value=p_value,
            distance=general_correlation(due.mean(axis=1), follows.mean(axis=1)),
        )


def _matches(due: Indices, onsets: Indices, tolerance: int) -> int:
    after = np.searchsorted(onsets, due + tolerance, side="right")
    return int(np.sum(after > np.searchsorted(onsets, due - tolerance)))


def general_correlation(first: Floats, second: Floats) -> float:
    """The paper's GC of two rising lists of times: g, the least mean squared gap, over f."""
    if min(len(first), len(second)) > _MOST_MATCHED:
        until = max(first[_MOST_MATCHED], second[_MOST_MATCHED])
        first, second = first[first < until], second[second < until]
    few, many = sorted((first, second), key=len)
    least = np.zeros(len(many) - len(few) + 1)  # By the number of `many` passed over so far.
    for index, time in enumerate(few):
        least = np.minimum.accumulate(least + (many[index : index + len(least)] - time) ** 2)
    return float(least[-1] / len(few) * len(many) / len(few))


def _ways(hmm: PatternHmm) -> Floats:
    """For each state: -1 if it falls, 0 if it is flat, 1 if it rises."""
    flat = flat_slope(np.array([line.slope for line in hmm.lines]))
    return np.array([np.sign(state.slope) * (abs(state.slope) > flat) for state in hmm.states])


def _visits(hmm: PatternHmm, span: int) -> dict[Pattern, Indices]:
    """The [start, end) of each visit to each common pattern, leaving out those begun in a gap."""
    starts, ends, states = np.array([(line.start, line.end, line.state) for line in hmm.lines]).T
    joined = starts[1:] == ends[:-1]
    ways = _ways(hmm)
    patterns = [tuple(np.flatnonzero(ways == way).tolist()) for way in (-1, 0, 1)]
    visits = {}
    for pattern in [*patterns, *((state,) for state in range(len(ways)))]:
        inside = np.isin(states, pattern)
        goes_on = inside[1:] & inside[:-1] & joined
        first, last = inside & np.append(True, ~goes_on), inside & np.append(~goes_on, True)
        seen = (np.append(False, joined) & (starts < span))[first]
        visits[pattern] = np.column_stack([starts[first], ends[last]])[seen]
    return {pattern: spans for pattern, spans in visits.items() if len(spans) >= _FEWEST_MATCHES}


def _delay_counts(leads: Indices, follows: Indices, span: int, reach: int) -> Indices:
    """How many pairs of onsets lie each delay apart, from -reach to reach, in circular time."""
    around = np.concatenate([follows - span, follows, follows + span])
    low, high = np.searchsorted(around, leads - reach), np.searchsorted(around, leads + reach + 1)
    counts = np.zeros(2 * reach + 1, dtype=np.int64)
    for offset in range(int(np.max(high - low))):
        more = low + offset < high
        np.add.at(counts, around[low[more] + offset] - leads[more] + reach, 1)
    return counts


def _best_delay(
    counts: Indices, max_delay: int, tolerance: int, given: int | None
) -> tuple[float, int, float]:
    """The log of the chance of the best (or given) delay's count, that delay, and the usual count.

    Chance is measured at the delays too long to be a link. Two unrelated series with one period
    match as well there, so a shared rhythm is not taken for a link.
    """
    width = 2 * tolerance + 1
    totals = np.cumsum(np.append(0, counts))
    sums = totals[width:] - totals[:-width]
    delays = np.arange(len(sums)) - len(sums) // 2
    far = sums[np.abs(delays) > max_delay + width]
    tried = np.abs(delays) <= max_delay if given is None else delays == given
    peak = int(np.argmax(np.where(tried, sums, -1)))
    count, expected = int(sums[peak]), max(float(far.mean()), 1 / len(far))
    if count <= (max(far.max(), _FEWEST_MATCHES - 1) if given is None else expected):
        return 0.0, int(delays[peak]), expected
    # Chernoff's bound for a Poisson count, widened by how much more the far counts vary.
    surprise = count * math.log(count / expected) - count + expected
    offset = np.average(np.arange(width) - tolerance, weights=counts[peak : peak + width])
    delay = int(np.clip(round(delays[peak] + offset), -max_delay, max_delay))
    return -surprise / max(1.0, far.var() / expected), delay, expected


def pattern_text(hmm: PatternHmm, pattern: Pattern) -> str:
    """A pattern for people. States are numbered by slope, so those that go one way are a range."""
    way = ("falling", "flat", "rising")[int(_ways(hmm)[pattern[0]]) + 1]
    numbers = f"state {pattern[0]}" if len(pattern) == 1 else f"states {pattern[0]}-{pattern[-1]}"
    return f"{way} {numbers}"
