"""The alarms that need no model, watched while one is learned."""

from __future__ import annotations

import numpy as np

from edgelex.events import AlarmEvent, Event
from edgelex.monitor import Monitor
from edgelex.sources.base import Gap, Item

WATCHED = ("above_limit", "below_limit", "no_signal")


class Lookout:
    """Runs a stand-in model on samples as they arrive, and has the say on `WATCHED`.

    It keeps that say until the learned model's monitor has caught up with it, since that one goes
    through the same samples again.
    """

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def watch(self, item: Item) -> list[Event]:
        events: list[Event] = []
        if isinstance(item, Gap):
            events = self.monitor.skip(item.count, item.state)
        elif isinstance(item, np.ndarray):
            events = self.monitor.update(item)
        return [event for event in events if is_watched(event)]


def is_watched(event: Event) -> bool:
    return isinstance(event, AlarmEvent) and event.condition in WATCHED
