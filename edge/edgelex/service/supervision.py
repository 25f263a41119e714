"""The process's dealings with the system: signals, and systemd's readiness and watchdog."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from typing import Any, Self


class Signals:
    """Turns SIGTERM, Ctrl-C and SIGHUP into flags for the loop. A second stop does not wait."""

    def __init__(self) -> None:
        self.stop = self.reload = False
        self._had_terminal = os.isatty(2)
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            handlers = {
                "SIGINT": self._on_stop,
                "SIGTERM": self._on_stop,
                "SIGHUP": self._on_hang_up,
            }
            for name, handler in handlers.items():
                if number := getattr(signal, name, None):
                    self._previous[number] = signal.signal(number, handler)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _on_stop(self, number: int, _frame: object) -> None:
        if self.stop and number == signal.SIGINT:
            raise KeyboardInterrupt
        self.stop = True

    def _on_hang_up(self, _number: int, _frame: object) -> None:
        """The same signal also says that the terminal was closed."""
        if self._had_terminal and not os.isatty(2):
            self.stop = True
        else:
            self.reload = True


class Systemd:
    """The sd_notify protocol. Outside systemd it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period = os.environ.get("WATCHDOG_USEC", "")
        self._every_s = int(period) / 4e6 if period.isdecimal() else 10.0
        self._due_s = 0.0

    def notify(self, *lines: str) -> None:
        if self._address and sys.platform != "win32":
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as s,
            ):
                s.setblocking(False)
                s.sendto("\n".join(lines).encode(errors="replace"), self._address)

    def watchdog_due(self) -> bool:
        if not self._address or time.monotonic() < self._due_s:
            return False
        self._due_s = time.monotonic() + self._every_s
        return True
