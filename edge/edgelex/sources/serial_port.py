"""A serial port or pyserial URL as a source: waited for, and reopened whenever it goes."""

from __future__ import annotations

import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

from edgelex.errors import InputError
from edgelex.sources.base import Item
from edgelex.sources.decoder import Decoder
from edgelex.sources.inbox import Inbox, Mark
from edgelex.sources.live import LineOptions, LiveSource
from edgelex.sources.port import Port, RefusedPortError, can_return, check_address, stable_name
from edgelex_bridge import Frame
from edgelex_bridge.messages import Kind
from edgelex_bridge.reports import Report, ReportReader, Strip

log = logging.getLogger(__name__)

DEFAULT_BAUD = 115200
_USUAL_BAUDS = (9600, 57600, 38400, 19200, 230400, 460800, 921600, 250000, DEFAULT_BAUD)
_RETRY_S = 0.25
_URL_RETRY_S = 1.0
_BAUD_TRIAL_S, _BAUD_SETTLE_S = 3.0, 0.2
_LAST_READS = 64
_MOST_REPORTS = 256
# After its heartbeat was due, a quiet device has tried four times in this long.
QUIET_GRACE_S = 10


class Relay(Protocol):
    """Carries a push through the monitor to the microcontroller on this port."""

    def attach(self, port: str, write: Callable[[bytes], object], /) -> None: ...
    def detach(self) -> None: ...
    def deliver(self, frame: Frame, /) -> None: ...


class PortSource(LiveSource):
    """With no `baud`, the usual rates are tried in turn for as long as only noise arrives.

    A port that is there at the start but will not open is an error, unless `unattended`.
    """

    # Only a replay runs ahead of real time, but a port must never wait on a stuck sink for long.
    patience_s = 5.0

    def __init__(
        self,
        name: str,
        address: str,
        options: LineOptions,
        *,
        baud: int | None = None,
        once: bool = False,
        unattended: bool = False,
        relay: Relay | None = None,
    ) -> None:
        self._address, self._once, self._relay = address, once, relay
        self._unattended = unattended
        self._refusal: InputError | None = None
        self._baud = baud or DEFAULT_BAUD
        self._trials = None if baud or "://" in address else itertools.cycle(_USUAL_BAUDS)
        self._trial_end_s: float | None = None
        self._baud_since_s = 0.0
        self._port: Port | None = None
        self._attached: Port | None = None
        self._reader = ReportReader()
        self._reports: deque[Frame] = deque(maxlen=_MOST_REPORTS)
        self._heartbeat_s: int | None = None
        check_address(address, self._baud)
        super().__init__(name, options)

    def read(self) -> list[Item]:
        if self._refusal:
            raise self._refusal
        items = super().read()
        if self._stream or self._decoder.framed or self._decoder.lines.makes_sense:
            if self._trial_end_s is not None:
                log.info(f"{self._name}: {self._baud} baud works. --baud {self._baud} saves time.")
            self._trials = self._trial_end_s = None
        elif self._trial_end_s is not None and time.monotonic() > self._trial_end_s:
            self._try_next_baud()
        self._offer_relay(self._port if self._decoder.framed else None)
        return items

    def reports(self) -> Iterator[Report | Strip]:
        """What a quiet device has said since `read`. It is answered once each has been taken."""
        while self._reports:
            news, answer = self._reader.read(self._reports.popleft())
            if isinstance(news, Report):
                self._heartbeat_s = news.heartbeat_s
                self._last_sample_s, self.trouble = time.monotonic(), None
            if news:
                yield news
            if answer and (port := self._port):
                with suppress(OSError):  # The reading thread reports a port that has gone.
                    port.write(answer.encode())

    def _decode(self, time_s: float, entry: bytes | Mark) -> list[Item]:
        """What was read at an earlier baud rate says nothing of the one on trial."""
        is_stale = isinstance(entry, bytes) and time_s < self._baud_since_s
        return [] if is_stale else super()._decode(time_s, entry)

    def _take_frame(self, frame: Frame) -> None:
        if frame.kind in (Kind.REPORT, Kind.STRIP):
            self._reports.append(frame)
        elif frame.kind == Kind.HELLO:
            self._heartbeat_s = None
        if self._relay:
            self._relay.deliver(frame)

    def _silence_s(self) -> float:
        return self._heartbeat_s + QUIET_GRACE_S if self._heartbeat_s else super()._silence_s()

    def _offer_relay(self, port: Port | None) -> None:
        if self._relay and port is not self._attached:
            self._relay.detach()
            if port:
                self._relay.attach(self._address, port.write)
            self._attached = port

    def _await_reader(self) -> None:
        self._offer_relay(None)
        self._thread.join(1.0)

    def _new_decoder(self) -> Decoder:
        return Decoder(
            self._name,
            self._options.wanted,
            mid_line=True,
            hints=self._options.hints,
            on_frame=self._take_frame,
        )

    def _on_nonsense(self, verdict: str, sure: bool) -> None:
        if verdict != "binary":
            super()._on_nonsense(verdict, sure)
            return
        cure = "Trying the usual ones" if self._trials and sure else "Check it, and --baud"
        self._say_rarely(
            f"baud {sure}",
            f"{self._name}: only noise at {self._baud} baud, so the baud rate looks wrong. {cure}. "
            "If it is right, the data may be binary: print text, or send link frames.",
        )
        if sure:
            self._try_next_baud()

    def _try_next_baud(self) -> None:
        if self._trials:
            self._baud = next(self._trials)
            self._trial_end_s = time.monotonic() + _BAUD_TRIAL_S
            self._decoder.start_over()
            if port := self._port:
                port.set_baud(self._baud)
            self._baud_since_s = time.monotonic() + _BAUD_SETTLE_S

    def _pump(self, inbox: Inbox) -> None:
        address, lost_s, reported = self._address, None, ""
        while not inbox.closing.is_set():
            try:
                port = self._port = Port(address, self._baud)
            except OSError as error:
                if not reported and lost_s is None:
                    refused = isinstance(error, RefusedPortError) and not self._unattended
                    if refused or not can_return(address):
                        self._refusal = InputError(f"Cannot open {address}: {error}.")
                        inbox.wake()
                        return
                    inbox.put(Mark.CLOSED)
                if str(error) != reported:
                    reported = str(error)
                    log.warning(f"{self._name}: waiting for {address}: {reported}.")
            else:
                address, reported = stable_name(address), ""
                away = (
                    "" if lost_s is None else f" after a gap of {time.monotonic() - lost_s:.1f} s"
                )
                log.info(f"{self._name}: connected to {address}{away}.")
                cause = self._drain(port, inbox)
                if cause is None:
                    return
                lost_s = time.monotonic()
                inbox.put(Mark.ENDED if self._once else Mark.CLOSED)
                if self._once:
                    return
                if not can_return(address):
                    log.warning(f"{self._name}: {address} has closed for good ({cause}).")
                    inbox.put(Mark.ENDED)
                    return
                log.warning(f"{self._name}: disconnected ({cause}). Waiting for it to return.")
            inbox.closing.wait(_URL_RETRY_S if "://" in address else _RETRY_S)

    def _drain(self, port: Port, inbox: Inbox) -> str | None:
        """Reads until the port fails, and returns why, or until asked to stop."""
        try:
            while not inbox.closing.is_set():
                if data := port.read():
                    inbox.put(data)
            for _ in range(_LAST_READS):
                if data := port.read():
                    inbox.put(data)
                if len(data) < 1024:
                    break
        except OSError as error:
            return None if inbox.closing.is_set() else error.strerror or str(error)
        finally:
            # An open handle keeps the old name taken, and the device would return under another.
            self._port = None
            port.close()
        return None
