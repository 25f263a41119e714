"""A recording, whole or in chunks, and the sentence that says what was read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgelex.errors import InputError
from edgelex.text.lengths import format_duration
from edgelex.text.table.terms import Channel, Findings, Floats, StartTime
from edgelex.text.wording import counted

from .source import Signal

# One spelling a unit, so that a model and a stream agree however their files were saved.
_UNIT_SPELLINGS = {"mv": "mV", "uv": "uV", "\u03bcv": "uV"}


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly spaced samples in the file's physical units, with NaN where one is missing.

    `samples` has the shape (n,) for one channel and (n, channels) for more. `first_sample` is
    the position of `samples[0]` in the file. `rate_hz` is None if nothing gave a rate. `notes`
    holds what the reader assumed or repaired, a sentence each. `start_time` is when the file's
    sample 0 was taken, if the file says.
    """

    samples: Floats
    rate_hz: float | None = None
    channels: tuple[str, ...] = ("value",)
    units: tuple[str, ...] = ("",)
    first_sample: int = 0
    name: str = "recording"
    path: Path | None = None
    notes: tuple[str, ...] = ()
    bad_lines: int = 0
    start_time: StartTime = None

    @property
    def frames(self) -> Floats:
        """The samples as (n, channels), whatever the number of channels."""
        return self.samples[:, None] if self.samples.ndim == 1 else self.samples

    def __len__(self) -> int:
        return len(self.samples)

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Floats:
        return np.array(self.samples, dtype=dtype) if copy else np.asarray(self.samples, dtype)


class RecordingStream:
    """A recording read a chunk at a time, in memory that does not depend on its length.

    It is described like a `Recording`. `length` is None until the end of a file that does not
    state it. `missing`, `gaps` and `bad_lines` count what `chunks` has met so far.
    """

    def __init__(
        self,
        path: Path,
        chosen: Sequence[Channel],
        signal: Signal,
        span: tuple[int, int | None],
        findings: Findings,
    ) -> None:
        self.path = path
        self.name = path.name
        self.rate_hz = signal.rate_hz
        self.start_time = signal.start_time
        self.channels = tuple(channel.name for channel in chosen)
        self.units = tuple(_UNIT_SPELLINGS.get(c.unit.casefold(), c.unit) for c in chosen)
        self.first_sample, self._stop = span
        self.length: int | None = None
        if signal.length is not None:
            self._stop = min(self._stop or signal.length, signal.length)
            self.length = self._stop - self.first_sample
        self.missing = self.gaps = 0
        self._signal = signal
        self._findings = findings
        self._finished = False

    @property
    def bad_lines(self) -> int:
        return self._findings.bad_lines

    @property
    def notes(self) -> tuple[str, ...]:
        found = self._findings
        if not found.bad_lines:
            return tuple(found.notes)
        count = counted(found.bad_lines, "line")
        return (*found.notes, f"{count} could not be read, first line {found.first_bad_line:,}.")

    def chunks(self) -> Iterator[Floats]:
        """Yields the samples from the start, each chunk shaped like `Recording.samples`."""
        self.missing = self.gaps = count = 0
        in_gap = False
        for frames in self._signal.read(self.first_sample, self._stop):
            finite = np.isfinite(frames)
            if finite.all():
                in_gap = False
            else:
                frames = np.where(np.isinf(frames), np.nan, frames)
                lost = np.atleast_1d(~finite.all(axis=1))
                self.missing += int(lost.sum())
                self.gaps += int((lost[1:] & ~lost[:-1]).sum()) + int(lost[0] and not in_gap)
                in_gap = bool(lost[-1])
            count += len(frames)
            yield frames[:, 0] if len(self.channels) == 1 else frames
        if not count:
            raise InputError(
                f"{self.name} ends before sample {self.first_sample:,}. Give an earlier --from."
            )
        self.length, self._finished = count, True

    def read(self) -> Recording:
        """Reads all of it into memory."""
        samples = self._gather()
        if np.isnan(samples).all():
            raise InputError(
                f"{self.name} has no valid sample in {', '.join(self.channels)}. "
                "Choose another --column or another stretch."
            )
        return Recording(
            samples,
            self.rate_hz,
            self.channels,
            self.units,
            self.first_sample,
            self.name,
            self.path,
            self.notes,
            self.bad_lines,
            self.start_time,
        )

    def describe(self) -> str:
        """Column, rate, length and gaps, as far as they are known by now."""
        named = zip(self.channels, self.units, strict=True)
        parts = [
            ", ".join(f"{name} ({unit})" if unit else name for name, unit in named),
            _format_rate(self.rate_hz),
        ]
        if self.length is not None:
            lasting = f" ({format_duration(self.length / self.rate_hz)})" if self.rate_hz else ""
            parts.append(counted(self.length, "sample") + lasting)
        if self.first_sample:
            parts.append(f"from sample {self.first_sample:,}")
        if self.gaps:
            parts.append(f"{counted(self.gaps, 'gap')} ({counted(self.missing, 'sample')})")
        elif self._finished:
            parts.append("no gaps")
        return f"{self.name}: {', '.join(parts)}"

    def _gather(self) -> Floats:
        # Growing one array in place needs half the memory of joining a list of chunks.
        frame = () if len(self.channels) == 1 else (len(self.channels),)
        samples = np.empty((0, *frame))
        count = 0
        for chunk in self.chunks():
            end = count + len(chunk)
            if end > len(samples):
                samples.resize((end + end // 8, *frame), refcheck=False)
            samples[count:end] = chunk
            count = end
        samples.resize((count, *frame), refcheck=False)
        return samples


def _format_rate(rate_hz: float | None) -> str:
    if rate_hz is None:
        return "no rate"
    return f"{rate_hz:g} Hz" if rate_hz >= 1 else f"a sample every {format_duration(1 / rate_hz)}"
