"""MQTT topics, and the messages by which Home Assistant discovers a source."""

from __future__ import annotations

import hashlib
from typing import Any
from urllib.parse import quote

from edgelex.events import SIGNAL_STATES

_ANOMALY_TEMPLATE = (
    "{{ {'event_type': 'anomaly', 'id': value_json.id, 'score': value_json.score,"
    " 'reasons': value_json.reasons} | to_json }}"
)


def level(name: str) -> str:
    """`name` as one topic level. Percent-encoding leaves no wildcard, and no two names alike."""
    return quote(name, safe="", errors="replace")


def digest(*names: str) -> str:
    """A stable id in the letters that any broker and Home Assistant accept."""
    return hashlib.sha256("\0".join(names).encode(errors="replace")).hexdigest()[:16]


def discovery(prefix: str, base: str, device: str, source: str) -> dict[str, dict[str, Any]]:
    """The retained configuration of one source's entities, by topic."""
    topic, node = f"{base}/{level(source)}", f"edgelex_{digest(base, source)}"
    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("event", "anomaly"): {
            "state_topic": f"{topic}/anomaly",
            "event_types": ["anomaly"],
            "value_template": _ANOMALY_TEMPLATE,
            "qos": 1,
        },
        ("sensor", "signal"): {
            "state_topic": f"{topic}/status",
            "value_template": "{{ value_json.signal }}",
            "device_class": "enum",
            "options": SIGNAL_STATES,
        },
        ("sensor", "anomalies"): {
            "state_topic": f"{topic}/status",
            "value_template": "{{ value_json.anomalies }}",
            "state_class": "total_increasing",
        },
    }
    shared = {
        "availability_topic": f"{base}/status",
        "device": {"identifiers": [node], "name": f"{device} {source}", "model": "edgelex"},
    }
    return {
        f"{prefix}/{kind}/{node}/{name}/config": {
            "name": name.capitalize(),
            "unique_id": f"{node}_{name}",
            **entity,
            **shared,
        }
        for (kind, name), entity in entities.items()
    }
