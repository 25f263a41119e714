"""A feed's latest alarms with their strips, for the page's log."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from edgelex.alarm_board import SOURCE_ENDED
from edgelex.events import AlarmEvent
from edgelex.store.history import Waveform
from edgelex.web.pictures import title_of

MOST_ALARMS = 50


@dataclass(eq=False)
class Entry:
    """`origin_s` is the wall clock at sample 0, as it was reckoned when the alarm was raised."""

    raised: AlarmEvent
    origin_s: float | None
    end: int | None = None
    strip: Waveform | None = None

    def describe(self) -> dict[str, Any]:
        title = title_of(self.raised.condition)
        return {**self.raised.to_dict(), "title": title, "end": self.end, "origin_s": self.origin_s}


class AlarmHistory:
    """The latest of each condition is kept too, so that no alarm on show loses its strip."""

    def __init__(self) -> None:
        self._entries: deque[Entry] = deque(maxlen=MOST_ALARMS)
        self._latest: dict[str, Entry] = {}

    def add(self, event: AlarmEvent, origin_s: float | None) -> None:
        if event.active:
            self._latest[event.condition] = entry = Entry(event, origin_s)
            self._entries.append(entry)
        elif (latest := self._latest.get(event.condition)) and SOURCE_ENDED not in event.reasons:
            latest.end = event.sample

    def newest_first(self) -> list[Entry]:
        older = [entry for entry in self._latest.values() if entry not in self._entries]
        return [*reversed(self._entries), *older]

    def find(self, condition: str, sample: int) -> Entry | None:
        for entry in self.newest_first():
            if (entry.raised.condition, entry.raised.sample) == (condition, sample):
                return entry
        return None
