"""One client's conversation with the monitor: bytes in, bytes out, with the port outside."""

import secrets
import struct
from collections.abc import Sequence
from dataclasses import astuple, replace

from edgelex.monitor import Monitor, foresee
from edgelex.provisioning.station import Station
from edgelex_bridge import Code, Frame, FrameDecoder, RefusedError
from edgelex_bridge.auth import CHALLENGE_BYTES, PROOF_BYTES, verify
from edgelex_bridge.forecast import Horizon, encode_forecast
from edgelex_bridge.frames import VERSION
from edgelex_bridge.messages import MOST_DAMAGE_NOTICES, REQUESTS, SIGNED, Kind, Reply


class Session:
    """Unit 2n is the nth station, and unit 2n + 1 the board behind it."""

    def __init__(self, stations: Sequence[Station], key: bytes | None) -> None:
        self.requests = 0
        self._stations = stations
        self._key = key
        self._decoder = FrameDecoder()
        self._notices = 0
        self._challenge: bytes | None = None
        self._pushing: int | None = None
        self._admitted: Frame | None = None
        self._answered: tuple[Frame, Frame] | None = None

    def feed(self, data: bytes) -> bytes:
        """What to send back."""
        damaged = self._decoder.damaged
        requests = [frame for frame in self._decoder.feed(data) if frame.kind in REQUESTS]
        if requests:
            self.requests += len(requests)
            self._notices = 0
            answers = map(self._answer, dict.fromkeys(requests))
            return b"".join(answer.encode() for answer in answers if answer)
        if self._decoder.damaged > damaged and self._notices < MOST_DAMAGE_NOTICES:
            self._notices += 1
            return Frame(Kind.DAMAGED, 0).encode()
        return b""

    def _answer(self, request: Frame) -> Frame | None:
        if self._answered and self._answered[0] == request:
            return self._answered[1]
        answer: Frame | None
        try:
            self._admit(request)
            station = self._stations[request.unit // 2]
            if request.unit % 2:
                answer = station.relay.forward(request)
            else:
                answer = self._serve(station, request).answering(request)
        except RefusedError as refusal:
            answer = Reply.refusing(refusal.code, refusal.detail).answering(request)
        except struct.error:
            answer = Reply(Code.BAD_REQUEST).answering(request)
        except OSError as error:
            answer = Reply.refusing(Code.STORAGE, error.strerror or str(error)).answering(request)
        if answer and answer.kind == Kind.REPLY:
            self._answered = (request, answer)
            if request.kind == Kind.CHALLENGE and answer.payload[:1] == bytes((Code.OK,)):
                self._challenge = answer.payload[1 : 1 + CHALLENGE_BYTES]
        return answer

    def _admit(self, request: Frame) -> None:
        """The monitor's key guards its boards too, whether or not they have one of their own."""
        if request == self._admitted:
            return
        self._admitted = None
        if request.version != VERSION:
            raise RefusedError(Code.NEWER_PROTOCOL)
        station, board = divmod(request.unit, 2)
        if station >= len(self._stations) or (
            board and not self._stations[station].relay.has_board
        ):
            raise RefusedError(Code.NO_UNIT)
        if request.kind in SIGNED:
            challenge, self._challenge = self._challenge, None
            verdict = verify(self._key, challenge, request.kind, request.payload)
            if verdict != Code.OK:
                raise RefusedError(verdict)
            if request.kind != Kind.FORECAST:
                self._pushing = request.unit if request.kind == Kind.BEGIN else None
        elif request.kind == Kind.DATA and self._pushing != request.unit:
            raise RefusedError(Code.NO_TRANSFER)
        self._admitted = request

    def _serve(self, station: Station, request: Frame) -> Reply:
        body = request.payload[PROOF_BYTES:]
        match request.kind:
            case Kind.STATUS:
                units = 2 * len(self._stations)
                status = replace(station.status(), keyed=bool(self._key), units=units)
                return Reply(Code.OK, status.encode())
            case Kind.CHALLENGE:
                return Reply(Code.OK, secrets.token_bytes(CHALLENGE_BYTES))
            case Kind.BEGIN:
                return _word(station.begin(self, *struct.unpack("<I32s", body)))
            case Kind.DATA:
                (offset,) = struct.unpack_from("<I", request.payload)
                return _word(station.write(self, offset, request.payload[4:]))
            case Kind.COMMIT:
                return _word(int(station.commit(self, *struct.unpack("<32s", body)), 16))
            case Kind.ROLLBACK:
                station.roll_back("{:08x}".format(*struct.unpack("<I", body)))
                return Reply(Code.OK)
            case Kind.FORECAST:
                return _forecast(station.monitor, body)
        return Reply(Code.UNSUPPORTED)


def _forecast(monitor: Monitor | None, body: bytes) -> Reply:
    if not monitor:
        return Reply(Code.NO_MODEL)
    try:
        horizon = Horizon.decode(body)
    except ValueError:
        return Reply(Code.BAD_REQUEST)
    next_sample, means, margins = foresee(monitor, *astuple(horizon))
    return Reply(Code.OK, encode_forecast(next_sample, means.tolist(), margins.tolist()))


def _word(value: int) -> Reply:
    return Reply(Code.OK, struct.pack("<I", value))
