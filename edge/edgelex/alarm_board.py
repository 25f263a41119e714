"""One source's alarms as people see them: on show, acknowledged, silenced."""

from __future__ import annotations

import dataclasses
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass

from edgelex.conditions import urgency
from edgelex.events import AlarmEvent

MAX_SILENCE_S = 3600.0
SOURCE_ENDED = "source_ended"
"""The reason of a clearing that no monitor saw: the alarm was active when its source ended."""

_MAX_ORIGIN = 200


@dataclass(frozen=True)
class ShownAlarm:
    """One alarm, from raising to clearing. Times are seconds since 1970.

    `sample` is where it began, or where this stream did if that is later. `lasted_s` is known
    once it has ended, and in a replay is the recording's time. `count` includes the earlier
    alarms of its condition that nobody acknowledged, and for which it stands.
    """

    id: str
    condition: str
    priority: str
    channels: tuple[str, ...]
    reasons: tuple[str, ...]
    sample: int
    began_at: float
    active: bool = True
    ended_at: float | None = None
    acknowledged_at: float | None = None
    acknowledged_from: str | None = None
    lasted_s: float | None = None
    count: int = 1

    @property
    def is_on_show(self) -> bool:
        return self.active or (self.priority == "high" and self.acknowledged_at is None)

    def event(self, sample: int, rate_hz: float | None) -> AlarmEvent:
        """The event that raises it at `sample`."""
        cause = self.priority, self.channels, self.reasons
        return AlarmEvent(sample, sample / (rate_hz or 1.0), self.condition, True, *cause)

    def source_end(self, sample: int, rate_hz: float | None) -> AlarmEvent:
        """The event that clears it because its source ended at `sample`."""
        return dataclasses.replace(
            self.event(sample, rate_hz), active=False, reasons=(SOURCE_ENDED,)
        )


class AlarmBoard:
    """Holds at most one alarm of each condition. Any thread may call any method."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._alarms: dict[str, ShownAlarm] = {}
        self._acknowledged: list[ShownAlarm] = []
        self._silence_ends_s = self._silenced_until = 0.0
        self.silenced_from: str | None = None
        """Who last began or ended a silence."""

    def shown(self) -> tuple[ShownAlarm, ...]:
        """The active alarms, then the ended ones of high priority that nobody has acknowledged.

        Of each, the most urgent comes first.
        """
        with self._lock:
            alarms = list(self._alarms.values())
        return tuple(sorted(alarms, key=lambda alarm: (not alarm.active, urgency(alarm.condition))))

    def active(self) -> dict[str, ShownAlarm]:
        """By condition, the most urgent first."""
        return {alarm.condition: alarm for alarm in self.shown() if alarm.active}

    def acknowledge(self, id: str, origin: str) -> bool:
        """False if no such alarm is on show. A second acknowledgement changes nothing."""
        with self._lock:
            alarm = next((alarm for alarm in self._alarms.values() if alarm.id == id), None)
            if alarm and alarm.acknowledged_at is None:
                alarm = dataclasses.replace(
                    alarm, acknowledged_at=time.time(), acknowledged_from=origin[:_MAX_ORIGIN]
                )
                self._acknowledged.append(self._place(alarm))
        return alarm is not None

    def silence(self, seconds: float, origin: str) -> None:
        """For at most MAX_SILENCE_S, or until a new alarm of high priority. 0 ends it."""
        seconds = min(seconds, MAX_SILENCE_S) if seconds > 0 else 0.0
        with self._lock:
            self._silence_ends_s = time.monotonic() + seconds
            self._silenced_until, self.silenced_from = time.time() + seconds, origin[:_MAX_ORIGIN]

    @property
    def silenced_until(self) -> float | None:
        with self._lock:
            return self._silenced_until if time.monotonic() < self._silence_ends_s else None

    def begin(self, alarm: ShownAlarm) -> ShownAlarm:
        """Shows a new alarm, in place of an ended one of its condition."""
        with self._lock:
            if earlier := self._alarms.get(alarm.condition):
                alarm = dataclasses.replace(alarm, count=earlier.count + 1)
            if alarm.priority == "high":
                self._silence_ends_s = 0.0
            return self._place(alarm)

    def end(self, condition: str, ended_at: float, lasted_s: float | None) -> ShownAlarm:
        with self._lock:
            alarm = self._alarms[condition]
            return self._place(
                dataclasses.replace(alarm, active=False, ended_at=ended_at, lasted_s=lasted_s)
            )

    def restore(self, alarms: Iterable[ShownAlarm]) -> None:
        """Shows alarms that are no news, as after a restart. They break no silence."""
        with self._lock:
            for alarm in alarms:
                self._place(alarm)

    def take_acknowledged(self) -> list[ShownAlarm]:
        """Those acknowledged since the last call, for the loop to pass on."""
        with self._lock:
            taken, self._acknowledged = self._acknowledged, []
        return taken

    def _place(self, alarm: ShownAlarm) -> ShownAlarm:
        if alarm.is_on_show:
            self._alarms[alarm.condition] = alarm
        else:
            self._alarms.pop(alarm.condition, None)
        return alarm
