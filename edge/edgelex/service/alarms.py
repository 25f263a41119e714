"""One source's alarms, whichever monitor or process decides them.

The board is the one account of what is active. Monitors come and go, and each new one resumes
from it. An event that would not change it is no news, and goes no further.
"""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Collection, Iterable
from dataclasses import replace

from edgelex.alarm_board import ShownAlarm
from edgelex.conditions import CONDITIONS
from edgelex.events import AlarmEvent, BeatEvent, Event, channel_names
from edgelex.monitor import Monitor
from edgelex.service.alarm_file import Memory
from edgelex.service.limits import alarm_channels
from edgelex.sinks.base import FeedStatus
from edgelex.text.wording import alarm_title, duration

log = logging.getLogger(__name__)

NO_SIGNAL = "no_signal"
_LOST = ("flat", "lead_off", "gap", "disconnected")
# After a silence, samples must flow for as long as the core asks after a gap.
_BACK_S = 3.0
_BACK_SAMPLES = 3
# The slowest rate that is counted has a beat every 4 s, and each is reported a little late.
_STALE_RATE_S = 6.0
_NO_RATE = {"asystole", "ventricular_fibrillation", NO_SIGNAL}


class Alarms:
    """Keeps `board`, `alarms` and `rate_bpm` of a feed's status."""

    def __init__(self, status: FeedStatus) -> None:
        self._status = status
        self._began: dict[str, int] = {}
        self._carried: dict[str, ShownAlarm] = {}
        self._silent_since: int | None = None
        self._last_beat: BeatEvent | None = None

    def take_over(self, memory: Memory, *, renamed: bool) -> list[Event]:
        """Goes on from another process or feed. Under a new name, the events raise them anew."""
        status = self._status
        alarms = [replace(alarm, sample=0) for alarm in memory.alarms]
        self._carried = {alarm.condition: alarm for alarm in alarms if alarm.active and renamed}
        status.board.restore(alarm for alarm in alarms if alarm.condition not in self._carried)
        if memory.silenced_until:
            status.board.silence(memory.silenced_until - time.time(), memory.silenced_from or "")
        for alarm in status.board.active().values():
            log.warning(
                f"{status.name}: still active after {duration(time.time() - alarm.began_at)}: "
                f"{alarm_title(alarm.condition)}."
            )
        return [alarm.event(0, status.rate_hz) for alarm in self._carried.values()]

    def hand_to(self, monitor: Monitor) -> None:
        """Makes the active alarms a new monitor's, in place of any that its checkpoint had."""
        own, shown = self._names(monitor)
        monitor.resume(
            _renamed(alarm.event(alarm.sample, None), shown, own)
            for alarm in self._status.board.active().values()
        )

    def named(self, events: Iterable[Event], monitor: Monitor) -> list[Event]:
        """A monitor's events, with the source's names for its channels."""
        return [
            _renamed(event, *self._names(monitor)) if isinstance(event, AlarmEvent) else event
            for event in events
        ]

    def differences(self, monitor: Monitor, conditions: Collection[str]) -> list[Event]:
        """The events that bring the board into line with a monitor that was not listened to."""
        held = {alarm.condition: alarm for alarm in monitor.alarms}
        events = [held[condition] for condition in held if condition in conditions]
        events += [
            self._clearing(alarm, monitor.next_sample)
            for alarm in self._status.board.active().values()
            if alarm.condition in conditions and alarm.condition not in held
        ]
        return self.named(events, monitor)

    def note(self, event: AlarmEvent) -> ShownAlarm | None:
        """Puts an event on the board and returns its alarm, or None if it is no news."""
        status, condition = self._status, event.condition
        alarm = status.board.active().get(condition)
        if event.active == (alarm is not None):
            return None
        if alarm:
            return self._end(alarm, event.sample)
        status.alarms += 1
        cause, at = (event.priority, event.channels, event.reasons), self._clock_time(event.sample)
        alarm = ShownAlarm(os.urandom(8).hex(), condition, *cause, event.sample, at)
        if carried := self._carried.pop(condition, None):
            status.board.restore([alarm := replace(carried, id=alarm.id)])
            return alarm
        self._began[condition] = event.sample
        return status.board.begin(alarm)

    def silence_began(self, state: str) -> list[Event]:
        """No sample comes, so no monitor can tell. The event raises `no_signal`."""
        status = self._status
        self._silent_since = sample = status.next_sample
        cause = CONDITIONS[NO_SIGNAL].priority, self._channels(), (state,)
        return [AlarmEvent(sample, sample / (status.rate_hz or 1.0), NO_SIGNAL, True, *cause)]

    def silence_ended(self, monitor: Monitor) -> list[Event]:
        """Once `monitor` has had samples for long enough, `no_signal` is left to its word."""
        since = self._silent_since
        needed = max(_BACK_S * (self._status.rate_hz or 1.0), _BACK_SAMPLES)
        if since is None or monitor.next_sample < since + needed or monitor.signal in _LOST:
            return []
        self._silent_since = None
        held = any(alarm.condition == NO_SIGNAL for alarm in monitor.alarms)
        return [] if held else self.clearings([NO_SIGNAL], since)

    def clearings(self, conditions: Collection[str], sample: int) -> list[Event]:
        active = self._status.board.active()
        return [self._clearing(active[c], sample) for c in active if c in conditions]

    def source_ends(self) -> list[Event]:
        """The events that clear every alarm of a source that is no longer watched."""
        status = self._status
        active = status.board.active().values()
        return [alarm.source_end(status.next_sample, status.rate_hz) for alarm in active]

    def end_all(self) -> list[ShownAlarm]:
        """Ends them with no event, as a recording's end says nothing of its conditions."""
        sample, active = self._status.next_sample, self._status.board.active().values()
        return [self._end(alarm, sample) for alarm in active]

    def follow_rate(self, events: Iterable[Event], position: int) -> None:
        status = self._status
        beats = [event for event in events if isinstance(event, BeatEvent)]
        beat = self._last_beat = beats[-1] if beats else self._last_beat
        if beat:
            fresh = position - beat.sample <= _STALE_RATE_S * (status.rate_hz or 1.0)
            flowing = status.signal not in _LOST and status.phase != "ended"
            trusted = fresh and flowing and _NO_RATE.isdisjoint(status.board.active())
            status.rate_bpm = beat.rate_bpm if trusted else None

    def _end(self, alarm: ShownAlarm, sample: int) -> ShownAlarm:
        """Samples measure a replay. Only the clock measures a silence or a restart."""
        status = self._status
        at = self._clock_time(sample) if sample < status.next_sample else time.time()
        at = max(at, alarm.began_at)
        lengths = [at - alarm.began_at] if status.live else []
        if status.rate_hz:
            lengths.append(max(sample - self._began.pop(alarm.condition, 0), 0) / status.rate_hz)
        return status.board.end(alarm.condition, at, max(lengths, default=None))

    def _clock_time(self, sample: int) -> float:
        """When a sample came, if the feed keeps real time."""
        status = self._status
        if not status.live or status.last_sample_s is None:
            return time.time()
        age_s = time.monotonic() - status.last_sample_s
        if status.rate_hz:
            age_s += max(status.next_sample - 1 - sample, 0) / status.rate_hz
        return max(time.time() - age_s, 0.0)

    def _clearing(self, alarm: ShownAlarm, sample: int) -> AlarmEvent:
        return replace(alarm.event(sample, self._status.rate_hz), active=False)

    def _channels(self) -> tuple[str, ...]:
        status = self._status
        if status.monitor:
            return alarm_channels(status.channels, status.monitor.model)
        return channel_names(status.channels)

    def _names(self, monitor: Monitor) -> tuple[tuple[str, ...], tuple[str, ...]]:
        model = monitor.model
        return channel_names(model.channels), alarm_channels(self._status.channels, model)


def _renamed(event: AlarmEvent, old: tuple[str, ...], new: tuple[str, ...]) -> AlarmEvent:
    pairs = zip(old, new, strict=True)
    return replace(event, channels=tuple(name for was, name in pairs if was in event.channels))
