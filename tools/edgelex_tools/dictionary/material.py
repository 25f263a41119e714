"""Training data, seen as pieces that no gap or end of file runs through."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgelex import Dictionary, DictionaryScorer
from edgelex.arrays.frames import Floats, as_frames
from edgelex_tools.dictionary.threads import in_threads
from edgelex_tools.series.gaps import runs

Stretches = Sequence[NDArray[Any]]

# Samples that are converted or scored at once. Fixed, so that results do not depend on the threads.
CHUNK = 384 * 128


class Span(NamedTuple):
    """Samples `start` to `end - 1` of one of the stretches that were given."""

    stretch: int
    start: int
    end: int

    @property
    def length(self) -> int:
        """In samples."""
        return self.end - self.start


def as_stretches(data: Any) -> list[NDArray[Any]]:
    """One series, or a list of them, as 1-D arrays. Arrays of plain numbers are not copied."""
    data = getattr(data, "samples", data)
    is_several = isinstance(data, list | tuple) and any(
        hasattr(item, "__len__") or hasattr(item, "samples") for item in data[:1]
    )
    stretches = []
    for item in data if is_several else [data]:
        series = getattr(item, "samples", item)
        is_plain = type(series) in (np.ndarray, np.memmap) and series.dtype.kind in "iuf"
        if is_plain and series.ndim and series.size == len(series):
            stretches.append(np.asarray(series).reshape(-1))
        else:
            present = np.isfinite(as_frames(series)[:, 0])
            stretches.append(np.where(present, np.asarray(series, np.float64).reshape(-1), np.nan))
    return stretches


def read(stretches: Stretches, span: Span) -> Floats:
    """The samples as the core sees them."""
    return as_frames(stretches[span.stretch][span.start : span.end])[:, 0]


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with spans that overlap or touch made one."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and result[-1].stretch == span.stretch and span.start <= result[-1].end:
            result[-1] = result[-1]._replace(end=max(result[-1].end, span.end))
        else:
            result.append(span)
    return result


def whole_pieces(stretches: Stretches, window: int) -> list[Span]:
    """Every run of present samples that holds a window."""
    parts = (
        Span(i, at + start, at + end)
        for i, stretch in enumerate(stretches)
        for at in range(0, len(stretch), CHUNK)
        for start, end in runs(np.isfinite(read(stretches, Span(i, at, at + CHUNK)))).tolist()
    )
    return [piece for piece in merged(parts) if piece.length >= window]


def without(pieces: Sequence[Span], holes: Sequence[Span], window: int) -> list[Span]:
    """What is left of `pieces` around `holes`, where it still holds a window. Both are in order."""
    left = []
    for piece in pieces:
        start = piece.start
        for hole in holes:
            if hole.stretch == piece.stretch and hole.end > start and hole.start < piece.end:
                left.append(Span(piece.stretch, start, hole.start))
                start = hole.end
        left.append(piece._replace(start=start))
    return [piece for piece in left if piece.length >= window]


def cut_up(pieces: Iterable[Span], windows: int, window: int) -> Iterator[Span]:
    """Spans of at most so many `windows`, which together hold every window once."""
    for piece in pieces:
        for start in range(piece.start, piece.end - window + 1, windows):
            yield Span(piece.stretch, start, min(start + windows + window - 1, piece.end))


def span_scores(dictionary: Dictionary, stretches: Stretches, span: Span) -> Floats:
    """The score of each window of `span`, by its start."""
    return DictionaryScorer(dictionary).update(read(stretches, span))[dictionary.window - 1 :]


class Pool:
    """Pieces laid end to end in one series, with a missing sample after each."""

    def __init__(self, stretches: Stretches, pieces: Sequence[Span], window: int) -> None:
        self.pieces = pieces
        self.window = window
        self._starts = np.cumsum([0, *(piece.length + 1 for piece in pieces)])
        self.series = np.full(self._starts[-1], np.nan, np.float32)
        for piece, start in zip(pieces, self._starts, strict=False):
            self.series[start : start + piece.length] = read(stretches, piece)

    def origin(self, start: int, end: int) -> Span:
        """Where samples of one piece came from."""
        index = int(np.searchsorted(self._starts, start, "right")) - 1
        shift = self.pieces[index].start - int(self._starts[index])
        return Span(self.pieces[index].stretch, start + shift, end + shift)

    def marks(self, spans: Sequence[Span]) -> NDArray[np.bool_]:
        """Which samples of the series lie in `spans`."""
        marks = np.zeros(len(self.series), bool)
        for piece, at in zip(self.pieces, self._starts, strict=False):
            for span in spans:
                start, end = max(span.start, piece.start), min(span.end, piece.end)
                if span.stretch == piece.stretch and start < end:
                    marks[at + start - piece.start : at + end - piece.start] = True
        return marks

    def scores(self, dictionary: Dictionary, threads: int) -> Floats:
        """The score of each window, by its start."""
        chunks = list(cut_up([Span(0, 0, len(self.series))], CHUNK, self.window))
        parts = in_threads(
            lambda span: span_scores(dictionary, [self.series], span), chunks, threads
        )
        return np.concatenate(list(parts))
