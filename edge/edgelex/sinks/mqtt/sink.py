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

from edgelex.alarm_board import ShownAlarm
from edgelex.errors import InputError
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.sinks.mqtt.broker import Broker, cause_of
from edgelex.sinks.mqtt.home_assistant import HomeAssistant
from edgelex.sinks.mqtt.states import States
from edgelex.sinks.mqtt.topics import condition_topic, digest, level
from edgelex.sinks.store import Store
from edgelex.store.journal import Journal, clock_id, event_record
from edgelex.store.reader import Filter, StoreReader

log = logging.getLogger(__name__)

_IN_FLIGHT = 100
_CLOSE_PATIENCE_S = 10.0
_UNREACHABLE_PATIENCE_S = 2.0


class Mqtt(Sink):
    """Follows the store's journal, and reads the store for what has left it.

    With no store it keeps a journal of its own. An event counts as delivered when the broker
    has acknowledged it and all before it. Retained states go ahead of any events that wait.
    """

    name = "mqtt"

    def __init__(
        self,
        broker: Broker,
        store: Store | None,
        discovery_prefix: str | None,
        names: list[str],
        skipped: Sequence[str] = (),
    ) -> None:
        self._broker, self._store, self._skipped = broker, store, skipped
        self._home = (
            HomeAssistant(discovery_prefix, broker.base, broker.device)
            if discovery_prefix
            else None
        )
        self._states = States(broker.base, self._home)
        # A restart takes over its old session, whose last will then cannot follow our "online".
        self._client = client = broker.client(f"edgelex{digest(broker.base, *names)}")
        self._journal = store.journal if store else Journal(clock_id())
        self._delivered = self._sent = (
            store.begin_delivery(skipped) if store else self._journal.last_id
        )
        self._first_id = self._journal.last_id + 1
        self._flight: dict[int, int | None] = {}
        self._acknowledged: set[int] = set()
        self._news: deque[int] = deque()
        self._retained: dict[str, str] = {}
        self._moved_s = time.monotonic()
        self._wake = threading.Event()
        self._greetings = self._greeted = 0
        self._connected = self._closing = self._attached = False
        self._journal.on_append.append(self._wake.set)
        client.max_inflight_messages_set(0)
        client.will_set(f"{broker.base}/status", "offline", qos=1, retain=True)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_publish = self._on_disconnect, self._on_publish
        client.on_message = self._on_message
        broker.connect(client)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def publish(self, chunk: Chunk) -> None:
        for alarm in chunk.alarms:
            self._states.note(chunk.feed, alarm)
        if not self._store and (events := [e for e in chunk.events if e.type not in self._skipped]):
            self._journal.append(0, chunk.feed.name, events)

    def attach(self, feeds: Sequence[FeedStatus]) -> None:
        self.tick(feeds)
        self._attached = True

    def amend(self, feed: FeedStatus, alarm: ShownAlarm) -> None:
        if not alarm.active:  # The board has the others.
            self._states.note(feed, alarm)

    def tick(self, feeds: Sequence[FeedStatus]) -> None:
        self._count_lost()
        if self._states.update(feeds):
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
        if self._home:
            self._home.stop_waiting()
        while self._has_more():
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

    def _has_more(self) -> bool:
        states = self._connected and (self._greeted != self._greetings or self._unsent_states())
        copies = self._connected and self._home and self._home.has_due()
        return bool(self._sent < self._journal.last_id or states or copies or self._flight)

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
        if self._home:
            self._home.connected(after_outage=self.problem is not None)
            self._client.subscribe(self._home.status_topic, qos=1)
        self._greetings += 1
        self._connected, self._moved_s = True, time.monotonic()
        self._recover(f"The MQTT broker {self._broker.address} is back.")
        self._wake.set()

    def _on_connect_fail(self, _client: Any, _data: Any) -> None:
        # paho calls this while it handles the error, and passes nothing of it.
        self._outage(f"cannot be reached {cause_of(sys.exception())}")

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        if self._home and self._home.hear(message.payload, message.retain):
            self._greetings += 1
            self._wake.set()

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
        while not self._closing:
            self._wake.wait(0.25)
            self._wake.clear()
            self._settle()
            if not self._connected:
                continue
            if self._greeted != (greetings := self._greetings):
                # The broker may have lost them. The topics are kept, as some may need deleting.
                self._retained = dict.fromkeys(self._retained, "?")
                self._greeted = greetings
            if len(self._flight) <= _IN_FLIGHT // 2:
                self._send_retained()
                self._send_events()
                for topic, payload in self._home.take_due() if self._home else ():
                    self._send(topic, payload)

    def _settle(self) -> None:
        while self._news:
            self._acknowledged.add(self._news.popleft())
        for message_id, event_id in list(self._flight.items()):
            if message_id not in self._acknowledged:
                break
            self._count_delivered(event_id or self._delivered)
            self._acknowledged.remove(message_id)
            del self._flight[message_id]

    def _count_delivered(self, id: int) -> None:
        self._delivered, self._moved_s = id, time.monotonic()
        if self._store:
            self._store.delivered = id
        else:
            self._journal.release(id)

    def _unsent_states(self) -> dict[str, str]:
        """An empty payload deletes what the broker retains."""
        wanted = self._states.retained | {f"{self._broker.base}/status": "online"}
        wanted = dict.fromkeys(self._retained.copy(), "") | wanted
        return {topic: text for topic, text in wanted.items() if self._retained.get(topic) != text}

    def _send_retained(self) -> None:
        for topic, payload in self._unsent_states().items():
            self._send(topic, payload, retain=True)
            if payload:
                self._retained[topic] = payload
            else:
                del self._retained[topic]

    def _send(self, topic: str, payload: str, *, retain: bool = False) -> int:
        message_id = int(self._client.publish(topic, payload, qos=1, retain=retain).mid)
        self._flight[message_id] = None
        return message_id

    def _send_events(self) -> None:
        if not self._attached or (self._store and not self._store.ids_are_reserved):
            return
        for record in self._next_records(max(_IN_FLIGHT - len(self._flight), 1)):
            if record["type"] not in self._skipped:
                self._flight[self._send_event(record)] = record["id"]
            elif self._flight:
                self._flight[next(reversed(self._flight))] = record["id"]
            else:
                self._count_delivered(record["id"])
            self._sent = record["id"]
            self._wake.set()

    def _send_event(self, record: dict[str, Any]) -> int:
        base, source = self._broker.base, record["source"]
        if record["type"] == "alarm" and not record["active"]:
            # An earlier process may have left the state of a source that this one does not have.
            topic = condition_topic(base, source, record["condition"])
            if topic not in self._states.retained:
                self._send(topic, "", retain=True)
        if self._home:
            self._home.offer(record)
        return self._send(f"{base}/{level(source)}/{record['type']}", json.dumps(record))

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
