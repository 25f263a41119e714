"""Algorithm 1 of Yeh et al.: add the motif that the dictionary describes worst, and repeat.

That rule passes over any window whose nearest neighbour is no better than the dictionary, so e_max
stalls. Every third pick therefore takes the window that is described worst.

A dictionary with room for only a few elements cannot afford a poor pick, nor a phase of the cycle
that falls between two elements. For those, longer elements that are each picked by trial compete
with the paper's.
"""

import bisect
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import cycle, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgelex._core.base import Floats
from edgelex._core.scorer import DictionaryScorer
from edgelex._windows import Doubles
from edgelex_tools.join.material import Pool, Span
from edgelex_tools.join.selection import Goal, Selection, holder, with_context

_PAPER_CONTEXT = 1.5
_WORST_EVERY = 3

# Chosen on MIT-BIH at a space saving of 99%, with windows of 100 and 256 samples.
_FEW_ELEMENTS = 16
_TRIAL_CONTEXTS = (2, 3)
_TRIALS = 12
_PROBE_WINDOWS = 1500  # In each of _TRIALS places.


class Survey(NamedTuple):
    """What the self-join tells of each window of a pool."""

    pool: Pool
    profile: Doubles  # NaN for a window that is not to be learned.
    is_rare: NDArray[np.bool_]


class Choice(NamedTuple):
    """Elements, with the largest and the root-mean-square error that they leave in the pool."""

    spans: list[Span]
    max_error: float
    typical_error: float


class _Growth:
    """One run of the greedy loop."""

    def __init__(self, goal: Goal, survey: Survey, pieces: Sequence[Span], length: int) -> None:
        self._goal = goal
        self._survey = survey
        self._pool = survey.pool
        self._pieces = pieces
        self._length = length
        self._farthest = 2 * float(np.sqrt(goal.window))
        self._counts = ~np.isnan(survey.profile)
        self._cost = np.fmin(survey.profile, self._farthest).astype(np.float32)
        self._error: Floats = np.where(self._counts, 2 * self._farthest, 0).astype(np.float32)

    def _core(self, start: int) -> tuple[Span, Span]:
        """The pool's window at `start`, and the piece of the data that holds it."""
        core = self._pool.origin(start, start + self._goal.window)
        return core, holder(self._pieces, core)

    def _cover(self, spans: Sequence[Span]) -> None:
        scores = self._pool.scores(self._goal.dictionary(spans), self._goal.threads)
        np.fmin(self._error, scores, out=self._error)

    def _papers_pick(self, candidates: np.ndarray) -> int:
        return int(np.argmin(np.where(candidates, self._cost - self._error, np.inf)))

    def _worst_pick(self, candidates: np.ndarray) -> int:
        """Rare material is not sought out: it is more likely a fault than a kind of normal."""
        usual = candidates & ~self._survey.is_rare
        if not usual.any():
            return self._papers_pick(candidates)
        return int(np.argmax(np.where(usual, self._error, 0)))

    @cached_property
    def _probe(self) -> tuple[Floats, np.ndarray, np.ndarray]:
        """Slices of the pool end to end; their windows' starts there, and in the pool."""
        window, count = self._goal.window, len(self._error)
        stride = max(count // _TRIALS + 1, _PROBE_WINDOWS)
        starts = np.flatnonzero(np.arange(count) % stride < _PROBE_WINDOWS)
        samples = np.flatnonzero(np.arange(count + window - 1) % stride < _PROBE_WINDOWS + window)
        return self._pool.series[samples], np.searchsorted(samples, starts), starts

    def _squares_after(self, start: int) -> float:
        """The squared error that the element around `start` would leave, on part of the pool."""
        series, in_probe, in_pool = self._probe
        dictionary = self._goal.dictionary([with_context(*self._core(start), self._length)])
        scores = DictionaryScorer(dictionary).update(series)[in_probe + self._goal.window - 1]
        return float(np.square(np.fmin(self._error[in_pool], scores), dtype=np.float64).sum())

    def _pick_by_trial(self, candidates: np.ndarray) -> int:
        """Each part of the pool offers the element whose windows the paper would rank highest."""
        reach = (self._length - self._goal.window) // 2
        worth = np.pad(np.maximum(self._error - self._cost, 0), (reach + 1, reach))
        sums = np.cumsum(worth, dtype=np.float64)
        worth = np.where(candidates, sums[2 * reach + 1 :] - sums[: -2 * reach - 1], -np.inf)
        size = len(worth) // _TRIALS + 1
        offers = [at + int(np.argmax(worth[at : at + size])) for at in range(0, len(worth), size)]
        return min((start for start in offers if candidates[start]), key=self._squares_after)

    def _rules(self, by_trial: bool) -> Iterator[Callable[[np.ndarray], int]]:
        if by_trial:
            return repeat(self._pick_by_trial)
        if self._goal.context is not None:
            return repeat(self._papers_pick)
        return cycle([*[self._papers_pick] * (_WORST_EVERY - 1), self._worst_pick])

    def run(self, selection: Selection, by_trial: bool, advance: Callable[[float], None]) -> Choice:
        """Adds to `selection` until the goal is met."""
        goal, is_open, done = self._goal, self._counts.copy(), 0.0
        rules = self._rules(by_trial)
        if selection.spans:
            self._cover(selection.spans)
        while (candidates := is_open & (self._error > goal.max_error)).any():
            best = next(rules)(candidates)
            gained = selection.add(*self._core(best), self._length)
            if gained is None:
                break
            self._cover([gained])
            is_open[best] = False
            # The paper's exclusion zone is a last resort, not a ban: an error limit may need it.
            zone = slice(max(0, best - goal.window // 2), best + goal.window // 2 + 1)
            self._cost[zone] += 4 * self._farthest
            nearness = goal.max_error / max(float(self._error.max()), goal.max_error, 1e-9)
            done = max(done, selection.share(selection.spans), nearness)
            advance(done)
        typical = np.sqrt(np.mean(np.square(self._error[self._counts], dtype=np.float64)))
        return Choice(selection.spans, float(self._error.max()), float(typical))


def _even_length(goal: Goal, context: float) -> int:
    """The length near `context` windows at which a whole number of elements fills the limit."""
    count = max(1, int(1 / goal.share([round(context * goal.window)]) + 0.3))
    lengths = range(goal.window, round(2 * context * goal.window))
    fitting = bisect.bisect_right(lengths, 1, key=lambda length: goal.share([length] * count))
    return lengths[max(fitting - 1, 0)]


def choose(
    goal: Goal,
    survey: Survey,
    pieces: Sequence[Span],
    kept: Sequence[Span],
    advance: Callable[[float], None],
) -> Choice:
    """Adds elements from the surveyed pool to those `kept`. `pieces` is all the data."""
    length = int((goal.context or _PAPER_CONTEXT) * goal.window)
    plans = [(length, False)]
    if goal.context is None and _FEW_ELEMENTS * goal.share([length]) > 1:
        lengths = {_even_length(goal, context) for context in _TRIAL_CONTEXTS}
        plans += [(length, True) for length in sorted(lengths)]
    choices: list[Choice] = []
    for length, by_trial in plans:
        growth = _Growth(goal, survey, pieces, length)
        choices.append(
            growth.run(
                Selection(goal, kept),
                by_trial,
                lambda fraction: advance((len(choices) + fraction) / len(plans)),
            )
        )
    return min(choices, key=lambda choice: choice.max_error * choice.typical_error)
