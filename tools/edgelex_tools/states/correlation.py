"""Pattern correlation (section 5.3): a state of one series that another's follows at a delay."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from edgelex._core.base import whole_number
from edgelex._core.lines import Indices

from .._series import Floats
from .hmm import PatternHmm

SIGNIFICANCE = 0.01  # For all the pairs of states, delays and tolerances together.
_FEWEST_MATCHES = 4
_TOLERANCES = (1 / 16, 1 / 8, 1 / 4)  # Of the usual line's length.
_USUAL_DELAY_LINES = 20
_FAR_DELAYS = 8  # Delays out to this many times the longest show what chance gives.
_MOST_MATCHED = 2000  # The paper's matching is quadratic, so it sees this many visits.


@dataclass(frozen=True)
class Link:
    """State `second` of the second series begins `delay` samples after state `first` begins."""

    first: int
    second: int
    delay: int  #: negative if the second series leads
    tolerance: int  #: a match lies within this many samples of the delay
    matches: int
    visits: int  #: to state `first`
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
    reach = min(round(_FAR_DELAYS * max(max_delay, 4 * usual)), (span - 1) // 2)
    tolerances = sorted({max(1, round(share * usual)) for share in _TOLERANCES})
    tolerances = [width for width in tolerances if max_delay + 4 * width < reach]
    onsets = _onsets(first, span), _onsets(second, span)
    tries = len(onsets[0]) * len(onsets[1]) * sum(1 + 2 * max_delay / w for w in tolerances)
    best: dict[int, tuple[float, int, int, int, float]] = {}
    for (one, leads), (other, follows) in product(onsets[0].items(), onsets[1].items()):
        counts = _delay_counts(leads, follows, span, reach)
        for tolerance in tolerances:
            log_p, delay, expected = _best_delay(counts, max_delay, tolerance)
            if log_p + math.log(tries) < math.log(SIGNIFICANCE):
                found = (log_p, other, delay, tolerance, expected)
                best[one] = min(best.get(one, found), found)
    links = []
    for one, (log_p, other, delay, tolerance, expected) in sorted(best.items(), key=lambda i: i[1]):
        due, follows = onsets[0][one] + delay, onsets[1][other]
        met = np.searchsorted(follows, due + tolerance, "right") > np.searchsorted(
            follows, due - tolerance
        )
        distance = general_correlation(
            _centres(first, one, span) + delay, _centres(second, other, span)
        )
        odds = expected, tries * math.exp(log_p)
        links.append(Link(one, other, delay, tolerance, int(met.sum()), len(due), *odds, distance))
    return links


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


def _onsets(hmm: PatternHmm, span: int) -> dict[int, Indices]:
    """When each common state begins. A line that starts at a gap began at some unknown time."""
    starts, ends, states = np.array([(line.start, line.end, line.state) for line in hmm.lines]).T
    seen = np.append(False, starts[1:] == ends[:-1]) & (starts < span)
    onsets = {state: starts[seen & (states == state)] for state in range(len(hmm.states))}
    return {state: times for state, times in onsets.items() if len(times) >= _FEWEST_MATCHES}


def _centres(hmm: PatternHmm, state: int, span: int) -> Floats:
    visits = [line for line in hmm.lines if line.state == state and line.start < span]
    return np.array([(line.start + line.end - 1) / 2 for line in visits])


def _delay_counts(leads: Indices, follows: Indices, span: int, reach: int) -> Indices:
    """How many pairs of onsets lie each delay apart, from -reach to reach, in circular time."""
    around = np.concatenate([follows - span, follows, follows + span])
    low, high = np.searchsorted(around, leads - reach), np.searchsorted(around, leads + reach + 1)
    counts = np.zeros(2 * reach + 1, dtype=np.int64)
    for offset in range(int(np.max(high - low))):
        more = low + offset < high
        np.add.at(counts, around[low[more] + offset] - leads[more] + reach, 1)
    return counts


def _best_delay(counts: Indices, max_delay: int, tolerance: int) -> tuple[float, int, float]:
    """The log of the chance of the best delay's count, that delay, and the count expected.

    Chance is measured at the delays too long to be a link. Two unrelated series with one period
    match as well there, so a shared rhythm is not taken for a link.
    """
    width = 2 * tolerance + 1
    totals = np.cumsum(np.append(0, counts))
    sums = totals[width:] - totals[:-width]
    delays = np.arange(len(sums)) - len(sums) // 2
    far = sums[np.abs(delays) > max_delay + width]
    peak = int(np.argmax(np.where(np.abs(delays) <= max_delay, sums, -1)))
    count, expected = int(sums[peak]), max(float(far.mean()), 1 / len(far))
    if count < _FEWEST_MATCHES or count <= far.max():
        return 0.0, 0, expected
    # Chernoff's bound for a Poisson count, widened by how much more the far counts vary.
    log_p = -(count * math.log(count / expected) - count + expected) / max(
        1.0, far.var() / expected
    )
    offset = np.average(np.arange(width) - tolerance, weights=counts[peak : peak + width])
    return log_p, int(np.clip(round(delays[peak] + offset), -max_delay, max_delay)), expected
