"""The bytes of one connection to samples, whether the device sends frames or plain lines."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from edgelex.sources.base import Description, Gap, Item
from edgelex.sources.choice import Wanted, pick_columns
from edgelex.sources.lines import LineParser
from edgelex.text.table.terms import Hints
from edgelex_bridge import Frame, Receiver, Samples

_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n"
# A device that was given another sketch prints this many misfits in a row; noise does not.
_MISFIT_LINES = 200


class Decoder:
    """Offers the bytes to both readers until one makes sense of them. No I/O and no clock."""

    def __init__(
        self,
        source: str,
        wanted: Wanted,
        *,
        mid_line: bool,
        hints: Hints,
        on_frame: Callable[[Frame], None] | None = None,
    ) -> None:
        self._source, self._wanted = source, wanted
        self._new_parser = functools.partial(
            LineParser, source, wanted, mid_line=mid_line, hints=hints
        )
        self.lines = self._new_parser()
        self._receiver = Receiver(on_frame=on_frame)
        self._earlier_bad_lines = 0
        self._format: tuple[int, float] | None = None
        self._picks: list[int] = []
        self._unread_bytes = self._binary_bytes = 0

    @property
    def framed(self) -> bool:
        return self._receiver.framed

    @property
    def too_new(self) -> bool:
        """Whether the device speaks a later version of the link protocol."""
        return self._receiver.newer

    @property
    def bad_lines(self) -> int:
        """Lines that gave no number, or frames that were damaged."""
        if self.framed:
            return self._receiver.damaged
        return self._earlier_bad_lines + self.lines.bad_lines

    def feed(self, data: bytes) -> list[Item]:
        if self.lines.bad_run >= _MISFIT_LINES and self.lines.layout:
            self.start_over()
        if self.lines.layout is None:
            messages = self._receiver.feed(data)
            if self.framed:
                return [i for m in messages if isinstance(m, Samples) for i in self._unpack(m)]
            self._unread_bytes += len(data)
            self._binary_bytes += len(data.translate(None, _TEXT_BYTES))
        return self.lines.feed(data)

    def describe(self, wanted: Wanted) -> Description | None:
        """What the same device would give a reader who wanted that. None until it is understood."""
        if self._format:
            return self._pick(*self._format, wanted)[1]
        return self.lines.describe(wanted)

    def carry_on(self, earlier: Decoder) -> None:
        """Takes the bytes that follow those which `earlier` was fed."""
        self.lines.carry_on(earlier.lines)
        self._receiver = earlier._receiver

    def start_over(self) -> None:
        """Looks for the shape of the lines again."""
        self._earlier_bad_lines += self.lines.bad_lines
        self.lines = self._new_parser()
        self._unread_bytes = self._binary_bytes = 0

    def diagnosis(self, least_bytes: int) -> str | None:
        """Says "binary" or "text" each time `least_bytes` more have come and none made sense."""
        understood = self.framed or self.lines.makes_sense
        if understood or self._unread_bytes < least_bytes:
            return None
        verdict = "binary" if 3 * self._binary_bytes > self._unread_bytes else "text"
        self._unread_bytes = self._binary_bytes = 0
        return verdict

    def _pick(self, channels: int, rate_hz: float, wanted: Wanted) -> tuple[list[int], Description]:
        picks = pick_columns(self._source, [""] * channels, range(channels), wanted)
        unknown = ("",) * len(picks)
        return list(picks), Description(unknown, unknown, rate_hz or None)

    def _unpack(self, block: Samples) -> list[Item]:
        items: list[Item] = []
        if self._format != (block.channels, block.rate_hz):
            self._picks, stream = self._pick(block.channels, block.rate_hz, self._wanted)
            self._format = block.channels, block.rate_hz
            items.append(stream)
        if block.restarted:
            items.append(Gap(0, "disconnected"))
        if block.lost:
            items.append(Gap(block.lost, "gap"))
        if block.lead_off:
            items.append(Gap(block.count, "lead_off"))
        elif block.count:
            frames = np.frombuffer(block.data, block.dtype).reshape(-1, block.channels)
            items.append(frames[:, self._picks].astype(np.float64))
        return items
