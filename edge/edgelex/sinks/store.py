"""`--store`: every event, and the waveform around each anomaly, in SQLite."""

from __future__ import annotations

import dataclasses
import errno
import os
import sqlite3
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from edgelex.errors import EdgelexError
from edgelex.events import AnomalyEvent, SummaryEvent
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.store.file import Batch, StoreFile
from edgelex.store.history import History, span_around
from edgelex.store.journal import Entry, Journal, clock_id
from edgelex.store.reader import Run
from edgelex.system.lock import FileLock
from edgelex.text.wording import NOTABLE

# An SD card sees a commit every few seconds, and at most one a second when things happen.
_ROUTINE_DELAY_S = 5.0
_URGENT_DELAY_S = 1.0
_RETRY_S = 2.0
_TERMS_EVERY_S = 600.0
_BATCH_EVENTS = 1000
_CROWDED_WAVEFORMS = 8
_MAX_WAVEFORMS = 1024
# The broker can have ids that a crash keeps from the store. The next start counts on from this
# far ahead, so that no id ever names two events.
_ID_RESERVE = 10_000_000


@dataclasses.dataclass
class _Track:
    """What the store remembers of one feed."""

    run: Run
    monitor: object
    history: History
    unfinished: dict[int, tuple[int, int]] = dataclasses.field(default_factory=dict)
    terms_due_s: float = 0.0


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
        self._tracks: dict[FeedStatus, _Track] = {}
        self._batch, self._batch_lock = Batch(), threading.Lock()
        self._wake = threading.Event()
        self._urgent = self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def begin_delivery(self) -> int:
        """Makes the store an outbox, before any event. Returns the last id that the broker has."""
        self.delivered = self._written.get("delivered", self.journal.last_id)
        self._wake.set()
        return self.delivered

    @property
    def ids_are_reserved(self) -> bool:
        """Whether an event may leave before it is stored, as far as the disk allows."""
        return self._written.get("last_id", 0) > self.journal.last_id or self.problem is not None

    def publish(self, chunk: Chunk) -> None:
        track = self._track(chunk.feed)
        if len(chunk.frames):
            track.history.add(chunk.first_sample, chunk.frames)
        first_id = self.journal.last_id + 1
        for id, event in enumerate(chunk.events, first_id):
            if isinstance(event, AnomalyEvent):
                track.unfinished[id] = span_around(event, chunk.feed.rate_hz)
            if isinstance(event, SummaryEvent):
                self._save_terms(chunk.feed, track)
            self._urgent |= event.type in NOTABLE
        ended = chunk.feed.phase == "ended"
        for id, (start, end) in list(track.unfinished.items()):
            # A waveform is saved at once with what there is, and again when its margin has come.
            if (complete := track.history.end >= end) or ended or id >= first_id:
                self._save_waveform(id, track.history, start, end)
            if complete:
                del track.unfinished[id]
        if chunk.events:
            self.journal.append(track.run.id, chunk.feed.name, chunk.events)
        if ended:
            del self._tracks[chunk.feed]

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
        if track and track.monitor is feed.monitor and track.run.channels == feed.channels:
            return track
        self._last_run += 1
        model = feed.model if feed.monitor else None
        run = Run(
            *(self._last_run, feed.name, time.time(), feed.rate_hz, feed.channels, feed.units),
            *((model.id, model.profile) if model else (None, None)),
        )
        with self._batch_lock:
            self._batch.runs[run.id] = run, model.to_bytes() if model else None
        if track and track.run.channels == feed.channels:
            track.run, track.monitor = run, feed.monitor
        else:
            track = self._tracks[feed] = _Track(run, feed.monitor, History(len(feed.channels)))
        track.terms_due_s = time.monotonic() + _TERMS_EVERY_S / 20
        return track

    def _save_waveform(self, id: int, history: History, start: int, end: int) -> None:
        waveform = history.cut(start, end)
        with self._batch_lock:
            if waveform.frames.size and len(self._batch.waveforms) < _MAX_WAVEFORMS:
                self._batch.waveforms[id] = waveform
        self._wake_if_crowded()

    def _save_terms(self, feed: FeedStatus, track: _Track) -> None:
        track.terms_due_s = time.monotonic() + _TERMS_EVERY_S
        if feed.monitor and feed.monitor is track.monitor:
            terms = feed.monitor.terms()
            with self._batch_lock:
                self._batch.terms[track.run.id] = terms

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
                while self._commit() and self.journal.crowded:
                    pass
                committed_s = time.monotonic()
        while self._commit(final=True) and len(self.journal):
            pass
        if self._file:
            self._file.close()

    def _commit(self, final: bool = False) -> bool:
        # Events are taken first, so that the batch holds the run and waveform of each.
        _, entries = self.journal.after(0, _BATCH_EVENTS)
        with self._batch_lock:
            batch, self._batch = self._batch, Batch()
        marks = self._marks(entries, final)
        if not entries and not batch and marks == self._written:
            return True
        try:
            self._file = self._file or StoreFile(self.path, *self._limits)
            live_runs = {track.run.id for track in list(self._tracks.values())}
            live_runs.update(batch.runs)
            self.pruned_undelivered += self._file.write(entries, batch, marks, live_runs)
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
            )

    def _report(self, error: Exception) -> None:
        self._fail(f"Cannot write {self.path}: {str(error).rstrip('.')}. Events wait in memory")
