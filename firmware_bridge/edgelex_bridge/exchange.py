"""Requests and replies over a port that loses, damages and repeats bytes, or goes away."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from edgelex_bridge.errors import LinkError
from edgelex_bridge.frames import VERSION, Frame, FrameDecoder
from edgelex_bridge.messages import Kind, Reply
from edgelex_bridge.ports import Port

_FIRST_WAIT_S = 0.25
_SHORTEST_WAIT_S = 0.03
_LONGEST_WAIT_S = 1.0
_REOPEN_PAUSE_S = 0.2


class Exchange:
    """Sends one request at a time, and repeats it until its reply comes or patience ends."""

    def __init__(self, connect: Callable[[], Port], patience_s: float) -> None:
        self.retries = 0
        self._connect = connect
        self._patience_s = patience_s
        self._port: Port | None = connect()
        self._decoder = FrameDecoder()
        # A random start keeps a reply to an earlier client from being taken for ours.
        self._sequence = secrets.randbelow(0x10000)
        self._round_trip_s = _FIRST_WAIT_S / 2
        self._heard_bytes = False
        self._heard_frames = False

    def ask(self, kind: Kind, payload: bytes = b"", unit: int = 0) -> Reply:
        """The device's reply. Raises LinkError if there is none."""
        self._sequence = (self._sequence + 1) % 0x10000
        request = Frame(kind, self._sequence, payload, unit).encode()
        deadline = time.monotonic() + self._patience_s
        wait_s = max(_SHORTEST_WAIT_S, 2 * self._round_trip_s)
        while (sent := time.monotonic()) < deadline:
            try:
                reply = self._attempt(request, sent + wait_s)
            except OSError:
                self._reopen()
                continue
            if reply:
                self._round_trip_s += (time.monotonic() - sent - self._round_trip_s) / 4
                return reply
            self.retries += 1
            if time.monotonic() >= sent + wait_s:
                # The reply may only be slow, so later requests start from the longer wait too.
                wait_s = min(_LONGEST_WAIT_S, 1.5 * wait_s)
                self._round_trip_s = max(self._round_trip_s, wait_s / 4)
        raise LinkError(self._silence())

    def close(self) -> None:
        """Lets go of the port."""
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def _attempt(self, request: bytes, until: float) -> Reply | None:
        if not self._port:
            raise ConnectionError("the port is closed")
        self._port.write(request)
        while (left_s := until - time.monotonic()) > 0:
            data = self._port.read(left_s)
            frames = self._decoder.feed(data)
            self._heard_bytes |= bool(data)
            self._heard_frames |= bool(frames)
            for frame in frames:
                if frame.version != VERSION:
                    raise LinkError(f"it speaks the newer protocol {frame.version}; update edgelex")
                if frame.kind == Kind.REPLY and frame.sequence == self._sequence and frame.payload:
                    return Reply.decode(frame.payload)
            if any(frame.kind == Kind.DAMAGED for frame in frames):
                break
        return None

    def _reopen(self) -> None:
        self.close()
        time.sleep(_REOPEN_PAUSE_S)
        with suppress(LinkError):
            self._port = self._connect()

    def _silence(self) -> str:
        if not self._port:
            return "the connection broke and did not come back; a push resumes when run again"
        if self._heard_bytes and not self._heard_frames:
            return "it sends bytes but no frames: a sketch that prints lines, or another --baud"
        return f"no answer in {self._patience_s:g} s; check the cable, the power and --baud"
