"""The bounded buffer between a source's reading thread and the loop."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

# Ten minutes of a 360 Hz sketch. Beyond it the reader waits, which holds a fast sender back.
_CAPACITY_BYTES = 1 << 20
_ENTRY_BYTES = 128
_TAKE_BYTES = 1 << 16
# Most of a live feed's cost is waking up. This spends half of the 100 ms that an event may take.
# All readers wake on the same beat, so that one round of the loop serves them and none waits twice.
_GATHER_S = 0.05
_FLOOD_BYTES = 2048
_FLOOD_S = 0.2


class Mark(Enum):
    """What can happen to a line besides bytes."""

    CLOSED = auto()
    ENDED = auto()


class Inbox:
    """Blocks of bytes and marks, each with its monotonic time of arrival."""

    def __init__(self) -> None:
        self.closing = threading.Event()
        self.wake: Callable[[], None] = lambda: None
        self.fault: str | None = None
        """Why the reader ended, if not at the end of its input, to follow the source's name."""
        self._entries: deque[tuple[float, bytes | Mark]] = deque()
        self._bytes = 0
        self._room = threading.Condition()
        self._flood_until = 0.0

    def __len__(self) -> int:
        return len(self._entries)

    def put(self, entry: bytes | Mark) -> None:
        """Waits for room, and after a small block waits for the next to gather."""
        now = time.monotonic()
        with self._room:
            while self._bytes >= _CAPACITY_BYTES and not self.closing.is_set():
                self._room.wait(0.25)
            self._entries.append((now, entry))
            self._bytes += _weight(entry)
        self.wake()
        if _weight(entry) >= _FLOOD_BYTES:
            self._flood_until = now + _FLOOD_S
        elif now > self._flood_until:
            time.sleep(_GATHER_S - time.monotonic() % _GATHER_S)

    def take(self) -> list[tuple[float, bytes | Mark]]:
        """The oldest entries, up to one block's worth."""
        if not self._entries:
            return []
        taken = []
        with self._room:
            floor = self._bytes - _TAKE_BYTES
            while self._entries and self._bytes > floor:
                taken.append(self._entries.popleft())
                self._bytes -= _weight(taken[-1][1])
            self._room.notify()
        return taken


def _weight(entry: bytes | Mark) -> int:
    return _ENTRY_BYTES + (len(entry) if isinstance(entry, bytes) else 0)
