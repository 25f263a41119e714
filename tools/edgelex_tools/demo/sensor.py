"""A simulated sketch that prints one ADC count a line, behind a real port."""

import contextlib
import math
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

_COUNTS_PER_MV = 200
_MID_SCALE = 1024
_WRITES_PER_S = 25


def sensor_lines(samples: NDArray[np.float64]) -> list[bytes]:
    """Millivolts as the sketch prints them, with `!` while a lead is off."""
    return [
        b"!\r\n" if math.isnan(value) else b"%d\r\n" % round(_MID_SCALE + _COUNTS_PER_MV * value)
        for value in samples.tolist()
    ]


class Sensor:
    """`address` is a pseudo-terminal or, where there are none, a loopback socket for pyserial.

    `speed` is in multiples of real time, and may be changed while it plays.
    """

    def __init__(self, rate_hz: float, speed: float) -> None:
        self.speed = speed
        self._rate_hz = rate_hz
        self._stopped = threading.Event()
        self._held = contextlib.ExitStack()
        if sys.platform == "win32":
            self._server = self._held.enter_context(socket.create_server(("127.0.0.1", 0)))
            self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        else:
            import tty

            self._master, slave = os.openpty()
            self._held.callback(os.close, self._master)
            self._held.callback(os.close, slave)
            tty.setraw(slave)
            self.address = os.ttyname(slave)

    def play(self, lines: Sequence[bytes]) -> None:
        """Prints the lines from a thread. Call it once the port has been opened."""
        threading.Thread(target=self._print, args=[lines], daemon=True).start()

    def close(self) -> None:
        self._stopped.set()
        self._held.close()

    def _print(self, lines: Sequence[bytes]) -> None:
        with contextlib.suppress(OSError):  # The reader has gone, and says why itself.
            if sys.platform == "win32":
                client = self._held.enter_context(self._server.accept()[0])
                for block in self._paced(lines):
                    client.sendall(block)
            else:
                for block in self._paced(lines):
                    while block:
                        block = block[os.write(self._master, block) :]

    def _paced(self, lines: Sequence[bytes]) -> Iterator[bytes]:
        sent, due, last_s = 0, 0.0, time.monotonic()
        while sent < len(lines) and not self._stopped.wait(1 / _WRITES_PER_S):
            now_s = time.monotonic()
            due += (now_s - last_s) * self._rate_hz * self.speed
            yield b"".join(lines[sent : int(due)])
            sent, last_s = int(due), now_s
