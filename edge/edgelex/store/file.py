"""Writes batches to the event store, and keeps it under its size."""

from __future__ import annotations

import contextlib
import json
import sqlite3
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from edgelex._core.monitor import TermView
from edgelex.alarm_board import SOURCE_ENDED, ShownAlarm
from edgelex.events import AlarmEvent
from edgelex.store.format import PAGE_BYTES, ROUTINE, connect, upgrade, version_of
from edgelex.store.history import Waveform
from edgelex.store.journal import Entry
from edgelex.store.reader import Run

# Beats and segments go first, until they cover a tenth of the time that anomalies do.
_NOTABLE_LIFETIMES = 10
_PRUNE_SHARE = 32
_LOG_PAGES = 1000
_AGE_CHECK_S = 3600.0
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
# The event that raised an alarm goes only with the alarm's row, and that only once it has ended.
_FREE = "id NOT IN (SELECT event FROM alarms)"


class Amendment(NamedTuple):
    """An alarm was acknowledged, or its source ended at `end`: a run and a sample.

    It is written with the event `after_id`, or later.
    """

    after_id: int
    source: str
    alarm: ShownAlarm
    end: tuple[int, int] | None = None


@dataclass
class Batch:
    """What one transaction writes besides events. `waveforms` are by table and event."""

    runs: dict[int, tuple[Run, bytes | None]] = field(default_factory=dict)
    waveforms: dict[tuple[str, int], Waveform] = field(default_factory=dict)
    terms: dict[int, list[TermView]] = field(default_factory=dict)
    amendments: list[Amendment] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.runs or self.waveforms or self.terms or self.amendments)


class StoreFile:
    """The writing connection. Its methods raise sqlite3.Error, having changed nothing."""

    def __init__(self, path: Path, max_bytes: int, keep_days: float | None) -> None:
        self._keep_days = keep_days
        self._unsent: Sequence[str] = ()
        # The write-ahead log, its index and the latest batch must fit under the cap too.
        log_pages = min(_LOG_PAGES, max_bytes // 16 // PAGE_BYTES)
        self._max_pages = max(max_bytes // 2, max_bytes - (16 << 20)) // PAGE_BYTES
        self._max_model_bytes = max_bytes // 8
        self._age_check_s = 0.0
        self._database, blank = connect(path, "rwc")
        try:
            if blank:
                self._run(f"PRAGMA page_size = {PAGE_BYTES}")
                self._run("PRAGMA auto_vacuum = INCREMENTAL")
            self._run("PRAGMA journal_mode = WAL")
            self._run("PRAGMA synchronous = FULL")
            self._run(f"PRAGMA wal_autocheckpoint = {log_pages}")
            self._run(f"PRAGMA journal_size_limit = {log_pages * PAGE_BYTES}")
            upgrade(self._database, 0 if blank else version_of(self._database))
        except sqlite3.Error:
            self._database.close()
            raise

    def marks(self) -> dict[str, int]:
        return dict(self._run("SELECT name, value FROM marks"))

    def write(
        self,
        entries: list[Entry],
        batch: Batch,
        marks: Mapping[str, int],
        live_runs: set[int],
        unsent: Sequence[str] = (),
    ) -> int:
        """Commits durably. Returns how many events retention took before the broker had them.

        Those of the types in `unsent` were never meant for it.
        """
        self._unsent = unsent
        try:
            self._run("BEGIN IMMEDIATE")
            self._insert(entries, batch)
            self._database.executemany("REPLACE INTO marks VALUES (?, ?)", marks.items())
            undelivered = self._prune(marks.get("delivered"), live_runs)
            self._run("COMMIT")
        except sqlite3.Error:
            with contextlib.suppress(sqlite3.Error):
                self._run("ROLLBACK")
            raise
        return undelivered

    def close(self) -> None:
        """Leaves one plain file, which can be read from a read-only folder."""
        with contextlib.suppress(sqlite3.Error):
            self._run("PRAGMA busy_timeout = 0")
            self._run("PRAGMA journal_mode = DELETE")
        self._database.close()

    def _insert(self, entries: list[Entry], batch: Batch) -> None:
        for run, model in batch.runs.values():
            self._run(
                "REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                *(run.id, storable(run.source), run.started, run.rate_hz),
                *(_encode(run.channels), _encode(run.units), run.model, run.profile),
            )
            if model and len(model) <= self._max_model_bytes:
                self._run("INSERT OR IGNORE INTO models VALUES (?, ?)", run.model, model)
        self._database.executemany(
            "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)", map(_event_row, entries)
        )
        for entry in entries:
            if entry.alarm and isinstance(entry.event, AlarmEvent):
                self._note_alarm(entry, entry.event, entry.alarm)
        for _, source, alarm, end in batch.amendments:
            self._amend(storable(source), alarm, end, SOURCE_ENDED)
        for (table, id), waveform in batch.waveforms.items():
            self._run(
                f"REPLACE INTO {table} VALUES (?, ?, ?, ?)",
                *(id, waveform.first_sample, *_frames_row(waveform.frames)),
            )
        for run_id, terms in batch.terms.items():
            self._run("DELETE FROM terms WHERE run = ?", run_id)
            self._database.executemany(
                "REPLACE INTO terms VALUES (?, ?, ?, ?, ?, ?, ?)",
                [
                    (run_id, t.number, t.count, t.normal, t.step_s, *_frames_row(t.waveform))
                    for t in terms
                ],
            )

    def _note_alarm(self, entry: Entry, event: AlarmEvent, alarm: ShownAlarm) -> None:
        source = storable(entry.source)
        if event.active:
            self._run(
                "REPLACE INTO alarms (event, key, source, condition, began_at)"
                " VALUES (?, ?, ?, ?, ?)",
                *(entry.id, alarm.id, source, alarm.condition, alarm.began_at),
            )
            self._amend(source, alarm)
        else:
            ending = SOURCE_ENDED if SOURCE_ENDED in event.reasons else "cleared"
            self._amend(source, alarm, (entry.run, event.sample), ending)
            query = "UPDATE alarms SET cleared = ? WHERE source = ? AND key = ?"
            self._run(query, entry.id, source, alarm.id)

    def _amend(
        self, source: str, alarm: ShownAlarm, end: tuple[int, int] | None = None, ending: str = ""
    ) -> None:
        """The first ending stands, and the first acknowledgement. That covers merged repeats."""
        if end:
            self._run(
                "UPDATE alarms SET ending = ?, end_run = ?, end_sample = ?, ended_at = ?,"
                " lasted_s = ? WHERE source = ? AND key = ? AND ending IS NULL",
                *(ending, *end, alarm.ended_at, alarm.lasted_s, source, alarm.id),
            )
        if alarm.acknowledged_at is not None:
            self._run(
                "UPDATE alarms SET acknowledged_at = ?1, acknowledged_from = ?2"
                " WHERE acknowledged_at IS NULL AND event IN ("
                " SELECT event FROM alarms WHERE source = ?3 AND condition = ?4"
                " AND event <= (SELECT event FROM alarms WHERE source = ?3 AND key = ?5)"
                " ORDER BY event DESC LIMIT ?6)",
                *(alarm.acknowledged_at, storable(alarm.acknowledged_from or "")),
                *(source, alarm.condition, alarm.id, alarm.count),
            )

    def _prune(self, delivered: int | None, live_runs: set[int]) -> int:
        undelivered = 0
        if self._keep_days and time.monotonic() >= self._age_check_s:
            self._age_check_s = time.monotonic() + _AGE_CHECK_S
            oldest = time.time() - self._keep_days * 86400
            kept = self._one("SELECT id FROM events WHERE at >= ? ORDER BY id LIMIT 1", oldest)
            undelivered += self._delete(2**62 if kept is None else kept - 1, "1", delivered)
            self._forget_runs(live_runs)
        while self._used_pages() > self._max_pages and (cut := self._oldest_share()):
            undelivered += self._delete(*cut, delivered)
            self._forget_runs(live_runs)
        # Free pages are used again, and only given back when the cap has been lowered.
        if self._one("PRAGMA page_count") > 2 * self._max_pages:
            for _ in range(self._one("PRAGMA freelist_count")):
                self._run("PRAGMA incremental_vacuum(1)")
        return undelivered

    def _oldest_share(self) -> tuple[int, str] | None:
        """The id up to which to delete next, and which events."""
        ended = self._one("SELECT 1 FROM alarms WHERE ending NOTNULL")
        if not ended and not self._one(f"SELECT 1 FROM events WHERE {_FREE}"):
            return None
        last = self._one("SELECT max(id) FROM events")
        routine = f"type IN {ROUTINE}"
        start = self._one(f"SELECT id FROM events WHERE {routine} ORDER BY id LIMIT 1")
        notable = self._one(f"SELECT count(*) FROM events WHERE type NOT IN {ROUTINE}")
        recent = self._one(
            f"SELECT count(*) FROM events WHERE type NOT IN {ROUTINE} AND id >= ?", start
        )
        # Ids can jump, so spans of time are compared by the notable events that they hold.
        old_enough = start is None or notable > _NOTABLE_LIFETIMES * (recent + 1)
        which = "1" if old_enough else routine
        rows = notable // _PRUNE_SHARE if old_enough else self._max_pages
        query = f"SELECT id FROM events WHERE {which} AND {_FREE} ORDER BY id LIMIT 1 OFFSET ?"
        return self._one(query, rows) or last, which

    def _delete(self, last_id: int, which: str, delivered: int | None) -> int:
        if which == "1":
            query = "DELETE FROM alarms WHERE ending NOTNULL AND coalesce(cleared, event) <= ?"
            self._run(query, last_id)
            for table in ("waveforms", "onsets"):
                query = f"DELETE FROM {table} WHERE event <= ? AND event NOT IN"
                self._run(f"{query} (SELECT event FROM alarms)", last_id)
        doomed = f"FROM events WHERE id <= ? AND {which} AND {_FREE}"
        query = f"SELECT count(*) {doomed} AND id > ? AND type NOT IN"
        query += f" ({', '.join('?' * len(self._unsent))})"
        undelivered = delivered is not None and self._one(query, last_id, delivered, *self._unsent)
        self._run(f"DELETE {doomed}", last_id)
        return int(undelivered)

    def _forget_runs(self, live_runs: set[int]) -> None:
        """Drops the runs, terms and models that only deleted events referred to."""
        oldest_at = self._one(f"SELECT at FROM events WHERE {_FREE} ORDER BY id LIMIT 1")
        query = (
            "SELECT id FROM runs WHERE (? IS NULL OR started <= ?) AND id NOT IN"
            " (SELECT run FROM alarms CROSS JOIN events ON events.id = event)"
        )
        for (run,) in self._run(query, oldest_at, oldest_at):
            if run not in live_runs and not self._one("SELECT 1 FROM events WHERE run = ?", run):
                self._run("DELETE FROM runs WHERE id = ?", run)
                self._run("DELETE FROM terms WHERE run = ?", run)
        self._run("DELETE FROM models WHERE id NOT IN (SELECT model FROM runs WHERE model NOTNULL)")

    def _used_pages(self) -> int:
        return int(self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count"))

    def _run(self, query: str, *values: object) -> list[Any]:
        return self._database.execute(query, values).fetchall()

    def _one(self, query: str, *values: object) -> Any:
        with contextlib.closing(self._database.execute(query, values)) as rows:
            row = rows.fetchone()
        return row[0] if row else None


def _event_row(entry: Entry) -> tuple[object, ...]:
    fields = entry.event.to_dict()
    return entry.id, entry.run, entry.at, fields.pop("type"), fields.pop("sample"), _encode(fields)


def _frames_row(frames: Any) -> tuple[int, bytes]:
    return frames.shape[1], frames.astype("<f4").tobytes()


def storable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="replace").decode()
