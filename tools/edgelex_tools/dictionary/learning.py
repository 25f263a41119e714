"""Learns a dictionary from normal data: exactly when it is short, and by rounds when it is long."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edgelex import Dictionary
from edgelex.arguments import non_negative, whole_number
from edgelex.errors import InputError
from edgelex.host.limits import checked_window
from edgelex_tools.dictionary.greedy import Survey, choose
from edgelex_tools.dictionary.material import (
    CHUNK,
    Pool,
    Span,
    as_stretches,
    cut_up,
    merged,
    span_scores,
    whole_pieces,
    without,
)
from edgelex_tools.dictionary.rare import far_exclusion, rare_spans
from edgelex_tools.dictionary.selection import Goal, Selection
from edgelex_tools.dictionary.self_join import self_join, windows_holding
from edgelex_tools.dictionary.threads import in_threads, thread_count
from edgelex_tools.progress import Progress, no_progress

DEFAULT_BUDGET_BYTES = 64 * 1024

# The longest input for the exact method, whose self-join then takes a few seconds.
EXACT_SAMPLES = 200_000

# A long input is sampled evenly, in blocks of a few windows, and each round adds the blocks that
# the last round's dictionary described worst.
_BLOCK_WINDOWS = 4
_SAMPLE = 65_536
_WORST = 32_768
_ROUNDS = 3
_ROUNDING = 0.01


class LearnedDictionary(Dictionary):
    """A dictionary that knows where it came from.

    `origins` has the (stretch, start, end) of each element. `rare` has those of the rare material
    that it took from, or that was left out.
    """

    origins: list[Span]
    rare: list[Span]


class _Outcome(NamedTuple):
    max_error: float
    spans: list[Span]
    rare: list[Span]


class _Learner:
    def __init__(
        self, goal: Goal, pieces: list[Span], leave_out_rare: bool, progress: Progress
    ) -> None:
        self._goal = goal
        self._pieces = pieces
        self._leave_out_rare = leave_out_rare
        self._progress = progress
        self._rare: list[Span] = []

    def _step(self, name: str) -> Callable[[float], None]:
        self._progress(name, 0.0)
        return lambda fraction: self._progress(name, fraction)

    def _survey(self, pool: Pool, odd: Sequence[Span]) -> Survey:
        """Joins the pool with itself, and notes its rare material or leaves it out."""
        goal = self._goal
        profile, far_profile = self_join(
            pool.series,
            goal.window,
            [goal.window // 2, far_exclusion(pool)],
            noise_floor=goal.noise_floor,
            threads=goal.threads,
            advance=self._step("Joining the data with itself"),
        )
        rare = rare_spans(pool, far_profile)
        is_rare = windows_holding(pool.marks(rare), goal.window)
        if not self._leave_out_rare:
            self._rare = rare
        elif kept := without(self._pieces, rare, goal.window):
            self._pieces, self._rare = kept, merged([*self._rare, *rare])
            profile[windows_holding(pool.marks(self._rare), goal.window)] = np.nan
        return Survey(pool, profile, is_rare, ~windows_holding(pool.marks(odd), goal.window))

    def from_pool(
        self, sample: Sequence[Span], worst: Sequence[Span] = (), kept: Sequence[Span] = ()
    ) -> _Outcome:
        """Runs the exact method on `sample` and `worst`, adding to the elements `kept`.

        The error is that within those spans.
        """
        goal = self._goal
        survey = self._survey(Pool(goal.stretches, merged([*sample, *worst]), goal.window), worst)
        if goal.limits_size and Selection(goal).share(self._pieces) <= 1:
            return _Outcome(0.0, self._pieces, self._rare)
        advance = self._step("Choosing the dictionary")
        choice = choose(goal, survey, self._pieces, kept, advance)
        advance(1.0)
        if not choice.spans:
            raise InputError(
                f"{goal.max_bytes:,.0f} bytes cannot hold one window of {goal.window} samples. "
                "Raise the budget or shorten the window."
            )
        return _Outcome(choice.max_error, choice.spans, self._rare)

    def _block_errors(self, dictionary: Dictionary, windows: int) -> tuple[np.ndarray, np.ndarray]:
        """A row of (stretch, start, end) for each block of all the data, and its largest score."""
        goal = self._goal

        def scan(chunk: Span) -> tuple[np.ndarray, np.ndarray]:
            scores = span_scores(dictionary, goal.stretches, chunk)
            blocks = np.array(list(cut_up([chunk], windows, goal.window)))
            return blocks, np.maximum.reduceat(scores, blocks[:, 1] - chunk.start)

        advance = self._step("Measuring the error on all the data")
        chunks = list(cut_up(self._pieces, max(CHUNK // windows, 1) * windows, goal.window))
        parts = []
        for part in in_threads(scan, chunks, goal.threads):
            parts.append(part)
            advance(len(parts) / len(chunks))
        blocks, errors = zip(*parts, strict=True)
        return np.concatenate(blocks), np.concatenate(errors)

    def by_rounds(self) -> _Outcome:
        """Runs the exact method on a bounded pool, and measures each result on all the data."""
        goal = self._goal
        windows = max(_BLOCK_WINDOWS * goal.window, 256)
        # A large dictionary needs a pool several times its size to choose from.
        size = min(goal.max_samples, goal.max_bytes / 6) if goal.limits_size else 0
        sample = _even_sample(self._pieces, max(_SAMPLE, 3 * size), windows, goal.window)
        worst_count = max(int(max(_WORST, size) // (windows + goal.window)), 4)
        kept: list[Span] = []
        worst: list[Span] = []
        outcomes: list[_Outcome] = []
        while True:
            found = self.from_pool(sample, worst, kept)
            blocks, errors = self._block_errors(goal.dictionary(found.spans), windows)
            outcomes.append(found._replace(max_error=float(errors.max())))
            order = np.argsort(-errors, kind="stable")[:worst_count]
            latest = [Span(*block) for block in blocks[order].tolist()]
            if goal.limits_size:
                worst += latest
                # Another round gains nothing when the pool already held the worst.
                if len(outcomes) == _ROUNDS or errors.max() <= found.max_error + _ROUNDING:
                    return min(outcomes)
            elif errors.max() <= goal.max_error or latest == worst:
                return outcomes[-1]
            else:
                kept, worst = found.spans, latest


def _even_sample(pieces: list[Span], samples: float, windows: int, window: int) -> list[Span]:
    """One block, at random, from each of equal parts: a fixed stride could fall in with a cycle."""
    ends = np.cumsum([piece.length - window + 1 for piece in pieces])
    count = max(int(samples // (windows + window)), 8)
    places = (np.arange(count) + np.random.default_rng(0).random(count)) * ends[-1] / count
    sample = []
    for place in places.astype(int).tolist():
        index = int(np.searchsorted(ends, place, "right"))
        piece = pieces[index]
        start = piece.end - window + 1 - (int(ends[index]) - place)
        start = max(piece.start, min(start, piece.end - windows - window + 1))
        sample.append(Span(piece.stretch, start, min(start + windows + window - 1, piece.end)))
    return sample


def _limits(total: int, window: int, given: dict[str, object]) -> tuple[float, float, float]:
    """The most samples, bytes and error."""
    chosen = {name: value for name, value in given.items() if value is not None}
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} were given together. Choose one.")
    name, value = chosen.popitem() if chosen else ("budget_bytes", DEFAULT_BUDGET_BYTES)
    if name == "max_error":
        return math.inf, math.inf, min(non_negative(name, value), 2 * math.sqrt(window))
    if name == "budget_bytes":
        return math.inf, whole_number(name, value, 1, 2**40), 0.0
    if name == "max_samples":
        return whole_number(name, value, window, 2**40), math.inf, 0.0
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < 1:
        raise InputError(f"space_saving is {value!r}. Give a share from 0 up to 1, such as 0.99.")
    return max(math.floor(round(total * (1 - float(value)), 6)), window), math.inf, 0.0


def _taken(rare: Sequence[Span], spans: Sequence[Span], window: int) -> list[Span]:
    """The rare spans of which the dictionary holds a whole window."""
    return [
        odd
        for odd in rare
        if any(
            span.stretch == odd.stretch
            and min(span.end, odd.end) - max(span.start, odd.start) >= window
            for span in spans
        )
    ]


def learn_dictionary(
    normal: ArrayLike | Sequence[ArrayLike],
    window: int,
    *,
    budget_bytes: int | None = None,
    max_samples: int | None = None,
    space_saving: float | None = None,
    max_error: float | None = None,
    noise_floor: float = 0.0,
    context: float | None = None,
    leave_out_rare: bool = False,
    exact: bool | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> LearnedDictionary:
    """Chooses elements from `normal`: one series or a list of them, with NaN for a gap.

    Give one limit: the packed size (64 KiB by default), the samples, the share of the samples to
    save, or the largest error. A window whose standard deviation is at most `noise_floor` is flat.
    `context` fixes an element's length in windows, and keeps to the paper's rule for picking.
    `leave_out_rare` treats material that occurs in only one place as a gap. `exact` forces or
    forbids the quadratic method, which is otherwise used up to 200,000 samples.
    """
    window = checked_window(window)
    noise_floor = float(np.float32(non_negative("noise_floor", noise_floor)))
    if context is not None and non_negative("context", context) < 1:
        raise InputError(f"context is {context!r}. Give 1 or more windows, such as 1.5.")
    stretches = as_stretches(normal)
    pieces = whole_pieces(stretches, window)
    if not pieces:
        raise InputError(
            f"The data has no {window} samples in a row without a gap. "
            "Give more data or a shorter window."
        )
    total = sum(piece.length for piece in pieces)
    given: dict[str, object] = {
        "budget_bytes": budget_bytes,
        "max_samples": max_samples,
        "space_saving": space_saving,
        "max_error": max_error,
    }
    limits = _limits(total, window, given)
    goal = Goal(stretches, window, noise_floor, *limits, context, thread_count(threads))
    learner = _Learner(goal, pieces, leave_out_rare, progress)
    is_exact = total <= EXACT_SAMPLES if exact is None else exact
    found = learner.from_pool(pieces) if is_exact else learner.by_rounds()
    elements = [stretches[span.stretch][span.start : span.end] for span in found.spans]
    dictionary = LearnedDictionary(elements, window, noise_floor, found.max_error)
    dictionary.origins = found.spans
    dictionary.rare = found.rare if leave_out_rare else _taken(found.rare, found.spans, window)
    return dictionary
