"""A topic of an MQTT broker as a source: subscribed to again whenever the broker returns."""

from __future__ import annotations

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol

from edgelex.errors import InputError
from edgelex.sources.base import Description, Gap, Item, Source
from edgelex.sources.live import LineOptions, RareWarnings, silence_s
from edgelex.sources.messages import MAX_PAYLOAD_BYTES, MessageReader

log = logging.getLogger(__name__)

# Beyond this many the client's thread waits, and the broker keeps the rest.
_WAITING_MESSAGES = 1024
_TAKEN_MESSAGES = 256
_LOGIN_REFUSED = (134, 135)  # Bad user name or password; not authorized.


class Broker(Protocol):
    address: str

    def client(self, client_id: str) -> Any: ...
    def connect(self, client: Any) -> None: ...
    def failure(self) -> str: ...


def split_address(address: str) -> tuple[str, str]:
    """The broker's URL and the topic. Everything after the host is the topic, as it is written."""
    scheme, _, rest = address.partition("://")
    host, _, topic = rest.partition("/")
    return f"{scheme.lower()}://{host}", topic


def is_mqtt(address: str) -> bool:
    return address.lower().startswith(("mqtt://", "mqtts://"))


class MqttSource(Source):
    """A login that is refused at the start is an error, unless `unattended`."""

    live = True
    behind = False
    patience_s = 5.0

    def __init__(
        self, name: str, broker: Broker, topic: str, options: LineOptions, *, unattended: bool
    ) -> None:
        *levels, last = topic.split("/")
        misplaced = any(len(x) > 1 and ("+" in x or "#" in x) for x in (*levels, last))
        if not topic or not topic.isprintable() or misplaced or "#" in levels:
            raise InputError(
                "An MQTT source is mqtt[s]://[USER@]HOST[:PORT]/TOPIC. In TOPIC, + stands for one "
                "whole level, and a last # for the rest."
            )
        self._name, self._broker, self._topic, self._options = name, broker, topic, options
        self._is_watched = not unattended
        given_hz, expected_hz = options.hints.rate_hz, options.expected_rate_hz
        self._reader = MessageReader(
            name, topic, options.wanted, options.hints, given_hz, expected_hz
        )
        self._client = broker.client("")
        self._messages: queue.Queue[tuple[float, str, bytes] | None] = queue.Queue(
            _WAITING_MESSAGES
        )
        self._closing = threading.Event()
        self._warnings = RareWarnings()
        self._refusal: InputError | None = None
        self._is_subscribed = self._has_answered = self._is_started = False
        self._problem = ""
        self._surplus_said, self._notes_said = 0, 1
        self._heard_s = time.monotonic()

    def foresee(self, earlier: Source | None) -> Description | None:
        if isinstance(earlier, MqttSource) and self._options.reads_like(earlier._options):
            return earlier._reader.describe(self._options.wanted)
        return None

    def start(self, wake: Callable[[], None]) -> None:
        client, self._wake, self._is_started = self._client, wake, True
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_connect_fail = lambda *_: self._lose(
            f"cannot be reached {self._broker.failure()}"
        )
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        self._broker.connect(client)

    def read(self) -> list[Item]:
        if self._refusal:
            raise self._refusal
        items = self._take(_TAKEN_MESSAGES)
        self.behind = not self._messages.empty()
        self._review()
        return items

    def stop_reading(self) -> None:
        if self._is_started and not self._closing.is_set():
            self._closing.set()
            self._client.disconnect()
            # Stopping waits for a connection attempt, which a dead network can hold up for long.
            threading.Thread(target=self._client.loop_stop, daemon=True).start()

    def close(self) -> list[Item]:
        self.stop_reading()
        self.ended = True
        return self._take(_WAITING_MESSAGES)

    def _take(self, most: int) -> list[Item]:
        items: list[Item] = []
        reader = self._reader
        for _ in range(min(most, self._messages.qsize())):
            if (message := self._messages.get()) is None:
                self.trouble = "disconnected"
                items += [Gap(0, "disconnected")] if reader.stream else []
                continue
            was_known, bad = reader.stream, reader.bad_messages
            items += (news := reader.feed(*message))
            if news or not (reader.stream or reader.complaint or reader.bad_messages > bad):
                self._heard_s, self.trouble = message[0], None
            if reader.stream and not was_known:
                log.info(
                    f"{self._name}: reading {', '.join(reader.stream.channels)}; {reader.notes[0]}"
                )
        self.bad_lines = reader.bad_messages + reader.surplus
        return items

    def _review(self) -> None:
        reader, say, name = self._reader, self._warnings.say, self._name
        for note in reader.notes[self._notes_said :]:
            log.warning(f"{name}: {note}")
            self._notes_said += 1
        if reader.last_bad:
            say("bad", f"{name}: counting messages with no sample, like {reader.last_bad!a}.")
            reader.last_bad = ""
        if reader.complaint and not reader.stream:
            say("columns", f"{reader.complaint} Waiting for more.")
        if reader.surplus > self._surplus_said:
            say("surplus", f"{name}: leaving out messages that come ahead of the rate; see --rate.")
            self._surplus_said = reader.surplus
        quiet_s, stream = time.monotonic() - self._heard_s, reader.stream
        rate_hz = stream.rate_hz if stream else self._options.expected_rate_hz
        if not (self.trouble or self.behind) and quiet_s > silence_s(
            rate_hz, bool(stream), self._options.has_beats
        ):
            self.trouble = "gap"
            log.warning(f"{name}: no sample for {quiet_s:.0f} s.")

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
        self._has_answered = True
        if not reason.is_failure:
            client.subscribe(self._topic, qos=1)
            return
        cure = "Check the user, and --mqtt-password-file"
        self._lose(
            f"refuses the connection ({str(reason).lower()}). {cure}",
            reason.value in _LOGIN_REFUSED,
        )

    def _on_disconnect(self, *_: Any) -> None:
        if self._is_subscribed:
            self._lose("has gone")
        elif not self._has_answered:
            self._lose("hangs up before the login. It may want mqtts://, or --mqtt-cert")
        self._has_answered = False

    def _on_subscribe(self, _client: Any, _data: Any, _id: Any, reasons: Any, _: Any) -> None:
        if reasons[0].is_failure:
            self._lose("refuses the subscription. Check what the user may read", is_final=True)
            return
        self._is_subscribed, self._is_watched, self._problem = True, False, ""
        log.info(f"{self._name}: subscribed at {self._broker.address}.")

    def _lose(self, problem: str, is_final: bool = False) -> None:
        self._is_subscribed = False
        if is_final and self._is_watched:
            self._refusal = InputError(f"The broker at {self._broker.address} {problem}.")
            self._wake()
        elif problem != self._problem and not self._closing.is_set():
            log.warning(f"{self._name}: the broker at {self._broker.address} {problem}. Trying on.")
            if not self._problem:
                self._put(None)
            self._problem = problem

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        """The broker marks as retained only what it had stored before the subscription."""
        if not message.retain:
            with contextlib.suppress(UnicodeDecodeError):
                payload = message.payload[: MAX_PAYLOAD_BYTES + 1]
                self._put((time.monotonic(), message.topic[:1024], payload))

    def _put(self, message: tuple[float, str, bytes] | None) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(queue.Full):
                self._messages.put(message, timeout=0.25)
                break
        self._wake()
