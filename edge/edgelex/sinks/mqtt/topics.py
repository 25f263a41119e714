"""The names of MQTT topics."""

from __future__ import annotations

import hashlib
from urllib.parse import quote


def level(name: str) -> str:
    """`name` as one topic level. Percent-encoding leaves no wildcard, and no two names alike."""
    return quote(name, safe="", errors="replace")


def digest(*names: str) -> str:
    """A stable id in the letters that any broker and Home Assistant accept."""
    return hashlib.sha256("\0".join(names).encode(errors="replace")).hexdigest()[:16]


def condition_topic(base: str, source: str, condition: str) -> str:
    return f"{base}/{level(source)}/{condition}/status"
