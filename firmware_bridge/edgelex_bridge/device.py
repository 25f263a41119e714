"""The host's side of status, push, rollback and forecast."""

import hashlib
import struct
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Self

from edgelex_bridge.auth import CHALLENGE_BYTES, sign
from edgelex_bridge.errors import LinkError, RefusedError
from edgelex_bridge.exchange import Exchange
from edgelex_bridge.forecast import DeviceForecast, Horizon, decode_forecast
from edgelex_bridge.messages import Code, Kind, Reply, Status
from edgelex_bridge.ports import open_port

_LARGEST_CHUNK = 256
_SMALLEST_CHUNK = 32
_ROUNDS = 4  # how often a push starts over after the device has restarted under it
_TRIAL_POLL_S = 0.05
_TRIAL_PATIENCE_S = 60.0


@dataclass(frozen=True)
class Transfer:
    """How a push went. `changed` is false if the device already ran that model."""

    status: Status
    changed: bool
    resumed_at: int
    retries: int


class Device:
    """A device at a serial port, a pyserial URL or socket://HOST:PORT.

    Every method raises LinkError if the device does not answer for `patience_s`, and
    RefusedError if it says no.
    """

    def __init__(
        self, address: str, key: bytes | None = None, baud: int = 115200, patience_s: float = 10.0
    ) -> None:
        self._exchange = Exchange(lambda: open_port(address, baud), patience_s)
        self._key = key
        self._unit = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the port."""
        self._exchange.close()

    def unit(self, number: int) -> Self:
        """Another device on the same port: a monitor's source n is unit 2n, its board 2n + 1."""
        other = copy(self)
        other._unit = number
        return other

    def status(self) -> Status:
        """What the device runs, and what it has room for."""
        try:
            return Status.decode(_accepted(self._ask(Kind.STATUS)))
        except ValueError as error:
            raise LinkError(f"its status cannot be read: {error}") from error

    def push(self, model: bytes, progress: Callable[[int], None] | None = None) -> Transfer:
        """Sends a model file's bytes, and waits until the device has tried and confirmed it.

        `progress` is told how many bytes the device holds.
        """
        digest = hashlib.sha256(model).digest()
        retries = self._exchange.retries
        resumed_at = None
        for _ in range(_ROUNDS):
            begun = self._signed(Kind.BEGIN, struct.pack("<I", len(model)) + digest)
            if begun.code == Code.UNCHANGED:
                changed, status = resumed_at is not None, self.status()
                return Transfer(status, changed, resumed_at or 0, self._exchange.retries - retries)
            offset = _offset(begun)
            resumed_at = offset if resumed_at is None else resumed_at
            if not self._send(model, offset, progress):
                continue
            committed = self._signed(Kind.COMMIT, digest)
            if committed.code == Code.NO_TRANSFER:
                self._await_verdict()
                continue
            if committed.code == Code.CORRUPT and offset:
                continue  # what the device kept of an earlier transfer may have rotted
            _accepted(committed)
            status = self._await_verdict(_word(committed.body))
            return Transfer(status, True, resumed_at, self._exchange.retries - retries)
        raise RefusedError(Code.NO_TRANSFER)

    def rollback(self) -> Status:
        """Goes back to the model that ran before, and waits until the device has confirmed it."""
        # The request names its target, so that repeating it cannot roll forward again.
        previous = self.status().previous
        target = int(previous or "0", 16)
        reply = self._signed(Kind.ROLLBACK, struct.pack("<I", target))
        if reply.code != Code.UNCHANGED:
            _accepted(reply)
        return self._await_verdict(target)

    def forecast(
        self, count: int, level: float = 0.95, *, step: int = 1, first: int = 1
    ) -> DeviceForecast:
        """Up to 30 of the first channel's coming samples, `step` apart, from `first` ahead on."""
        horizon = Horizon(first, step, count, level)
        try:
            reply = self._signed(Kind.FORECAST, horizon.encode())
            return decode_forecast(_accepted(reply), horizon)
        except struct.error as error:
            raise LinkError(f"its forecast cannot be read: {error}") from error

    def _ask(self, kind: Kind, payload: bytes = b"") -> Reply:
        return self._exchange.ask(kind, payload, self._unit)

    def _signed(self, kind: Kind, body: bytes) -> Reply:
        # A restart between the challenge and the request makes an honest request look replayed.
        for _ in range(_ROUNDS):
            challenge = _accepted(self._ask(Kind.CHALLENGE))[:CHALLENGE_BYTES]
            reply = self._ask(kind, sign(self._key, challenge, kind, body))
            if reply.code == Code.BUSY:
                self._await_trial()
            elif reply.code != Code.REPLAY:
                break
        return reply

    def _send(self, model: bytes, offset: int, progress: Callable[[int], None] | None) -> bool:
        """False if the device has forgotten the transfer. Chunks shrink on a bad line."""
        chunk = _LARGEST_CHUNK
        while offset < len(model):
            if progress:
                progress(offset)
            retries = self._exchange.retries
            reply = self._ask(Kind.DATA, struct.pack("<I", offset) + model[offset : offset + chunk])
            if reply.code == Code.NO_TRANSFER:
                return False
            before, offset = offset, _offset(reply)
            if offset <= before:
                return False
            smooth = self._exchange.retries == retries
            chunk = chunk + _SMALLEST_CHUNK if smooth else chunk // 64 * _SMALLEST_CHUNK
            chunk = min(_LARGEST_CHUNK, max(_SMALLEST_CHUNK, chunk))
        if progress:
            progress(len(model))
        return True

    def _await_trial(self) -> Status:
        deadline = time.monotonic() + _TRIAL_PATIENCE_S
        while (status := self.status()).phase == "trial":
            if time.monotonic() > deadline:
                raise RefusedError(Code.BUSY)
            time.sleep(_TRIAL_POLL_S)
        return status

    def _await_verdict(self, wanted: int | None = None) -> Status:
        status = self._await_trial()
        if wanted is not None and status.model == f"{wanted:08x}":
            return status
        if status.outcome != Code.OK:
            raise RefusedError(status.outcome, status.detail)
        if wanted is not None:
            raise RefusedError(Code.TRIAL_FAILED)
        return status


def _accepted(reply: Reply) -> bytes:
    if reply.code != Code.OK:
        raise RefusedError(reply.code, reply.detail)
    return reply.body


def _word(body: bytes) -> int:
    return int.from_bytes(body[:4], "little")


def _offset(reply: Reply) -> int:
    return _word(_accepted(reply))
