"""Algorithm 1 of Yeh et al.: add the motif that the dictionary describes worst, and repeat."""

import bisect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edgelex._core.dictionary import Dictionary
from edgelex._packing import cut_strips, packed_size
from edgelex._windows import Doubles
from edgelex_tools.join.material import Pool, Span, Stretches, merged, read


@dataclass(frozen=True)
class Goal:
    """What to learn, and when to stop. An unused size limit is infinite, and error limit 0."""

    stretches: Stretches
    window: int
    noise_floor: float
    max_samples: float
    max_bytes: float
    max_error: float
    threads: int

    @property
    def element_length(self) -> int:
        """A window and its context: the paper's factor of 1.5."""
        return self.window + self.window // 2

    def dictionary(self, spans: Iterable[Span]) -> Dictionary:
        """The dictionary whose elements are `spans`."""
        elements = [read(self.stretches, span) for span in spans]
        return Dictionary(elements, self.window, self.noise_floor)


class Selection:
    """The elements chosen so far. Those that overlap are one element, as in the paper."""

    def __init__(self, goal: Goal) -> None:
        self.spans: list[Span] = []
        self._goal = goal
        self._strips: dict[Span, int] = {}

    def fill(self, spans: Sequence[Span]) -> float:
        """The share of the size limit that `spans` take."""
        goal = self._goal
        samples = sum(span.length for span in spans)
        positions = samples - len(spans) * (goal.window - 1)
        least = packed_size(goal.window, len(spans), positions)
        if least > goal.max_bytes or goal.max_bytes == np.inf:
            return max(samples / goal.max_samples, least / goal.max_bytes)
        strips = sum(map(self._strip_count, spans))
        return packed_size(goal.window, strips, positions) / goal.max_bytes

    def _strip_count(self, span: Span) -> int:
        if span not in self._strips:
            goal = self._goal
            element = read(goal.stretches, span).astype(np.float64)
            self._strips[span] = len(cut_strips(element, goal.window, goal.noise_floor))
        return self._strips[span]

    def add(self, core: Span, piece: Span) -> Span | None:
        """Adds the window `core`, with as much context from `piece` as fits, if any does.

        Returns samples that hold every window which the dictionary gained.
        """
        window = self._goal.window
        context = min(self._goal.element_length, piece.length) - window
        for extra in sorted({context * quarters // 4 for quarters in range(5)}, reverse=True):
            start = min(max(core.start - extra // 2, piece.start), piece.end - window - extra)
            new = Span(core.stretch, start, start + window + extra)
            spans = merged([*self.spans, new])
            if self.fill(spans) <= 1:
                self.spans = spans
                whole = holder(spans, new)
                start, end = new.start - window + 1, new.end + window - 1
                return Span(new.stretch, max(start, whole.start), min(end, whole.end))
        return None


def holder(spans: Sequence[Span], part: Span) -> Span:
    """The one of the ordered `spans` that holds `part`."""
    return spans[bisect.bisect_right(spans, part[:2], key=lambda span: span[:2]) - 1]


def grow(
    selection: Selection,
    goal: Goal,
    pool: Pool,
    profile: Doubles,
    pieces: Sequence[Span],
    advance: Callable[[float], None],
) -> float:
    """Adds windows of `pool` until the goal is met, and returns the largest error left in it.

    `profile` is the pool's self-join, with NaN for windows that are not to be learned.
    """
    farthest = 2 * np.sqrt(goal.window)
    is_open = ~np.isnan(profile)
    cost = np.minimum(profile, farthest)
    covered = np.where(is_open, np.float32(2 * farthest), np.float32(0))
    if selection.spans:
        np.fmin(covered, pool.scores(goal.dictionary(selection.spans), goal.threads), out=covered)
    done = 0.0
    while (candidates := is_open & (covered > goal.max_error)).any():
        best = int(np.argmin(np.where(candidates, cost - covered, np.inf)))
        core = pool.origin(best, best + goal.window)
        gained = selection.add(core, holder(pieces, core))
        if gained is None:
            break
        np.fmin(covered, pool.scores(goal.dictionary([gained]), goal.threads), out=covered)
        is_open[best] = False
        # The paper's exclusion zone is a last resort, not a ban: an error limit may need it.
        cost[max(0, best - goal.window // 2) : best + goal.window // 2 + 1] += 4 * farthest
        nearness = goal.max_error / max(float(covered.max()), goal.max_error, 1e-9)
        done = max(done, selection.fill(selection.spans), nearness)
        advance(done)
    return float(covered.max())
