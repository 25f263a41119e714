"""The messages by which Home Assistant discovers a source, and its own copies of events."""

from __future__ import annotations

import json
import math
import time
from collections import deque
from typing import Any

from edgelex.conditions import CONDITIONS
from edgelex.events import SIGNAL_STATES
from edgelex.profiles import PROFILES
from edgelex.sinks.mqtt.topics import condition_topic, digest, level

# It tries to reconnect every 10 s, and sends its birth message about 5 s after it has.
_RETURN_S = 30.0
_HELD_EVENTS = 500
_EVENTS = {
    "alarm": (
        ["raised", "cleared"],
        "'raised' if value_json.active else 'cleared'",
        ("id", "at", "condition", "priority", "channels", "reasons"),
    ),
    "anomaly": (["anomaly"], "'anomaly'", ("id", "at", "score", "reasons")),
}


class HomeAssistant:
    """It keeps no session, so an event is lost to it unless it is subscribed at that moment.

    Its event entities therefore listen on topics of their own. Copies for those wait while it may
    be away, and no other subscriber has to.
    """

    def __init__(self, prefix: str, base: str, device: str) -> None:
        self._prefix, self._base, self._device = prefix, base, device
        self.status_topic = f"{prefix}/status"
        self._held: dict[str, deque[dict[str, Any]]] = {
            kind: deque(maxlen=_HELD_EVENTS) for kind in _EVENTS
        }
        self._away_until_s = 0.0
        self._waits = True

    def connected(self, after_outage: bool) -> None:
        if after_outage:
            self._away_until_s = time.monotonic() + _RETURN_S

    def hear(self, status: bytes, retained: bool) -> bool:
        """Takes its birth message or its last will. True if it has just come online."""
        born = status == b"online" and not retained  # A retained one may be older than an outage.
        if born or status == b"offline":
            self._away_until_s = 0.0 if born else math.inf
        return born

    def stop_waiting(self) -> None:
        self._waits = False

    def offer(self, record: dict[str, Any]) -> None:
        if record["type"] in self._held:
            self._held[record["type"]].append(record)

    def has_due(self) -> bool:
        is_there = not self._waits or time.monotonic() >= self._away_until_s
        return is_there and any(self._held.values())

    def take_due(self) -> list[tuple[str, str]]:
        """The topics and payloads to send now."""
        due = []
        for kind, held in self._held.items() if self.has_due() else ():
            while held:
                record = held.popleft()
                due.append((self._event_topic(record["source"], kind), json.dumps(record)))
        return due

    def discovery(self, source: str, profile: str | None) -> dict[str, str]:
        """The retained configuration of one source's entities, by topic.

        While the profile is not known, it has only those that every profile has.
        """
        node, profiles = self._node(source), {profile} if profile else set(PROFILES)
        entities = {("event", kind): self._event_entity(source, kind) for kind in _EVENTS}
        entities |= self._sensors(source, all(PROFILES[name].beats for name in profiles))
        for condition in CONDITIONS.values():
            if profiles <= set(condition.profiles):
                topic = condition_topic(self._base, source, condition.name)
                entities["binary_sensor", condition.name] = {
                    "name": condition.title,
                    "state_topic": topic,
                    "json_attributes_topic": topic,
                    "value_template": "{{ 'ON' if value_json.active else 'OFF' }}",
                    "device_class": "problem",
                    "qos": 1,
                }
        device = {"identifiers": [node], "name": f"{self._device} {source}", "model": "edgelex"}
        shared = {"availability_topic": f"{self._base}/status", "device": device}
        return {
            f"{self._prefix}/{kind}/{node}/{name}/config": json.dumps(
                {"name": name.capitalize(), "unique_id": f"{node}_{name}", **entity, **shared}
            )
            for (kind, name), entity in entities.items()
        }

    def _event_entity(self, source: str, kind: str) -> dict[str, Any]:
        types, type_of, keys = _EVENTS[kind]
        fields = "".join(f", '{key}': value_json.{key}" for key in keys)
        return {
            "state_topic": self._event_topic(source, kind),
            "event_types": types,
            "value_template": "{{ {'event_type': " + type_of + fields + "} | to_json }}",
            "qos": 1,
        }

    def _sensors(self, source: str, has_rate: bool) -> dict[tuple[str, str], dict[str, Any]]:
        sensors: dict[str, dict[str, Any]] = {
            "signal": {"device_class": "enum", "options": SIGNAL_STATES},
            "anomalies": {"state_class": "total_increasing"},
        }
        if has_rate:
            sensors["rate_bpm"] = {
                "name": "Heart rate",
                "unit_of_measurement": "bpm",
                "state_class": "measurement",
                "icon": "mdi:heart-pulse",
            }
        topic = f"{self._base}/{level(source)}/status"
        return {
            ("sensor", key): {"state_topic": topic, "value_template": f"{{{{ value_json.{key} }}}}"}
            | sensor
            for key, sensor in sensors.items()
        }

    def _node(self, source: str) -> str:
        return f"edgelex_{digest(self._base, source)}"

    def _event_topic(self, source: str, kind: str) -> str:
        return f"{self._prefix}/event/{self._node(source)}/{kind}/state"
