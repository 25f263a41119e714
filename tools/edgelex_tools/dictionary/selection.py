"""What a dictionary is to achieve, and the elements chosen for it so far."""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edgelex import Dictionary
from edgelex.arrays.packing import cut_strips, longest_strip, packed_size
from edgelex_tools.dictionary.material import Span, Stretches, merged, read


@dataclass(frozen=True)
class Goal:
    """What to learn, and when to stop. An unused size limit is infinite, and error limit 0."""

    stretches: Stretches
    window: int
    noise_floor: float
    max_samples: float
    max_bytes: float
    max_error: float
    context: float | None
    threads: int

    @property
    def limits_size(self) -> bool:
        """Whether the limit is on the size, and not on the error."""
        return min(self.max_samples, self.max_bytes) < math.inf

    def share(self, lengths: Sequence[int], strips: int | None = None) -> float:
        """The share of the size limit that elements take; with their fewest strips by default."""
        positions = [length - self.window + 1 for length in lengths]
        if strips is None:
            strips = sum(math.ceil(count / longest_strip(self.window)) for count in positions)
        size = packed_size(self.window, strips, sum(positions))
        return max(sum(lengths) / self.max_samples, size / self.max_bytes)

    def dictionary(self, spans: Iterable[Span]) -> Dictionary:
        """The dictionary whose elements are `spans`."""
        elements = [read(self.stretches, span) for span in spans]
        return Dictionary(elements, self.window, self.noise_floor)


def holder(spans: Sequence[Span], part: Span) -> Span:
    """The one of the ordered `spans` that holds `part`."""
    return spans[bisect.bisect_right(spans, part[:2], key=lambda span: span[:2]) - 1]


def with_context(core: Span, piece: Span, length: int) -> Span:
    """`length` samples around `core`, or all of `piece`, which holds it."""
    length = min(length, piece.length)
    start = min(max(core.start - (length - core.length) // 2, piece.start), piece.end - length)
    return Span(core.stretch, start, start + length)


class Selection:
    """Elements that overlap are one element, as in the paper."""

    def __init__(self, goal: Goal, spans: Sequence[Span] = ()) -> None:
        self.spans = list(spans)
        self._goal = goal
        self._strips: dict[Span, int] = {}

    def share(self, spans: Sequence[Span]) -> float:
        """The share of the size limit that `spans` take."""
        lengths = [span.length for span in spans]
        least = self._goal.share(lengths)
        if least > 1 or self._goal.max_bytes == math.inf:
            return least
        return self._goal.share(lengths, sum(map(self._strip_count, spans)))

    def _strip_count(self, span: Span) -> int:
        if span not in self._strips:
            goal = self._goal
            element = read(goal.stretches, span).astype(np.float64)
            self._strips[span] = len(cut_strips(element, goal.window, goal.noise_floor))
        return self._strips[span]

    def add(self, core: Span, piece: Span, length: int) -> Span | None:
        """Adds the window `core`, with as much of its context as fits, if the window does.

        Returns samples that hold every window which the dictionary gained.
        """
        window = self._goal.window
        context = min(length, piece.length) - window
        for extra in sorted({context * eighths // 8 for eighths in range(9)}, reverse=True):
            new = with_context(core, piece, window + extra)
            spans = merged([*self.spans, new])
            if self.share(spans) <= 1:
                self.spans = spans
                whole = holder(spans, new)
                start, end = new.start - window + 1, new.end + window - 1
                return Span(new.stretch, max(start, whole.start), min(end, whole.end))
        return None
