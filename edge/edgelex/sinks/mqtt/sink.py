"""`--mqtt`: events to a broker, at least once and in order."""

from __future__ import annotations

import itertools
import json
import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from edgelex.errors import InputError
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.sinks.mqtt.broker import Broker
from edgelex.sinks.mqtt.topics import digest, discovery, level
from edgelex.sinks.store import Store
from edgelex.store.journal import Journal, clock_id, event_record
from edgelex.store.reader import Filter, StoreReader

log = logging.getLogger(__name__)

_IN_FLIGHT = 100
_STATUS_EVERY_S = 60.0
_CLOSE_PATIENCE_S = 10.0
_UNREACHABLE_PATIENCE_S = 2.0


class Mqtt(Sink):
    """Follows the store's journal, and reads the store for what has left it.

    With no store it keeps a journal of its own. An event counts as delivered when the broker
    has acknowledged it and all before it.
    """

    name = "mqtt"

    def __init__(
        self, broker: Broker, store: Store | None, discovery_prefix: str | None, names: list[str]
    ) -> None:
        self._broker, self._store, self._discovery_prefix = broker, store, discovery_prefix
        # A restart takes over its old session, whose last will then cannot follow our "online".
        self._client = client = broker.client(f"edgelex{digest(broker.base, *names)}")
        self._journal = store.journal if store else Journal(clock_id())
        self._delivered = self._sent = store.begin_delivery() if store else self._journal.last_id
        self._first_id = self._journal.last_id + 1
        self._flight: dict[int, int | None] = {}
        self._acknowledged: set[int] = set()
        self._news: deque[int] = deque()
        self._statuses: dict[str, dict[str, Any]] = {}
        self._retained: dict[str, str] = {}
        self._statuses_due_s = self._moved_s = time.monotonic()
        self._wake = threading.Event()
        self._connections = 0
        self._connected = self._closing = False
        self._journal.on_append.append(self._wake.set)
        client.max_inflight_messages_set(0)
        client.will_set(f"{broker.base}/status", "offline", qos=1, retain=True)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_publish = self._on_disconnect, self._on_publish
        broker.connect(client)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def publish(self, chunk: Chunk) -> None:
        if chunk.events and not self._store:
            self._journal.append(0, chunk.feed.name, chunk.events)

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        self._count_lost()
        due = time.monotonic() >= self._statuses_due_s
        statuses = {}
        for feed in feeds:
            state = {"phase": feed.phase, "signal": feed.signal, "anomalies": feed.anomalies}
            old = self._statuses.get(feed.name, {})
            unchanged = not due and state.items() <= old.items()
            totals = {"samples": feed.samples, "dropped": feed.dropped, "bad_lines": feed.bad_lines}
            statuses[feed.name] = old if unchanged else state | totals
        if due:
            self._statuses_due_s = time.monotonic() + _STATUS_EVERY_S
        if statuses != self._statuses:
            self._statuses = statuses
            self._wake.set()

    @property
    def waiting(self) -> int:
        """Of this process's events; an earlier one's may be waiting in the store too."""
        return self._journal.last_id - max(self._delivered, self._first_id - 1)

    def crowded_s(self) -> float | None:
        """The store holds what waits, but its retention must not overtake a working broker."""
        if self._store:
            behind = self._connected and self.waiting > 20 * _IN_FLIGHT
            return time.monotonic() - self._moved_s if behind else None
        return self._journal.crowded_s() if len(self._journal) > 200 * _IN_FLIGHT else None

    def close(self, patience_s: float) -> None:
        self._moved_s = time.monotonic()
        while self._flight or self._sent < self._journal.last_id:
            limit_s = _UNREACHABLE_PATIENCE_S if self._store and self.problem else _CLOSE_PATIENCE_S
            if time.monotonic() - self._moved_s > min(patience_s, limit_s):
                break
            time.sleep(0.01)
        self._closing = True
        self._wake.set()
        self._thread.join(2.0)
        self._say_goodbye()
        self._count_lost()
        if self._store and self.waiting:
            log.warning(f"{self.waiting:,} events wait in {self._store.path} for the next start.")
        elif not self._store:
            self.lost += len(self._journal)

    def _count_lost(self) -> None:
        self.lost = self._store.pruned_undelivered if self._store else self._journal.overflowed

    def _say_goodbye(self) -> None:
        if self._connected:
            self._client.publish(f"{self._broker.base}/status", "offline", qos=1, retain=True)
        self._client.disconnect()
        # Stopping waits for a connection attempt, which a dead network can hold up for long.
        stopper = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopper.start()
        stopper.join(1.0 if self._connected else 0.1)

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._outage(f"refuses us ({str(reason).lower()}); check the user and password")
            return
        self._connections += 1
        self._connected, self._moved_s = True, time.monotonic()
        self._recover(f"The MQTT broker {self._broker.address} is back.")
        self._wake.set()

    def _on_connect_fail(self, _client: Any, _data: Any) -> None:
        # paho calls this while it handles the error, and passes nothing of it.
        error = sys.exception()
        cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
        self._outage(f"cannot be reached ({str(cause).lower().rstrip('.')})")

    def _on_disconnect(self, *_: Any) -> None:
        if self._connected or not self.problem:
            self._outage("closed the connection")

    def _outage(self, what: str) -> None:
        self._connected = False
        place = self._store.path if self._store else "memory (--store keeps them over a restart)"
        if not self._closing:
            self._fail(f"The MQTT broker {self._broker.address} {what}. Events wait in {place}")

    def _on_publish(self, _client: Any, _data: Any, message_id: int, *_: Any) -> None:
        self._news.append(message_id)
        self._wake.set()

    def _run(self) -> None:
        greeted = 0
        while not self._closing:
            self._wake.wait(0.25)
            self._wake.clear()
            self._settle()
            if not self._connected:
                continue
            if greeted != self._connections:
                greeted, self._retained = self._connections, {}
            if len(self._flight) <= _IN_FLIGHT // 2:
                self._send_retained()
                self._send_events()

    def _settle(self) -> None:
        while self._news:
            self._acknowledged.add(self._news.popleft())
        for message_id, event_id in list(self._flight.items()):
            if message_id not in self._acknowledged:
                break
            self._delivered, self._moved_s = event_id or self._delivered, time.monotonic()
            if self._store:
                self._store.delivered = self._delivered
            else:
                self._journal.release(self._delivered)
            self._acknowledged.remove(message_id)
            del self._flight[message_id]

    def _send_retained(self) -> None:
        base, prefix = self._broker.base, self._discovery_prefix
        self._retain(f"{base}/status", "online")
        for name, status in self._statuses.items():
            topic = f"{base}/{level(name)}/status"
            if prefix and topic not in self._retained:
                for place, entity in discovery(prefix, base, self._broker.device, name).items():
                    self._retain(place, json.dumps(entity))
            self._retain(topic, json.dumps(status))

    def _retain(self, topic: str, payload: str) -> None:
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._flight[self._client.publish(topic, payload, qos=1, retain=True).mid] = None

    def _send_events(self) -> None:
        if self._store and not self._store.ids_are_reserved:
            return
        for record in self._next_records(max(_IN_FLIGHT - len(self._flight), 1)):
            topic = f"{self._broker.base}/{level(record['source'])}/{record['type']}"
            message = self._client.publish(topic, json.dumps(record), qos=1)
            self._sent = self._flight[message.mid] = record["id"]

    def _next_records(self, limit: int) -> list[dict[str, Any]]:
        gone, entries = self._journal.after(self._sent, limit)
        if self._sent < gone:
            if stored := self._stored_records(limit):
                return stored
            self._sent = gone
        return [event_record(e.event.to_dict(), e.id, e.source, e.at) for e in entries]

    def _stored_records(self, limit: int) -> list[dict[str, Any]]:
        if not self._store or self._sent >= self._store.stored_id:
            return []
        try:
            with StoreReader(self._store.path) as reader:
                records = list(itertools.islice(reader.events(Filter(after_id=self._sent)), limit))
        except InputError as error:
            log.warning(f"{error} The events that waited there are not sent.")
            return []
        return [{key: value for key, value in r.items() if key != "run"} for r in records]
