"""What each file format offers to the format-independent part of the reader."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from edgelex.errors import InputError
from edgelex.text.table.terms import Channel, Findings, Floats, StartTime

# Values in one chunk: enough to hide a library's cost per call, yet only 1 MiB.
CHUNK_VALUES = 1 << 17


@dataclass(frozen=True)
class Signal:
    """The chosen channels of a file, on one even time axis.

    `read(start, stop)` yields the frames of [start, stop) as (n, channels) arrays, up to the
    end of the file if `stop` is None. `length` is None where only reading can tell.
    """

    rate_hz: float | None
    length: int | None
    read: Callable[[int, int | None], Iterator[Floats]]
    start_time: StartTime = None


class Source(Protocol):
    """An opened file. `has_default` is false where no channel is the obvious one."""

    channels: list[Channel]
    has_default: bool

    def select(self, chosen: Sequence[Channel]) -> Signal: ...


def spans(start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Cuts [start, stop) into pieces of at most `size`."""
    for first in range(start, stop, size):
        yield first, min(first + size, stop)


def crop(blocks: Iterator[Floats], at: int, start: int, stop: int | None) -> Iterator[Floats]:
    """Keeps [start, stop) of consecutive blocks, the first of which begins at `at`."""
    for block in blocks:
        part = block[max(start - at, 0) : None if stop is None else max(stop - at, 0)]
        if len(part):
            yield part
        at += len(block)
        if stop is not None and at >= stop:
            return


def gap(length: int, channels: int) -> Iterator[Floats]:
    """`length` missing frames, in chunks."""
    for first, last in spans(0, length, max(CHUNK_VALUES // channels, 1)):
        yield np.full((last - first, channels), np.nan)


def side_by_side(signals: Sequence[Floats], length: int) -> Floats:
    """Joins signals that cover the same time; a slower one holds each of its values."""
    frames = np.empty((length, len(signals)))
    for column, values in enumerate(signals):
        slower = len(values) != length
        frames[:, column] = values[np.arange(length) * len(values) // length] if slower else values
    return frames


def note_mixed_rates(chosen: Sequence[Channel], rates: Sequence[float], found: Findings) -> None:
    for channel, rate_hz in zip(chosen, rates, strict=True):
        if rate_hz < max(rates):
            found.note(
                f"{channel.name} has {rate_hz:g} Hz; its values are held at {max(rates):g} Hz."
            )


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turns whatever a format's library raises on a damaged file into one clear line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = (str(error).splitlines() or [type(error).__name__])[0][:120]
        raise InputError(
            f"{path.name} cannot be read as {kind} ({reason}). Copy or export it again."
        ) from error
