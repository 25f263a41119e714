"""What standard input and ports share: a thread reads bytes, and the loop decodes them."""

from __future__ import annotations

import dataclasses
import logging
import threading
import time
from abc import abstractmethod
from collections.abc import Callable

from edgelex.errors import InputError
from edgelex.sources.base import Description, Gap, Item, Source
from edgelex.sources.choice import Wanted
from edgelex.sources.decoder import Decoder
from edgelex.sources.inbox import Inbox, Mark
from edgelex.sources.rate import RateMeter
from edgelex.text.table.axis import Axis
from edgelex.text.table.terms import Hints

log = logging.getLogger(__name__)

_SETTLE_S = 2.0
# A file that is poured in fills the head sooner than this, and so is judged as a file is.
_HEAD_S = 0.25
SILENCE_S = 4.0
_SILENCE_PERIODS = 10
_FIRST_SILENCE_S = 30.0
_REPEAT_S = 600.0
# More than any boot message: an ESP8266 starts with a few lines at a baud rate of its own.
_SURE_BYTES = 512
_SUSPECT_BYTES = 32
_MAX_NOTES = 1000
# A feed that sends this many samples before its rate is known is a replay, and has none.
_MAX_UNMEASURED = 200_000
_BURST_SAMPLES = 1000  # So is one that stops after this many.
# A few rounded times can tell another rate from the model's, but give one only if they are even.
_PACE_TOLERANCE = 0.03
_PACE_DOUBT = 0.005


@dataclasses.dataclass(frozen=True)
class LineOptions:
    """How to read a feed. With `measure_rate`, samples are held until their rate is known.

    With `follow_times`, a column of times may overrule `expected_rate_hz`. `has_beats` says
    that it is no slow sensor, whatever its rate.
    """

    wanted: Wanted = dataclasses.field(default_factory=Wanted)
    hints: Hints = dataclasses.field(default_factory=Hints)
    measure_rate: bool = False
    follow_times: bool = False
    has_beats: bool = False
    expected_rate_hz: float | None = None

    def reads_like(self, other: LineOptions) -> bool:
        """Whether both find the same columns in a text, which the rate has no part in."""
        return dataclasses.replace(self.hints, rate_hz=other.hints.rate_hz) == other.hints


class RareWarnings:
    """Says each kind of thing once in ten minutes."""

    def __init__(self) -> None:
        self._said: dict[str, float] = {}

    def say(self, kind: str, message: str) -> None:
        now = time.monotonic()
        if now - self._said.get(kind, -_REPEAT_S) >= _REPEAT_S:
            self._said[kind] = now
            log.warning(message)


def silence_s(rate_hz: float | None, has_begun: bool, has_beats: bool) -> float:
    """How long a feed may give no sample before it is reported."""
    least_s = SILENCE_S if has_begun else _FIRST_SILENCE_S
    if rate_hz:
        return max(least_s, _SILENCE_PERIODS / rate_hz)
    return least_s if has_beats else _REPEAT_S


class LiveSource(Source):
    """A subclass fills the inbox in `_pump`, on a thread of its own."""

    live = True

    def __init__(self, name: str, options: LineOptions) -> None:
        self._name, self._options = name, options
        self._decoder = self._new_decoder()
        self._inbox = Inbox()
        self._meter = RateMeter()
        self._stream: Description | None = None
        self._held: list[Item] | None = [] if options.measure_rate else None
        self._held_samples = 0
        self._earlier_bad_lines = 0
        self._first_byte_s: float | None = None
        self._last_byte_s = self._last_sample_s = time.monotonic()
        self._told: set[str] = set()
        self._say_rarely = RareWarnings().say

    @abstractmethod
    def _pump(self, inbox: Inbox) -> None: ...

    @abstractmethod
    def _new_decoder(self) -> Decoder: ...

    def foresee(self, earlier: Source | None) -> Description | None:
        options = self._options
        if isinstance(earlier, LiveSource) and options.reads_like(earlier._options):
            return earlier._decoder.describe(options.wanted)
        return None

    def start(self, wake: Callable[[], None]) -> None:
        self._inbox.wake = wake
        self._thread = threading.Thread(target=self._pump, args=[self._inbox], daemon=True)
        self._thread.start()

    def read(self) -> list[Item]:
        items: list[Item] = []
        entries = self._inbox.take()
        for time_s, entry in entries:
            items += self._note(time_s, self._decode(time_s, entry))
        now = time.monotonic()
        if self._first_byte_s is not None and not self._inbox and not self._decoder.lines.layout:
            waited_s, lines = now - self._first_byte_s, self._decoder.lines
            if waited_s > _HEAD_S:
                settle = lines.settle if waited_s > _SETTLE_S else lines.settle_if_plain
                items += self._note(now, self._guarded(settle))
        self.behind = bool(self._inbox)
        if self.behind:
            self._meter.interrupt()  # A sender that we hold back shows our pace, not its own.
        self._review(now, idle=not entries)
        return self._release(items, now)

    def stop_reading(self) -> None:
        self._inbox.closing.set()

    def close(self) -> list[Item]:
        self.stop_reading()
        self._await_reader()
        items: list[Item] = []
        while entries := self._inbox.take():
            for time_s, entry in entries:
                items += self._decode(time_s, entry)
        self.ended = True
        items += self._guarded(self._decoder.lines.settle)
        self.bad_lines = self._earlier_bad_lines + self._decoder.bad_lines
        return self._release(items, time.monotonic())

    def _await_reader(self) -> None:
        """Lets the reading thread hand over its last bytes, if it can be stopped."""

    def _decode(self, time_s: float, entry: bytes | Mark) -> list[Item]:
        if isinstance(entry, bytes):
            self._first_byte_s, self._last_byte_s = self._first_byte_s or time_s, time_s
            return self._guarded(lambda: self._decoder.feed(entry))
        if entry is Mark.ENDED:
            self.ended = True
            if self._inbox.fault:
                self.fault = f"{self._name} {self._inbox.fault}"
            return self._guarded(self._decoder.lines.finish)
        items = self._guarded(self._decoder.lines.settle)
        self._earlier_bad_lines += self._decoder.bad_lines
        self._decoder, self._first_byte_s = self._new_decoder(), None
        self.trouble = "disconnected"
        return [*items, Gap(0, "disconnected")] if self._stream else items

    def _guarded(self, decode: Callable[[], list[Item]]) -> list[Item]:
        """Columns that cannot be used end the source only at its start, when someone is there."""
        known = self._stream
        try:
            return [self._accept(i) if isinstance(i, Description) else i for i in decode()]
        except InputError as error:
            if known is None:
                raise
            self._say_rarely("columns", f"{error} Its samples are passed over.")
            self._earlier_bad_lines += self._decoder.bad_lines
            self._decoder = self._new_decoder()
            return []

    def _accept(self, stream: Description) -> Description:
        if self._stream and len(stream.channels) != len(self._stream.channels):
            raise InputError(
                f"{self._name} now sends {len(stream.channels)} channels, "
                f"not {len(self._stream.channels)}."
            )
        lines = self._decoder.lines
        if not self._stream and lines.layout:
            self._tell()
            if rate_hz := self._rate_of(lines.layout.rate_hz, lines.axis):
                stream = dataclasses.replace(stream, rate_hz=rate_hz)
                log.info(f"{self._name}: its first lines give {rate_hz:g} Hz; see --rate.")
        self._stream = stream
        return stream

    def _tell(self) -> None:
        """Says each of the grammar's notes once, however often the device comes back."""
        for note in self._decoder.lines.notes:
            if note not in self._told and len(self._told) < _MAX_NOTES:
                self._told.add(note)
                log.log(logging.WARNING if self._stream else logging.INFO, f"{self._name}: {note}")

    def _rate_of(self, stated_hz: float | None, axis: Axis) -> float | None:
        """The rate that the text gives, if it is to be followed."""
        if not self._options.follow_times or self._options.measure_rate:
            return None
        if stated_hz and 1e-9 <= stated_hz <= 1e9:
            return stated_hz
        if not axis.rate_hz or not 1e-9 <= axis.rate_hz <= 1e9:
            return None
        doubt = 2 * axis.timing.jitter / axis.timing.span
        if expected_hz := self._options.expected_rate_hz:
            differs = abs(axis.rate_hz / expected_hz - 1) > doubt + _PACE_TOLERANCE
            return axis.rate_hz if differs and not axis.is_guess else None
        return axis.rate_hz if doubt <= _PACE_DOUBT else None

    def _note(self, time_s: float, items: list[Item]) -> list[Item]:
        count = 0
        for item in items:
            if isinstance(item, Gap | Description):
                self._meter.interrupt()
            else:
                count += len(item)
            if not isinstance(item, Description) and (not isinstance(item, Gap) or item.count):
                self._last_sample_s, self.trouble = time_s, None
        self._held_samples += count
        if count and self._meter.add(time_s, count):
            self.measured_rate_hz = self._meter.rate_hz
        return items

    def _release(self, items: list[Item], now: float) -> list[Item]:
        """Holds the start of the stream back while its rate is measured."""
        if self._held is None:
            return items
        self._held += items
        stated = self._stream and self._stream.rate_hz
        no_clock = self._held_samples > _MAX_UNMEASURED or len(self._held) > _MAX_UNMEASURED
        silent = self.trouble == "disconnected" or now - self._last_sample_s > SILENCE_S
        stopped = self._held_samples > _BURST_SAMPLES and silent
        if not (stated or self.measured_rate_hz or no_clock or stopped or self.ended):
            return []
        items, self._held = self._held, None
        if self.measured_rate_hz and not stated and isinstance(items[0], Description):
            rate_hz = float(f"{self.measured_rate_hz:.3g}")
            log.info(f"{self._name}: measured {rate_hz:g} samples a second.")
            items[0] = dataclasses.replace(items[0], rate_hz=rate_hz)
        return items

    def _review(self, now: float, idle: bool) -> None:
        """Reports lines that make no sense, and silence."""
        bad_lines = self._earlier_bad_lines + self._decoder.bad_lines
        if bad_lines > self.bad_lines and self._decoder.lines.layout:
            example = ascii(self._decoder.lines.last_bad)
            self._say_rarely("bad", f"{self._name}: counting lines with no number, like {example}.")
        self.bad_lines = bad_lines
        self._tell()
        if self._decoder.too_new:
            self._say_rarely("new", f"{self._name} speaks a newer link protocol. Update edgelex.")
        quiet = self._first_byte_s is not None and now - self._last_byte_s > _SETTLE_S
        if verdict := self._decoder.diagnosis(_SUSPECT_BYTES if quiet else _SURE_BYTES):
            self._on_nonsense(verdict, sure=not quiet)
        if self._stream is None and self._decoder.lines.only_lead_off:
            self.trouble = "lead_off"
        elif idle and self.trouble is None and now - self._last_sample_s > self._silence_s():
            self.trouble = "gap"
            self._meter.interrupt()
            log.warning(f"{self._name}: no sample for {now - self._last_sample_s:.0f} s.")

    def _silence_s(self) -> float:
        stated = self._stream and self._stream.rate_hz
        rate_hz = self.measured_rate_hz or stated or self._options.expected_rate_hz
        return silence_s(rate_hz, bool(self._stream), self._options.has_beats)

    def _on_nonsense(self, verdict: str, sure: bool) -> None:
        example = ascii(self._decoder.lines.last_bad)
        like = f", only lines like {example}" if self._decoder.lines.last_bad else ""
        self._say_rarely(verdict, f"{self._name}: no line of numbers yet{like}. See --pattern.")
