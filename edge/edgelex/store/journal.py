"""Numbered events, held in memory until the store has them or, with no store, the broker."""

from __future__ import annotations

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from edgelex.alarm_board import ShownAlarm
from edgelex.events import AlarmEvent, Event

# Half a day of heartbeats, in about 15 MB if it ever fills.
CAPACITY = 50_000
_CROWDED = 1_000
_MOST_SPARED = 5_000


class Entry(NamedTuple):
    """`at` is the wall clock when the event was decided, in seconds since 1970.

    An alarm's event has its `alarm`, so that the store commits the two together.
    """

    id: int
    run: int
    source: str
    at: float
    event: Event
    alarm: ShownAlarm | None = None


def utc_stamp(at: float) -> str:
    stamp = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
    return stamp.replace("+00:00", "Z")


def event_record(fields: dict[str, Any], id: int, source: str, at: float) -> dict[str, Any]:
    """An event as the broker and `edgelex events --json` give it."""
    return {**fields, "id": id, "source": source, "at": utc_stamp(at)}


def clock_id() -> int:
    """A first id for a process with no store to count on from. It is exact as a JSON number."""
    return time.time_ns() // 1000


class Journal:
    """A bounded queue of consecutive ids. When it is full the oldest go, and are counted.

    Alarms are spared: only newer alarms can crowd them out.
    """

    def __init__(self, last_id: int) -> None:
        self.last_id = last_id
        self.overflowed = 0
        self.on_append: list[Callable[[], None]] = []
        self._entries: deque[Entry] = deque()
        self._spared: deque[Entry] = deque()
        self._lock = threading.Lock()
        self._moved_s = time.monotonic()

    def __len__(self) -> int:
        return len(self._spared) + len(self._entries)

    def append(
        self, run: int, source: str, events: Sequence[Event], alarms: Sequence[ShownAlarm] = ()
    ) -> int:
        """`alarms` are those of the alarm events, in order. Returns the id of the first event."""
        at, first, records = time.time(), self.last_id + 1, iter(alarms)
        entries = [
            Entry(id, run, source, at, e, next(records, None) if e.type == "alarm" else None)
            for id, e in enumerate(events, first)
        ]
        with self._lock:
            if not self._entries:
                self._moved_s = time.monotonic()
            self._entries.extend(entries)
            self.last_id += len(events)
            while len(self._entries) > CAPACITY:
                if isinstance((oldest := self._entries.popleft()).event, AlarmEvent):
                    self._spared.append(oldest)
                    if len(self._spared) <= _MOST_SPARED:
                        continue
                    self._spared.popleft()
                self.overflowed += 1
        for notify in self.on_append:
            notify()
        return first

    def after(self, id: int, limit: int) -> tuple[int, list[Entry]]:
        """The id up to which all have left, and the first entries here whose id is above `id`."""
        with self._lock:
            gone = self.last_id - len(self._entries)
            skip = min(max(id - gone, 0), len(self._entries))
            spared = [entry for entry in self._spared if entry.id > id]
            entries = [*spared, *itertools.islice(self._entries, skip, skip + limit)][:limit]
            return self._spared[0].id - 1 if self._spared else gone, entries

    def release(self, id: int) -> None:
        """Forgets the entries up to `id`, which are safe elsewhere."""
        with self._lock:
            for entries in (self._spared, self._entries):
                while entries and entries[0].id <= id:
                    entries.popleft()
                    self._moved_s = time.monotonic()

    @property
    def crowded(self) -> bool:
        return len(self._entries) >= _CROWDED

    def crowded_s(self) -> float | None:
        return time.monotonic() - self._moved_s if self.crowded else None
