"""Standard output and standard error: JSON lines for programs, a calm status line for people."""

from __future__ import annotations

import json
import logging
import os
import threading
import time
from collections.abc import Callable, Sequence

from edgelex.conditions import urgency
from edgelex.sinks.base import Chunk, FeedStatus
from edgelex.sinks.writer import LineWriter
from edgelex.text.wording import (
    NOTABLE,
    alarm_title,
    counted,
    describe,
    position,
    printable,
    signal_words,
)

_REDRAW_S = 1.0
_HOLD_S = 5.0
_ERASE = "\r\x1b[K"
_encode = json.JSONEncoder(allow_nan=False).encode


class Console(LineWriter):
    """Messages on standard error, above a status line if that is a terminal."""

    def __init__(self, status_line: bool) -> None:
        super().__init__("messages", 2, "standard error")
        self.shows_status = status_line and os.isatty(2) and os.environ.get("TERM") != "dumb"
        self.footnote: Callable[[], str] = str
        self._line = ""
        self._redraw_s = self._release_s = 0.0
        self._held: list[str] | None = None
        self._saying = threading.RLock()
        self._handler = _Handler(self)
        self._logger = logging.getLogger("edgelex")
        self._logger.setLevel(logging.INFO)
        self._logger.addHandler(self._handler)

    def say(self, text: str) -> None:
        with self._saying:
            if self._held is None:
                self.write(f"{_ERASE if self._line else ''}{printable(text)}\n{self._line}")
            else:
                self._held.append(text)

    def hold(self) -> None:
        """Keeps messages from a log for some seconds, so that a refusal can be its only line."""
        if not os.isatty(2):
            self._held, self._release_s = [], time.monotonic() + _HOLD_S

    def release(self, *, keep: bool = True) -> None:
        with self._saying:
            held, self._held = self._held or [], None
            for text in held if keep else ():
                self.say(text)

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        if time.monotonic() >= self._release_s:
            self.release()
        if self.shows_status and time.monotonic() >= self._redraw_s and not self.waiting:
            self._redraw_s = time.monotonic() + _REDRAW_S
            self._draw(printable(status_line(feeds) + self.footnote())[: _columns() - 1])

    def clear_status(self) -> None:
        self._draw("")

    def close(self, patience_s: float) -> None:
        self.clear_status()
        self._logger.removeHandler(self._handler)
        super().close(patience_s)

    def _draw(self, line: str) -> None:
        if line != self._line:
            self._line = line
            self.write(_ERASE + line)

    def _fail(self, problem: str) -> None:
        """There is nowhere left to say so."""


class _Handler(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.say(record.getMessage())


class JsonLines(LineWriter):
    """Every event on standard output, one object a line."""

    def __init__(self, with_source: bool) -> None:
        super().__init__("stdout", 1, "standard output")
        self._with_source = with_source

    def publish(self, chunk: Chunk) -> None:
        if chunk.events:
            source = {"source": chunk.feed.name} if self._with_source else {}
            self.write("".join(_encode(e.to_dict() | source) + "\n" for e in chunk.events))


class Readable(LineWriter):
    """Alarms and totals on standard output, in words. `findings` adds the other notable events."""

    findings = False

    def __init__(self, console: Console, with_source: bool) -> None:
        super().__init__("stdout", 1, "standard output")
        self._console, self._with_source = console, with_source
        # Two threads that write to one terminal would cut into each other's lines.
        self._shared = console.shows_status and os.isatty(1)

    def publish(self, chunk: Chunk) -> None:
        feed, alarms = chunk.feed, iter(chunk.alarms)
        for event in chunk.events:
            if event.type == "alarm":
                self._print(feed, describe(event.to_dict(), feed.rate_hz, next(alarms).lasted_s))
            elif event.type == "summary":
                if active := ", ".join(map(alarm_title, feed.board.active())):
                    self._print(feed, f"Still active at the end: {active}.")
                self._print(feed, describe(event.to_dict(), feed.rate_hz))
            elif self.findings and event.type in NOTABLE:
                self._print(feed, describe(event.to_dict(), feed.rate_hz))

    def _print(self, feed: FeedStatus, line: str) -> None:
        line = printable(f"{feed.name}: {line}" if self._with_source else line)
        if self._shared:
            self._console.say(line)
        else:
            self.write(line + "\n")

    def crowded_s(self) -> float | None:
        return self._console.crowded_s() if self._shared else super().crowded_s()


def status_line(feeds: Sequence[FeedStatus]) -> str:
    """How things stand, in one line that begins with the most urgent alarm."""
    active = sorted(
        ((condition, feed) for feed in feeds for condition in feed.board.active()),
        key=lambda pair: urgency(pair[0]),
    )
    if not active:
        return _progress(feeds)
    condition, feed = active[0]
    where = f" at {feed.name}" if len(feeds) > 1 else ""
    more = f" and {len(active) - 1} more" if len(active) > 1 else ""
    return f"ALARM: {alarm_title(condition)}{where}{more} | {_progress(feeds)}"


def _progress(feeds: Sequence[FeedStatus]) -> str:
    anomalies = counted(sum(feed.anomalies for feed in feeds), "anomaly", "anomalies")
    if len(feeds) != 1:
        calm = [feed for feed in feeds if not feed.board.active()]
        good = sum(feed.phase == "monitoring" and feed.signal == "ok" for feed in calm)
        return f"{good} of {len(feeds)} sources good | {anomalies}"
    feed = feeds[0]
    if feed.phase == "waiting":
        return f"{feed.name} | waiting for samples"
    parts = [feed.name, position(feed.next_sample, feed.rate_hz, 0)]
    if feed.phase == "learning":
        return " | ".join([*parts, f"learning {feed.learned_share:.0%}"])
    parts.append(f"signal: {signal_words(feed.signal)}")
    if feed.rate_bpm:
        parts.append(f"{feed.rate_bpm:.0f} a minute")
    parts += [counted(feed.alarms, "alarm"), anomalies]
    if beats := feed.events.get("beat"):
        parts.append(counted(beats, "beat"))
    if feed.dropped:
        parts.append(f"{feed.dropped:,} dropped")
    if feed.bad_lines:
        parts.append(counted(feed.bad_lines, "bad line"))
    return " | ".join(parts)


def _columns() -> int:
    try:
        return os.get_terminal_size(2).columns or 80
    except OSError:
        return 80
