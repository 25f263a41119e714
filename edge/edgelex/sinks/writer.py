"""A sink whose lines are written by a thread of its own."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections import deque

from edgelex.sinks.base import Sink

_CROWDED_BYTES = 1 << 18
# Several hours of beats as JSON, and more than any one chunk can add to a crowded queue.
_CAPACITY_BYTES = 1 << 23
_ENTRY_BYTES = 64
_WRITE_BYTES = 1 << 16


class LineWriter(Sink):
    """Queues whole lines for a file descriptor, and counts those that it cannot write."""

    def __init__(self, name: str, descriptor: int, title: str, *, own_file: bool = False) -> None:
        self.name = name
        self._descriptor, self._title, self._own_file = descriptor, title, own_file
        self._queue: deque[bytes] = deque()
        self._bytes = self._lines = 0
        self._changed = threading.Condition()
        self._moved_s = time.monotonic()
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def write(self, text: str) -> None:
        data = text.encode(errors="replace")
        with self._changed:
            full = self._bytes >= _CAPACITY_BYTES
            if full:
                self.lost += data.count(b"\n")
            else:
                if not self._bytes:
                    self._moved_s = time.monotonic()
                self._queue.append(data)
                self._bytes += len(data) + _ENTRY_BYTES
                self._lines += data.count(b"\n")
                self._changed.notify()
        if full:
            self._fail(f"{self._title} is not keeping up, and loses lines")

    @property
    def waiting(self) -> int:
        return self._lines

    def crowded_s(self) -> float | None:
        return time.monotonic() - self._moved_s if self._bytes > _CROWDED_BYTES else None

    def close(self, patience_s: float) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(0.05)
        while self._thread.is_alive() and time.monotonic() - self._moved_s < patience_s:
            self._thread.join(0.05)
        self.lost += self._lines

    def _run(self) -> None:
        while blocks := self._take():
            data = b"".join(blocks)
            unwritten = self._send(data)
            with self._changed:
                self.lost += unwritten
                self._bytes -= len(data) + _ENTRY_BYTES * len(blocks)
                self._lines -= data.count(b"\n")
                self._moved_s = time.monotonic()
        if self._own_file:
            with contextlib.suppress(OSError):
                os.fsync(self._descriptor)
            os.close(self._descriptor)

    def _take(self) -> list[bytes]:
        blocks, size = [], 0
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closing)
            while self._queue and size < _WRITE_BYTES:
                blocks.append(self._queue.popleft())
                size += len(blocks[-1])
        return blocks

    def _send(self, data: bytes) -> int:
        """Returns the number of lines that could not be written."""
        done = 0
        try:
            while done < len(data):
                try:
                    done += os.write(self._descriptor, data[done : done + _WRITE_BYTES])
                    self._moved_s = time.monotonic()
                except BlockingIOError:
                    time.sleep(0.01)
        except OSError as error:
            if isinstance(error, BrokenPipeError) and not self._own_file:
                self.finished = True
                return 0
            self._remove_torn_line(done - 1 - data.rfind(b"\n", 0, done))
            self._fail(f"Cannot write {self._title}: {error.strerror}")
            return data.count(b"\n", done)
        self._recover(f"Writing {self._title} again, after losing {self.lost:,} lines.")
        return 0

    def _remove_torn_line(self, length: int) -> None:
        """Half a number would be read as another number."""
        if self._own_file and length:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, os.fstat(self._descriptor).st_size - length)
