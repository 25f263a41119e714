"""What the broker should retain: each source's status, and the state of each of its conditions."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from edgelex.alarm_board import ShownAlarm
from edgelex.conditions import CONDITIONS
from edgelex.profiles import GENERIC
from edgelex.sinks.base import FeedStatus
from edgelex.sinks.mqtt.home_assistant import HomeAssistant
from edgelex.sinks.mqtt.topics import condition_topic, level
from edgelex.store.journal import utc_stamp

_TOTALS_EVERY_S = 60.0
_RATE_EVERY_S = 5.0


@dataclass
class _Source:
    """`alarms` has the latest of each condition, which may have left the board."""

    alarms: dict[str, ShownAlarm] = field(default_factory=dict)
    profile: str | None = None
    status: dict[str, Any] = field(default_factory=dict)
    status_s: float = 0.0
    retained: dict[str, str] = field(default_factory=dict)
    described: object = None


class States:
    """The loop's thread updates it. Another may read `retained`, which is replaced whole."""

    def __init__(self, base: str, home: HomeAssistant | None) -> None:
        self._base, self._home = base, home
        self._sources: dict[str, _Source] = {}
        self.retained: dict[str, str] = {}

    def note(self, feed: FeedStatus, alarm: ShownAlarm) -> None:
        self._sources.setdefault(feed.name, _Source()).alarms[alarm.condition] = alarm

    def update(self, feeds: Sequence[FeedStatus]) -> bool:
        """True if `retained` has changed."""
        earlier = self._sources
        self._sources = {feed.name: earlier.get(feed.name) or _Source() for feed in feeds}
        changes = [self._update(feed, self._sources[feed.name]) for feed in feeds]
        if changed := any(changes) or earlier.keys() != self._sources.keys():
            sources = self._sources.values()
            self.retained = {topic: text for s in sources for topic, text in s.retained.items()}
        return changed

    def _update(self, feed: FeedStatus, source: _Source) -> bool:
        shown = {alarm.condition: alarm for alarm in feed.board.shown()}
        source.alarms = {c: alarm for c, alarm in source.alarms.items() if not alarm.active} | shown
        if feed.model or feed.phase == "learning":
            source.profile = feed.model.profile if feed.model else GENERIC.name
        changed = False
        if (described := (source.profile, dict(source.alarms))) != source.described:
            source.described, source.status, changed = described, {}, True
            source.retained = self._conditions(feed.name, source)
        if status := _new_status(feed, source):
            source.status, source.status_s = status, time.monotonic()
            source.retained[f"{self._base}/{level(feed.name)}/status"] = json.dumps(status)
        return changed or bool(status)

    def _conditions(self, name: str, source: _Source) -> dict[str, str]:
        """Those of other profiles too, in case an earlier model left one of them active."""
        return (self._home.discovery(name, source.profile) if self._home else {}) | {
            condition_topic(self._base, name, c): json.dumps(_state(c, source.alarms.get(c)))
            for c in CONDITIONS
        }


def _new_status(feed: FeedStatus, source: _Source) -> dict[str, Any] | None:
    """None while the last one will do."""
    old, age_s = source.status, time.monotonic() - source.status_s
    state = {
        "phase": feed.phase,
        "signal": feed.signal,
        "anomalies": feed.anomalies,
        "active_alarms": [c for c in CONDITIONS if c in source.alarms and source.alarms[c].active],
        "silenced_until": _stamp(feed.board.silenced_until),
    }
    rate = round(feed.rate_bpm) if feed.rate_bpm else None
    moved = rate != old.get("rate_bpm") and (age_s >= _RATE_EVERY_S or rate is None)
    if state.items() <= old.items() and not moved and age_s < _TOTALS_EVERY_S:
        return None
    totals = {"samples": feed.samples, "dropped": feed.dropped, "bad_lines": feed.bad_lines}
    return state | {"rate_bpm": rate} | totals


def _state(condition: str, alarm: ShownAlarm | None) -> dict[str, Any]:
    times = ("began_at", "ended_at", "acknowledged_at")
    return {
        "condition": condition,
        "priority": CONDITIONS[condition].priority,
        "active": bool(alarm and alarm.active),
        "channels": alarm.channels if alarm else (),
        "reasons": alarm.reasons if alarm else (),
        **{key: _stamp(getattr(alarm, key, None)) for key in times},
        "acknowledged_from": alarm.acknowledged_from if alarm else None,
    }


def _stamp(at: float | None) -> str | None:
    return None if at is None else utc_stamp(at)
