"""Carries requests to a microcontroller whose serial port the monitor owns."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, Full, Queue

from edgelex.provisioning.owners import forget_owner, note_owner
from edgelex_bridge import Frame, Status
from edgelex_bridge.messages import Kind

_ANSWER_WAIT_S = 0.25


class Relay:
    """The reader of the port calls `attach`, `deliver` and `detach`; a listener calls `forward`."""

    def __init__(self) -> None:
        self.has_board = False
        self._address: str | None = None
        self._port: str | None = None
        self._write: Callable[[bytes], object] | None = None
        self._answers: Queue[Frame] = Queue(maxsize=8)
        self._one_at_a_time = threading.Lock()

    def publish(self, address: str | None) -> None:
        """Lets a push to the held port find the listener at `address`; None withdraws that."""
        self._withdraw()
        self._address = address
        if self._port and address:
            note_owner(self._port, address)

    def attach(self, port: str, write: Callable[[bytes], object]) -> None:
        """A framed device is on `port`."""
        self._port, self._write = port, write
        self.publish(self._address)
        self._send(Frame(Kind.STATUS, 0))

    def detach(self) -> None:
        """The port has closed."""
        self._withdraw()
        self._port = self._write = None
        self.has_board = False

    def deliver(self, frame: Frame) -> None:
        """Takes a frame from the device. Never blocks."""
        if frame.kind == Kind.HELLO:
            self._learn(frame.payload)
        elif frame.kind in (Kind.REPLY, Kind.DAMAGED):
            if not self.has_board:
                self._learn(frame.payload[1:])
            with suppress(Full):
                self._answers.put_nowait(frame)

    def forward(self, request: Frame) -> Frame | None:
        """The board's reply or its notice of damage, or None. Repeating is left to the client."""
        with self._one_at_a_time, suppress(Empty):
            while not self._answers.empty():
                self._answers.get_nowait()
            self._send(replace(request, unit=0))
            while True:
                answer = self._answers.get(timeout=_ANSWER_WAIT_S)
                if answer.kind == Kind.DAMAGED or answer.sequence == request.sequence:
                    return replace(answer, unit=request.unit)
        return None

    def _learn(self, status: bytes) -> None:
        with suppress(ValueError):
            self.has_board = Status.decode(status).kind == "microcontroller"

    def _send(self, frame: Frame) -> None:
        # A failing port is the reader's to report; here it is one more lost frame.
        if write := self._write:
            with suppress(OSError):
                write(frame.encode())

    def _withdraw(self) -> None:
        if self._port and self._address:
            forget_owner(self._port)
