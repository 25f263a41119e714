"""Reads an event store, also while a monitor writes it."""

from __future__ import annotations

import dataclasses
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edgelex._core.monitor import TermView
from edgelex.errors import InputError
from edgelex.store.format import ROUTINE, connect, upgrade
from edgelex.store.history import Waveform
from edgelex.store.journal import event_record

_PAGE_ROWS = 500
_LAST_ID = 2**63 - 1


@dataclass(frozen=True)
class Run:
    """One source under one model. Its sample numbers begin again at each start of the monitor."""

    id: int
    source: str
    started: float
    rate_hz: float | None
    channels: tuple[str, ...]
    units: tuple[str, ...]
    model: str | None
    profile: str | None


@dataclass(frozen=True)
class StoredAlarm:
    """One alarm, from raising to clearing. Times are wall-clock seconds since 1970.

    `id` is the event that raised it, and `sample` is in `run`. `ending` is None while it is
    active, "cleared", or "source_ended" if it was active when its source ended. It ended at
    `end_sample` of `end_run`: another run, if it outlived a restart or a model. `lasted_s` is
    the recording's time in a replay, and None if that has no rate. `key` is its id on the board.
    """

    id: int
    key: str
    run: int
    source: str
    condition: str
    priority: str
    channels: tuple[str, ...]
    reasons: tuple[str, ...]
    sample: int
    began_at: float
    raised_at: float
    ending: str | None
    end_run: int | None
    end_sample: int | None
    ended_at: float | None
    lasted_s: float | None
    acknowledged_at: float | None
    acknowledged_from: str | None


@dataclass(frozen=True)
class Filter:
    """Which events. `since` and `until` are wall-clock seconds since 1970."""

    types: Sequence[str] = ()
    source: str | None = None
    run: int | None = None
    since: float | None = None
    until: float | None = None
    min_score: float | None = None
    after_id: int = 0
    last: int | None = None


class StoreReader:
    """Never changes the store. Use it from one thread at a time."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(f"{path} is not a file. Name the one given to 'monitor --store'.")
        try:
            self._database, blank = connect(self.path, "ro")
        except sqlite3.Error as error:
            raise self._unreadable(error) from None
        if blank:
            self._database.close()
            self._database = sqlite3.connect(":memory:", check_same_thread=False)
            upgrade(self._database, 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def runs(self) -> list[Run]:
        rows = self._rows(
            "SELECT id, source, started, rate_hz, channels, units, model, profile"
            " FROM runs ORDER BY id"
        )
        return [
            Run(id, source, started, rate, (*json.loads(names),), (*json.loads(units),), *model)
            for id, source, started, rate, names, units, *model in rows
        ]

    def events(self, which: Filter | None = None) -> Iterator[dict[str, Any]]:
        """Oldest first: the fields of `monitor --json`, and `id`, `source`, `at` and `run`.

        Rows are fetched a page at a time, so a slow reader never keeps the writer's log growing.
        """
        rows = self._pages("run, source, at, type, sample, fields", "events e", which or Filter())
        for id, run, source, at, type, sample, fields in rows:
            event = {"type": type, "sample": sample, **json.loads(fields)}
            yield event_record(event, id, source, at) | {"run": run}

    def alarms(self, which: Filter | None = None) -> Iterator[StoredAlarm]:
        """Oldest first, those whose raising passes `which`. Its `types` are not used."""
        return self._alarms("alarms", dataclasses.replace(which or Filter(), types=()))

    def uncleared_alarms(self) -> list[StoredAlarm]:
        """Those that no event has cleared: the active ones, and some whose source ended."""
        return list(self._alarms("(SELECT * FROM alarms WHERE cleared IS NULL)", Filter()))

    def latest_alarms(self, source: str) -> list[tuple[StoredAlarm, int]]:
        """A source's last alarm of each condition, and how many in a row nobody acknowledged."""
        if not self._has_alarms():
            return []
        query = (
            "SELECT max(event), sum(event > coalesce(seen, 0)) FROM (SELECT event, condition,"
            " max(CASE WHEN acknowledged_at NOTNULL THEN event END) OVER (PARTITION BY condition)"
            " AS seen FROM alarms WHERE source = ?) GROUP BY condition"
        )
        return [
            (alarm, unseen)
            for id, unseen in self._rows(query, source)
            for alarm in self._alarms(f"(SELECT * FROM alarms WHERE event = {id:d})", Filter())
        ]

    def knows_alarm(self, source: str, key: str) -> bool:
        query = "SELECT 1 FROM alarms WHERE source = ? AND key = ?"
        return self._has_alarms() and bool(self._rows(query, source, key))

    def _has_alarms(self) -> bool:
        """A store of version 1 has no table for them, until a monitor writes to it."""
        return bool(self._rows("PRAGMA user_version")[0][0] >= 2)

    def _alarms(self, table: str, which: Filter) -> Iterator[StoredAlarm]:
        if not self._has_alarms():
            return
        columns = (
            "key, run, r.source, condition, fields, sample, began_at, at, ending, end_run,"
            " end_sample, ended_at, lasted_s, acknowledged_at, acknowledged_from"
        )
        tables = f"{table} a CROSS JOIN events e ON e.id = a.event"
        for id, key, run, source, condition, fields, *rest in self._pages(columns, tables, which):
            event = json.loads(fields)
            cause = event["priority"], (*event["channels"],), (*event["reasons"],)
            yield StoredAlarm(id, key, run, source, condition, *cause, *rest)

    def waveform(self, event_id: int) -> Waveform | None:
        """The samples around an anomaly, or around the raising of an alarm."""
        return next(iter(self._waveforms("waveforms", event_id)), None)

    def strips(self, alarm_id: int) -> list[Waveform]:
        """An alarm's samples in order: one strip, or two if it was raised long after its onset.

        An alarm that was raised before any sample came has none.
        """
        onset = self._waveforms("onsets", alarm_id) if self._has_alarms() else []
        return [*onset, *self._waveforms("waveforms", alarm_id)]

    def terms(self, run: int) -> list[TermView]:
        """The vocabulary as last saved, the commonest term first."""
        query = (
            "SELECT number, count, normal, step_s, channels, samples FROM terms"
            " WHERE run = ? ORDER BY count DESC, number"
        )
        return [
            TermView(number, count, bool(normal), _frames(samples, channels), step_s)
            for number, count, normal, step_s, channels, samples in self._rows(query, run)
        ]

    def model_bytes(self, model_id: str | None) -> bytes | None:
        """For `Model.from_bytes`. A model too large for its store was not kept."""
        rows = self._rows("SELECT data FROM models WHERE id = ?", model_id)
        return bytes(rows[0][0]) if rows else None

    def _pages(self, columns: str, tables: str, which: Filter) -> Iterator[Any]:
        """The id and `columns` of each event `e` of `tables` that passes `which`."""
        conditions, values = _conditions(which)
        chosen = f"FROM {tables} JOIN runs r ON r.id = e.run WHERE e.id > ? {conditions}"
        after = min(which.after_id, _LAST_ID)
        if which.last is not None:
            query = f"SELECT e.id {chosen} ORDER BY e.id DESC LIMIT 1 OFFSET ?"
            for (id,) in self._rows(query, after, *values, min(which.last, _LAST_ID)):
                after = id
        query = f"SELECT e.id, {columns} {chosen} ORDER BY e.id LIMIT ?"
        while rows := self._rows(query, after, *values, _PAGE_ROWS):
            yield from rows
            after = rows[-1][0]

    def _waveforms(self, table: str, event_id: int) -> list[Waveform]:
        query = f"SELECT first_sample, channels, samples FROM {table} WHERE event = ?"
        rows = self._rows(query, min(event_id, _LAST_ID))
        return [Waveform(first, _frames(samples, channels)) for first, channels, samples in rows]

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: sqlite3.Error) -> InputError:
        return InputError(
            f"{self.path} cannot be read ({error}). Check the permissions of it and its folder, "
            "or rescue it with sqlite3's .recover."
        )


def _conditions(which: Filter) -> tuple[str, list[object]]:
    tests = {
        "r.source = ?": which.source,
        "e.run = ?": which.run,
        "e.at >= ?": which.since,
        "e.at < ?": which.until,
        "json_extract(e.fields, '$.score') >= ?": which.min_score,
    }
    conditions = [test for test, value in tests.items() if value is not None]
    values: list[object] = [value for value in tests.values() if value is not None]
    if which.types:
        conditions.append(f"type IN ({', '.join('?' * len(which.types))})")
        values += which.types
        if not any(f"'{type}'" in ROUTINE for type in which.types):
            conditions.append(f"type NOT IN {ROUTINE}")  # Spelled so, it can use the index.
    return "".join(f" AND {condition}" for condition in conditions), values


def _frames(samples: bytes, channels: int) -> NDArray[np.float32]:
    return np.frombuffer(samples, "<f4").reshape(-1, channels)
