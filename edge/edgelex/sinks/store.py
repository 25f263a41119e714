"""`--store`: every event, and the waveforms of anomalies and alarms, in SQLite."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import os
import sqlite3
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edgelex.alarm_board import ShownAlarm
from edgelex.arrays.frames import Frames
from edgelex.errors import EdgelexError, InputError
from edgelex.events import AlarmEvent, AnomalyEvent, Event, SummaryEvent
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.store.file import Amendment, Batch, StoreFile, storable
from edgelex.store.history import History, Waveform, span_around, strip_spans
from edgelex.store.journal import Entry, Journal, clock_id
from edgelex.store.open_alarms import OpenAlarms
from edgelex.store.reader import Run
from edgelex.system.lock import FileLock
from edgelex.text.wording import NOTABLE

# An SD card sees a commit every few seconds, at most one a second when things happen,
# and one at once for an alarm.
_ROUTINE_DELAY_S = 5.0
_URGENT_DELAY_S = 1.0
_RETRY_S = 2.0
_TERMS_EVERY_S = 600.0
_BATCH_EVENTS = 1000
_CROWDED_WAVEFORMS = 8
_MAX_WAVEFORMS = 1024
_MAX_AMENDMENTS = 10_000
# The broker can have ids that a crash keeps from the store. The next start counts on from this
# far ahead, so that no id ever names two events.
_ID_RESERVE = 10_000_000


@dataclasses.dataclass
class _Track:
    """What the store remembers of one feed."""

    channels: tuple[str, ...]
    history: History
    run: int = 0
    """Its id, or 0 before the first chunk."""
    monitor: object = None
    unfinished: dict[tuple[str, int], tuple[int, int]] = dataclasses.field(default_factory=dict)
    terms_due_s: float = 0.0
    raised: dict[str, tuple[AlarmEvent, int]] = dataclasses.field(default_factory=dict)
    """The latest raising of each condition, and its id, for a strip that comes later."""


class Store(Sink):
    """`stored_id` only names an event that a power cut can no longer take."""

    name = "store"

    def __init__(self, path: Path, max_bytes: int, keep_days: float | None = None) -> None:
        self.path, self._limits = path, (max_bytes, keep_days)
        self._lock = FileLock(path)
        self._file: StoreFile | None = None
        try:
            self._written = self._first_open()
        except BaseException:
            self._lock.release()
            raise
        self._blind_start = self._file is None
        self.journal = Journal(self._written.get("last_id", clock_id() if self.problem else 0))
        self.journal.on_append.append(self._wake_if_crowded)
        self.stored_id = self._written.get("stored_id", 0)
        self.stored = self.pruned_undelivered = 0
        self.delivered: int | None = None
        self._last_run = self._written.get("last_run", clock_id() if self.problem else 0)
        self._unsent: Sequence[str] = ()
        self._open_alarms = OpenAlarms(path)
        self._tracks: dict[FeedStatus, _Track] = {}
        self._batch, self._batch_lock = Batch(), threading.Lock()
        self._wake = threading.Event()
        self._urgent = self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def begin_delivery(self, unsent: Sequence[str] = ()) -> int:
        """Makes the store an outbox, before any event. Returns the last id that the broker has.

        Events of the types in `unsent` are not for the broker.
        """
        self._unsent = unsent
        self.delivered = self._written.get("delivered", self.journal.last_id)
        self._wake.set()
        return self.delivered

    @property
    def ids_are_reserved(self) -> bool:
        """Whether an event may leave before it is stored, as far as the disk allows."""
        return self._written.get("last_id", 0) > self.journal.last_id or self.problem is not None

    def recall(self, source: str, remembered: Sequence[ShownAlarm]) -> list[ShownAlarm]:
        """What a live source should show at its start, given what its state file `remembered`."""
        with contextlib.suppress(InputError):
            return self._open_alarms.recall(source, remembered)
        return list(remembered)

    def attach(self, feeds: Sequence[FeedStatus]) -> None:
        """Adds the clearings and raisings by which the store differs from the boards."""
        shown = {feed: feed.board.shown() for feed in feeds}
        active = {(storable(f.name), alarm.id) for f in feeds for alarm in shown[f] if alarm.active}
        for run, source, event, alarm in self._open_alarms.clearings(but=active):
            self._append(run, source, [event], [alarm])
        for feed, alarms in shown.items():
            for alarm in alarms:
                if alarm.active and not self._open_alarms.holds(feed.name, alarm):
                    event = alarm.event(min(alarm.sample, feed.next_sample), feed.rate_hz)
                    nothing = np.empty((0, len(feed.channels)))
                    self.publish(Chunk(feed, feed.next_sample, nothing, [event], None, [alarm]))
                elif alarm.acknowledged_at is not None:
                    self.amend(feed, alarm)

    def amend(self, feed: FeedStatus, alarm: ShownAlarm) -> None:
        end = None
        if not alarm.active and self._open_alarms.holds(feed.name, alarm):
            end = self._open_alarms.end(feed.name, alarm, feed.next_sample, feed.rate_hz)
        with self._batch_lock:
            self._batch.amendments.append(Amendment(self.journal.last_id, feed.name, alarm, end))
            del self._batch.amendments[:-_MAX_AMENDMENTS]
        self._wake.set()

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        """While a model is learned, alarms come long before their samples' chunks."""
        if feed.phase == "learning":
            track = self._track(feed)
            track.history.add(first_sample, frames)
            self._cut_waveforms(track, first_new_id=self.journal.last_id + 1)

    def publish(self, chunk: Chunk) -> None:
        track = self._track(chunk.feed)
        if not track.run or track.monitor is not chunk.feed.monitor:
            self._begin_run(chunk.feed, track)
        if len(chunk.frames):
            track.history.add(chunk.first_sample, chunk.frames)
        first_id = self.journal.last_id + 1
        for id, event in enumerate(chunk.events, first_id):
            if isinstance(event, AnomalyEvent):
                track.unfinished["waveforms", id] = span_around(event, chunk.feed.rate_hz)
            if isinstance(event, AlarmEvent) and event.active:
                track.raised[event.condition] = event, id
                self._plan_strips(id, event, chunk, track)
            if isinstance(event, SummaryEvent):
                self._save_terms(chunk.feed, track)
            self._urgent |= event.type in NOTABLE
        ended = chunk.feed.phase == "ended"
        self._cut_waveforms(track, 0 if ended else first_id)
        if chunk.events:
            self._append(track.run, chunk.feed.name, chunk.events, chunk.alarms)
        if ended:
            del self._tracks[chunk.feed]

    def illustrate(self, feed: FeedStatus, raised: AlarmEvent, strip: Waveform) -> None:
        event, id = self._track(feed).raised.get(raised.condition, (None, 0))
        if event == raised:
            self._save_waveform(("waveforms", id), strip)
            self._wake.set()

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        self.lost = self.journal.overflowed
        for feed, track in self._tracks.items():
            if time.monotonic() >= track.terms_due_s:
                self._save_terms(feed, track)

    @property
    def waiting(self) -> int:
        return len(self.journal)

    def crowded_s(self) -> float | None:
        if self.problem:
            return None
        many_waveforms = len(self._batch.waveforms) >= _CROWDED_WAVEFORMS
        return self.journal.crowded_s() or (0.0 if many_waveforms else None)

    def close(self, patience_s: float) -> None:
        self._closing = True
        self._wake.set()
        stored = -1
        while self._thread.is_alive() and stored != self.stored:
            stored = self.stored
            self._thread.join(60.0)
        self.lost = self.journal.overflowed + len(self.journal)
        self._lock.release()

    def _first_open(self) -> dict[str, int]:
        """A full disk must not keep the monitor from starting; a mistake in the name must."""
        if self.path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(self.path))
        try:
            self._file = StoreFile(self.path, *self._limits)
            return self._file.marks()
        except sqlite3.Error as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise EdgelexError(f"Cannot write {self.path}: {error}. Name another.") from None
            self._report(error)
            return {}

    def _track(self, feed: FeedStatus) -> _Track:
        track = self._tracks.get(feed)
        if not track or track.channels != feed.channels:
            track = self._tracks[feed] = _Track(feed.channels, History(len(feed.channels)))
        return track

    def _begin_run(self, feed: FeedStatus, track: _Track) -> None:
        self._last_run += 1
        model = feed.model if feed.monitor else None
        run = Run(
            *(self._last_run, feed.name, time.time(), feed.rate_hz, feed.channels, feed.units),
            *((model.id, model.profile) if model else (None, None)),
        )
        with self._batch_lock:
            self._batch.runs[run.id] = run, model.to_bytes() if model else None
        track.run, track.monitor = run.id, feed.monitor
        track.terms_due_s = time.monotonic() + _TERMS_EVERY_S / 20

    def _append(
        self, run: int, source: str, events: Sequence[Event], alarms: Sequence[ShownAlarm]
    ) -> None:
        self.journal.append(run, source, events, alarms)
        for alarm in alarms:
            self._open_alarms.note(run, source, alarm)
            self._wake.set()

    def _plan_strips(self, id: int, event: AlarmEvent, chunk: Chunk, track: _Track) -> None:
        history = track.history
        if history.end == history.start or chunk.feed.heartbeat_s:
            return
        first = chunk.first_sample if len(chunk.frames) else history.end
        raising, *onset = strip_spans(event.sample, (first, history.end), chunk.feed.rate_hz)
        track.unfinished["waveforms", id] = raising
        if onset and history.start <= event.sample:
            track.unfinished["onsets", id] = onset[0]

    def _cut_waveforms(self, track: _Track, first_new_id: int) -> None:
        """A waveform is saved at once with what there is, and again when its margin has come."""
        for key, (start, end) in list(track.unfinished.items()):
            if (complete := track.history.end >= end) or key[1] >= first_new_id:
                self._save_waveform(key, track.history.cut(start, end))
            if complete:
                del track.unfinished[key]

    def _save_waveform(self, key: tuple[str, int], waveform: Waveform) -> None:
        with self._batch_lock:
            if waveform.frames.size and len(self._batch.waveforms) < _MAX_WAVEFORMS:
                self._batch.waveforms[key] = waveform
        self._wake_if_crowded()

    def _save_terms(self, feed: FeedStatus, track: _Track) -> None:
        track.terms_due_s = time.monotonic() + _TERMS_EVERY_S
        if feed.monitor and feed.monitor is track.monitor:
            terms = feed.monitor.terms()
            with self._batch_lock:
                self._batch.terms[track.run] = terms

    def _wake_if_crowded(self) -> None:
        if self.crowded_s() is not None:
            self._wake.set()

    def _run(self) -> None:
        committed_s = time.monotonic()
        while not self._closing:
            woken = self._wake.wait(_URGENT_DELAY_S)
            self._wake.clear()
            delay_s = _RETRY_S if self.problem else _ROUTINE_DELAY_S
            if woken or self._urgent or time.monotonic() - committed_s >= delay_s:
                self._urgent = False
                while self._commit() and (self.journal.crowded or self._batch.amendments):
                    pass
                committed_s = time.monotonic()
        while self._commit(final=True) and (len(self.journal) or self._batch.amendments):
            pass
        if self._file:
            self._file.close()

    def _commit(self, final: bool = False) -> bool:
        # Events are taken first, so that the batch holds the run and waveform of each.
        gone, entries = self.journal.after(0, _BATCH_EVENTS)
        last_id = entries[-1].id if entries else gone
        with self._batch_lock:
            batch, self._batch = self._batch, Batch()
            due = sum(a.after_id <= last_id for a in batch.amendments)
            self._batch.amendments = batch.amendments[due:]
            del batch.amendments[due:]
        marks = self._marks(entries, final)
        if not entries and not batch and marks == self._written:
            return True
        try:
            self._file = self._file or StoreFile(self.path, *self._limits)
            live_runs = {track.run for track in list(self._tracks.values())}
            live_runs.update(batch.runs)
            self.pruned_undelivered += self._file.write(
                entries, batch, marks, live_runs, self._unsent
            )
        except (sqlite3.Error, EdgelexError, OSError) as error:
            self._put_back(batch)
            self._report(error)
            return False
        self._written, self.stored_id = marks, marks["stored_id"]
        self.stored += len(entries)
        self.journal.release(self.stored_id)
        self._recover(
            f"Writing {self.path} again, after losing {self.journal.overflowed:,} events."
        )
        return True

    def _marks(self, entries: list[Entry], final: bool) -> dict[str, int]:
        reserve = 0 if final or self.delivered is None else _ID_RESERVE
        marks = self._written | {
            "stored_id": entries[-1].id if entries else self.stored_id,
            "last_id": self.journal.last_id + reserve,
            "last_run": self._last_run,
        }
        # A start that could not read the old mark leaves it, so that the next one sends those.
        if self.delivered is not None and not self._blind_start:
            marks["delivered"] = self.delivered
        return marks

    def _put_back(self, batch: Batch) -> None:
        with self._batch_lock:
            waveforms = list((batch.waveforms | self._batch.waveforms).items())
            self._batch = Batch(
                batch.runs | self._batch.runs,
                dict(waveforms[-_MAX_WAVEFORMS:]),
                batch.terms | self._batch.terms,
                batch.amendments + self._batch.amendments,
            )

    def _report(self, error: Exception) -> None:
        self._fail(f"Cannot write {self.path}: {str(error).rstrip('.')}. Events wait in memory")
