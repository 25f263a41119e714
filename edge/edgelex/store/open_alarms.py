"""The alarms that a store has raised and not cleared, so that the two always alternate."""

from __future__ import annotations

import contextlib
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from edgelex.alarm_board import SOURCE_ENDED, ShownAlarm
from edgelex.errors import InputError
from edgelex.events import AlarmEvent
from edgelex.store.file import storable
from edgelex.store.reader import Filter, StoredAlarm, StoreReader


@dataclass
class _Open:
    """`run`, `sample` and the alarm's end are those to store if its source turns out to be gone."""

    alarm: ShownAlarm
    run: int
    sample: int
    rate_hz: float | None = None
    can_resume: bool = True


class OpenAlarms:
    """Read from the file once, and then kept up to date with what is sent there."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._open: dict[tuple[str, str], _Open] = {}
        # A store that cannot be read is reported by its writer.
        with contextlib.suppress(InputError), StoreReader(path) as store:
            if uncleared := store.uncleared_alarms():
                rates = {run.id: run.rate_hz for run in store.runs()}
                for alarm in uncleared:
                    self._open[alarm.source, alarm.key] = _as_left(store, alarm, rates)

    def holds(self, source: str, alarm: ShownAlarm) -> bool:
        return (storable(source), alarm.id) in self._open

    def note(self, run: int, source: str, alarm: ShownAlarm) -> None:
        """Takes the alarm of an event."""
        if alarm.active:
            self._open[storable(source), alarm.id] = _Open(alarm, run, alarm.sample)
        else:
            self._open.pop((storable(source), alarm.id), None)

    def end(
        self, source: str, alarm: ShownAlarm, sample: int, rate_hz: float | None
    ) -> tuple[int, int]:
        """Its source has ended, with no event to clear it yet. Returns the run and the sample."""
        key = storable(source), alarm.id
        self._open[key] = _Open(alarm, self._open[key].run, sample, rate_hz, can_resume=False)
        return self._open[key].run, sample

    def clearings(
        self, but: Container[tuple[str, str]]
    ) -> list[tuple[int, str, AlarmEvent, ShownAlarm]]:
        """The run, source, event and alarm that clear each one but those, by source and id."""
        return [
            (
                left.run,
                source,
                left.alarm.source_end(left.sample, left.rate_hz),
                replace(left.alarm, active=False),
            )
            for (source, id), left in self._open.items()
            if (source, id) not in but
        ]

    def recall(self, source: str, remembered: Sequence[ShownAlarm]) -> list[ShownAlarm]:
        """The latest alarm of each condition, from the store and from a state file.

        A crash can leave either behind the other. The store has the last word on an alarm that it
        knows, and one that it does not know is newer than all of its own.
        """
        source, latest = storable(source), {}
        with StoreReader(self._path) as store:
            for stored, unseen in store.latest_alarms(source):
                left = self._open.get((source, stored.key))
                if stored.ending == "cleared" or (left and left.can_resume):
                    count = max(unseen, 1) if stored.priority == "high" else 1
                    latest[stored.condition] = replace(_shown(stored), count=count)
            for alarm in remembered:
                known = latest.get(alarm.condition)
                if not store.knows_alarm(source, alarm.id):
                    latest[alarm.condition] = alarm
                elif known and known.id == alarm.id and alarm.acknowledged_at is not None:
                    latest[alarm.condition] = replace(
                        known,
                        acknowledged_at=alarm.acknowledged_at,
                        acknowledged_from=alarm.acknowledged_from,
                    )
        return list(latest.values())


def _as_left(store: StoreReader, stored: StoredAlarm, rates: dict[int, float | None]) -> _Open:
    alarm = _shown(stored)
    if stored.ending == SOURCE_ENDED and stored.end_sample is not None:
        return _Open(alarm, stored.run, stored.end_sample, rates.get(stored.run), can_resume=False)
    last = next(store.events(Filter(source=stored.source, last=1)))
    ended_at = max(datetime.fromisoformat(last["at"]).timestamp(), alarm.began_at)
    sample = max(last["sample"], stored.sample if last["run"] == stored.run else 0)
    alarm = replace(alarm, ended_at=ended_at, lasted_s=ended_at - alarm.began_at)
    return _Open(alarm, last["run"], sample, rates.get(last["run"]))


def _shown(stored: StoredAlarm) -> ShownAlarm:
    return ShownAlarm(
        *(stored.key, stored.condition, stored.priority, stored.channels, stored.reasons),
        *(stored.sample, stored.began_at, stored.ending is None, stored.ended_at),
        *(stored.acknowledged_at, stored.acknowledged_from, stored.lasted_s),
    )
