"""Numbered events, held in memory until the store has them or, with no store, the broker."""

from __future__ import annotations

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from edgelex.events import Event

# Half a day of heartbeats, in about 15 MB if it ever fills.
CAPACITY = 50_000
_CROWDED = 1_000


class Entry(NamedTuple):
    """`at` is the wall clock when the event was decided, in seconds since 1970."""

    id: int
    run: int
    source: str
    at: float
    event: Event


def event_record(fields: dict[str, Any], id: int, source: str, at: float) -> dict[str, Any]:
    """An event as the broker and `edgelex events --json` give it."""
    stamp = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
    return {**fields, "id": id, "source": source, "at": stamp.replace("+00:00", "Z")}


def clock_id() -> int:
    """A first id for a process with no store to count on from. It is exact as a JSON number."""
    return time.time_ns() // 1000


class Journal:
    """A bounded queue of consecutive ids. When it is full the oldest go, and are counted."""

    def __init__(self, last_id: int) -> None:
        self.last_id = last_id
        self.overflowed = 0
        self.on_append: list[Callable[[], None]] = []
        self._entries: deque[Entry] = deque()
        self._lock = threading.Lock()
        self._moved_s = time.monotonic()

    def __len__(self) -> int:
        return len(self._entries)

    def append(self, run: int, source: str, events: Sequence[Event]) -> int:
        """Returns the id of the first event."""
        at, first = time.time(), self.last_id + 1
        with self._lock:
            if not self._entries:
                self._moved_s = time.monotonic()
            self._entries.extend(Entry(n, run, source, at, e) for n, e in enumerate(events, first))
            self.last_id += len(events)
            while len(self._entries) > CAPACITY:
                self._entries.popleft()
                self.overflowed += 1
        for notify in self.on_append:
            notify()
        return first

    def after(self, id: int, limit: int) -> tuple[int, list[Entry]]:
        """The highest id that has left, and the first entries here whose id is above `id`."""
        with self._lock:
            gone = self.last_id - len(self._entries)
            skip = min(max(id - gone, 0), len(self._entries))
            return gone, list(itertools.islice(self._entries, skip, skip + limit))

    def release(self, id: int) -> None:
        """Forgets the entries up to `id`, which are safe elsewhere."""
        with self._lock:
            while self._entries and self._entries[0].id <= id:
                self._entries.popleft()
                self._moved_s = time.monotonic()

    @property
    def crowded(self) -> bool:
        return len(self._entries) >= _CROWDED

    def crowded_s(self) -> float | None:
        return time.monotonic() - self._moved_s if self.crowded else None
