"""Algorithm 1 of Yeh et al.: add the motif that the dictionary describes worst, and repeat.

Two rules stand beside the paper's, unless the caller fixes the context. Its short elements can
leave a phase of the commonest cycle between them, so the first elements are longer, and each is
the one of several that lowers the typical error most. And it passes over any window whose nearest
neighbour is no better than the dictionary, so that e_max stalls: every third pick takes the window
that is described worst.
"""

import bisect
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgelex import DictionaryScorer
from edgelex.arrays.frames import Doubles, Floats
from edgelex_tools.dictionary.material import Pool, Span
from edgelex_tools.dictionary.selection import Goal, Selection, holder, with_context
from edgelex_tools.dictionary.self_join import windows_holding

_PAPER_CONTEXT = 1.5
_WORST_EVERY = 3

# Chosen on MIT-BIH at a space saving of 99%, with windows of 100 and 256 samples.
_TRIAL_CONTEXT = 3
_TRIALS = 12
_PROBE_WINDOWS = 1500  # In each of _TRIALS places.
_TRIAL_GAIN = 0.03  # Trials go on while each takes this share off the typical error.

# With room for fewer of the paper's elements than this, several plans compete.
_FEW_ELEMENTS = 16
_TIGHT_CONTEXTS = (2, 3)

_Rule = Callable[[np.ndarray, int], int]  # From the candidates and an element's length, a window.


class Survey(NamedTuple):
    """What the self-join tells of each window of a pool."""

    pool: Pool
    profile: Doubles  # NaN for a window that is not to be learned.
    is_rare: NDArray[np.bool_]
    is_fair: NDArray[np.bool_]  # In the pool as part of an even sample, not for being odd.


class Choice(NamedTuple):
    """Elements, with the largest and the root-mean-square error that they leave in the pool."""

    spans: list[Span]
    max_error: float
    typical_error: float


class _Growth:
    """One run of the greedy loop."""

    def __init__(
        self,
        goal: Goal,
        survey: Survey,
        pieces: Sequence[Span],
        kept: Sequence[Span],
        advance: Callable[[float], None],
    ) -> None:
        self._goal = goal
        self._survey = survey
        self._pieces = pieces
        self._selection = Selection(goal, kept)
        self._advance = advance
        self._done = 0.0
        self._farthest = 2 * float(np.sqrt(goal.window))
        self._is_open = ~np.isnan(survey.profile)
        fair = self._is_open & survey.is_fair
        self._fair = np.flatnonzero(fair if fair.any() else self._is_open)
        self._cost = np.fmin(survey.profile, self._farthest).astype(np.float32)
        self._error: Floats = np.where(self._is_open, 2 * self._farthest, 0).astype(np.float32)
        if kept:
            self._cover(kept)

    def _core(self, start: int) -> tuple[Span, Span]:
        """The pool's window at `start`, and the piece of the data that holds it."""
        core = self._survey.pool.origin(start, start + self._goal.window)
        return core, holder(self._pieces, core)

    def _cover(self, spans: Sequence[Span]) -> None:
        scores = self._survey.pool.scores(self._goal.dictionary(spans), self._goal.threads)
        np.fmin(self._error, scores, out=self._error)

    def _papers_pick(self, candidates: np.ndarray, length: int) -> int:
        return int(np.argmin(np.where(candidates, self._cost - self._error, np.inf)))

    def _worst_pick(self, candidates: np.ndarray, length: int) -> int:
        """Rare material is not sought out: it is more likely a fault than a kind of normal."""
        usual = candidates & ~self._survey.is_rare
        if not usual.any():
            return self._papers_pick(candidates, length)
        return int(np.argmax(np.where(usual, self._error, 0)))

    @cached_property
    def _probe(self) -> tuple[Floats, np.ndarray, np.ndarray]:
        """Slices of the pool end to end, their windows' ends in them, and starts in the pool."""
        stride = max(len(self._fair) // _TRIALS + 1, _PROBE_WINDOWS)
        starts = self._fair[np.arange(len(self._fair)) % stride < _PROBE_WINDOWS]
        series, window = self._survey.pool.series, self._goal.window
        is_start = np.zeros(len(series) + window - 1, bool)
        is_start[starts + window - 1] = True
        samples = np.flatnonzero(windows_holding(is_start, window))
        return series[samples], np.searchsorted(samples, starts) + window - 1, starts

    def _squares_after(self, start: int, length: int) -> float:
        """The squared error that the element around `start` would leave, on part of the pool."""
        series, ends, starts = self._probe
        dictionary = self._goal.dictionary([with_context(*self._core(start), length)])
        scores = DictionaryScorer(dictionary).update(series)[ends]
        return float(np.square(np.fmin(self._error[starts], scores), dtype=np.float64).sum())

    def _pick_by_trial(self, candidates: np.ndarray, length: int) -> int:
        """Each part of the pool offers the element whose windows the paper would rank highest."""
        reach = (length - self._goal.window) // 2
        worth = np.maximum(self._error - self._cost, 0) * self._survey.is_fair
        sums = np.cumsum(np.pad(worth, (reach + 1, reach)), dtype=np.float64)
        worth = np.where(candidates, sums[2 * reach + 1 :] - sums[: -2 * reach - 1], -np.inf)
        size = len(worth) // _TRIALS + 1
        offers = [at + int(np.argmax(worth[at : at + size])) for at in range(0, len(worth), size)]
        return min(
            (start for start in offers if candidates[start]),
            key=lambda start: self._squares_after(start, length),
        )

    def _add(self, rule: _Rule, length: int) -> bool:
        """Adds an element, unless the goal is met."""
        goal = self._goal
        candidates = self._is_open & (self._error > goal.max_error)
        if not candidates.any():
            return False
        best = rule(candidates, length)
        gained = self._selection.add(*self._core(best), length)
        if gained is None:
            return False
        self._cover([gained])
        self._is_open[best] = False
        # The paper's exclusion zone is a last resort, not a ban: an error limit may need it.
        self._cost[max(0, best - goal.window // 2) : best + goal.window // 2 + 1] += (
            4 * self._farthest
        )
        nearness = goal.max_error / max(float(self._error.max()), goal.max_error, 1e-9)
        self._done = max(self._done, self._selection.share(self._selection.spans), nearness)
        self._advance(self._done)
        return True

    def _typical_error(self) -> float:
        return float(np.sqrt(np.mean(np.square(self._error[self._fair], dtype=np.float64))))

    def add_by_trial(self, length: int, least_gain: float) -> None:
        """Adds elements until the goal is met, or one takes too small a share off the error."""
        before = self._typical_error()
        while self._add(self._pick_by_trial, length):
            after = self._typical_error()
            if after > (1 - least_gain) * before:
                return
            before = after

    def finish(self) -> Choice:
        """Adds the paper's elements until the goal is met."""
        goal = self._goal
        rules: list[_Rule] = [self._papers_pick]
        if goal.context is None:
            rules = [*rules * (_WORST_EVERY - 1), self._worst_pick]
        for rule in cycle(rules):
            if not self._add(rule, _papers_length(goal)):
                break
        return Choice(self._selection.spans, float(self._error.max()), self._typical_error())


def _papers_length(goal: Goal) -> int:
    return int((goal.context or _PAPER_CONTEXT) * goal.window)


def _even_length(goal: Goal, context: float) -> int:
    """The length near `context` windows at which a whole number of elements fills the limit."""
    count = max(1, int(1 / goal.share([round(context * goal.window)]) + 0.3))
    lengths = range(goal.window, round(2 * context * goal.window))
    fitting = bisect.bisect_right(lengths, 1.0, key=lambda length: goal.share([length] * count))
    return lengths[max(fitting - 1, 0)]


def _plans(goal: Goal) -> list[tuple[int, float] | None]:
    """For each run, the length and least gain of the elements that it first picks by trial."""
    if goal.context is not None:
        return [None]
    if _FEW_ELEMENTS * goal.share([_papers_length(goal)]) <= 1:
        return [(_TRIAL_CONTEXT * goal.window, _TRIAL_GAIN)]
    lengths = {_even_length(goal, context) for context in _TIGHT_CONTEXTS}
    return [None, *((length, 0.0) for length in sorted(lengths))]


def choose(
    goal: Goal,
    survey: Survey,
    pieces: Sequence[Span],
    kept: Sequence[Span],
    advance: Callable[[float], None],
) -> Choice:
    """Adds elements from the surveyed pool to those `kept`. `pieces` is all the data."""
    plans = [None] if kept else _plans(goal)
    choices: list[Choice] = []
    for plan in plans:
        growth = _Growth(
            goal, survey, pieces, kept, lambda done: advance((len(choices) + done) / len(plans))
        )
        if plan:
            growth.add_by_trial(*plan)
        choices.append(growth.finish())
    return min(choices, key=lambda choice: choice.max_error * choice.typical_error)
