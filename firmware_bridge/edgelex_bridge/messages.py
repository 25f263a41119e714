"""What frames carry. Each `decode` raises ValueError on a payload that makes no sense, and
ignores bytes past the fields it knows, which later releases may add."""

import math
import struct
from dataclasses import astuple, dataclass, replace
from enum import IntEnum
from typing import Any, Self

from edgelex_bridge.frames import Frame


class Kind(IntEnum):
    """A frame's kind: requests from 0x20, answers from 0x40, announcements from 0x60."""

    STATUS = 0x20
    CHALLENGE = 0x21
    BEGIN = 0x22
    DATA = 0x23
    COMMIT = 0x24
    ROLLBACK = 0x25
    FORECAST = 0x26
    REPLY = 0x40
    DAMAGED = 0x41
    HEARD = 0x42
    HELLO = 0x60
    SAMPLES = 0x61
    EVENT = 0x62
    ALARM = 0x63
    REPORT = 0x64
    STRIP = 0x65


class Code(IntEnum):
    """The first byte of a reply."""

    OK = 0
    UNCHANGED = 1
    UNSUPPORTED = 2
    BAD_REQUEST = 3
    NEWER_PROTOCOL = 4
    WRONG_KEY = 5
    REPLAY = 6
    BUSY = 7
    NO_TRANSFER = 8
    CORRUPT = 9
    NEWER_FORMAT = 10
    TOO_LARGE = 11
    NEEDS_RAM = 12
    NEEDS_WORK = 13
    MISMATCH = 14
    STORAGE = 15
    NO_PREVIOUS = 16
    TRIAL_FAILED = 17
    NO_UNIT = 18
    NO_MODEL = 19
    UNKNOWN = 255

    @classmethod
    def _missing_(cls, value: object) -> "Code":
        return cls.UNKNOWN


REQUESTS = range(0x20, 0x40)
SIGNED = (Kind.BEGIN, Kind.COMMIT, Kind.ROLLBACK, Kind.FORECAST)
# A terminal that echoes would otherwise trade notices of damage with the device for ever.
MOST_DAMAGE_NOTICES = 8
NAME_BYTES = 64

# A name's place is its number, or for a feature its bit.
FEATURES = ("generic", "ecg", "ppg", "states")
_DEVICE_KINDS = ("node", "microcontroller", "monitor")
_PHASES = ("idle", "receiving", "trial")
_SIGNALS = ("ok", "flat", "clipped", "noisy", "lead_off", "gap", "no_beat", "disconnected")
_SAMPLE_TYPES = (("<u2", "H"), ("<i2", "h"), ("<f4", "f"))

_KEYED, _HAS_MODEL, _HAS_PREVIOUS, _HAS_BOARD = 1, 2, 4, 8
_LEAD_OFF = 1
_BEAT = 1
_ALARMS_TAG = b"\x01"
_DETAIL_BYTES = 180
_MAX_CHANNELS = 16
_SAMPLES = struct.Struct("<QfBBBx")
_EVENT = struct.Struct("<3Qf2I4B")
_RATE = struct.Struct("<f")
_ALARM = struct.Struct("<QIH3B")
ALARM_BYTES = _ALARM.size
_STATUS = struct.Struct("<4BH2Bf5IQ5I4B")


def _unpack(layout: struct.Struct, payload: bytes) -> tuple[Any, ...]:
    if len(payload) < layout.size:
        raise ValueError(f"{len(payload)} bytes where {layout.size} are needed")
    return layout.unpack_from(payload)


def _named(names: tuple[str, ...], number: int) -> str:
    return names[number] if number < len(names) else "unknown"


def clipped(text: str, most_bytes: int) -> bytes:
    """`text` in UTF-8, cut between characters."""
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore").encode()


@dataclass(frozen=True)
class Reply:
    """The answer to a request. The body of a refusal is text for people, or empty."""

    code: Code
    body: bytes = b""

    @classmethod
    def refusing(cls, code: Code, detail: str) -> Self:
        return cls(code, clipped(detail, _DETAIL_BYTES))

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        return cls(Code(payload[0]), payload[1:])

    @property
    def detail(self) -> str:
        return self.body.decode(errors="replace")

    def answering(self, request: Frame) -> Frame:
        return Frame(Kind.REPLY, request.sequence, bytes((self.code,)) + self.body, request.unit)


@dataclass(frozen=True)
class Samples:
    """Consecutive frames of `channels` values each, from the device's sample number `first`.

    `data` holds values of the numpy type `dtype`. A Receiver fills in `lost`, the samples that
    are missing just before these, and `restarted`, when the device's count has begun again.
    """

    first: int
    rate_hz: float
    channels: int
    dtype: str
    data: bytes
    lead_off: bool = False
    lost: int = 0
    restarted: bool = False

    @property
    def count(self) -> int:
        """The number of frames."""
        return len(self.data) // (self.channels * int(self.dtype[2:]))

    def values(self) -> tuple[float, ...]:
        """The values, channel by channel within each frame."""
        letter = dict(_SAMPLE_TYPES)[self.dtype]
        return struct.unpack(f"<{self.count * self.channels}{letter}", self.data)

    def encode(self) -> bytes:
        form = [dtype for dtype, _ in _SAMPLE_TYPES].index(self.dtype)
        flags = _LEAD_OFF * self.lead_off
        return _SAMPLES.pack(self.first, self.rate_hz, self.channels, form, flags) + self.data

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        first, rate_hz, channels, form, flags = _unpack(_SAMPLES, payload)
        if not (0 < rate_hz < math.inf and 0 < channels <= _MAX_CHANNELS):
            raise ValueError(f"{channels} channels at {rate_hz} Hz")
        if form >= len(_SAMPLE_TYPES):
            raise ValueError(f"unknown sample type {form}")
        dtype, data = _SAMPLE_TYPES[form][0], payload[_SAMPLES.size :]
        if len(data) % (channels * int(dtype[2:])):
            raise ValueError("the values end inside a frame")
        return cls(first, rate_hz, channels, dtype, data, bool(flags & _LEAD_OFF))


@dataclass(frozen=True)
class DeviceEvent:
    """A verdict of the monitor on a microcontroller: the fields of the core's `elx_event`."""

    sample: int
    end: int
    peak: int
    score: float
    term: int
    reasons: int
    kind: int
    is_new: int
    label: int
    signal: int
    rate_bpm: float | None = None

    def encode(self) -> bytes:
        *fields, rate_bpm = astuple(self)
        return _EVENT.pack(*fields) + (b"" if rate_bpm is None else _RATE.pack(rate_bpm))

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        event, rest = cls(*_unpack(_EVENT, payload)), payload[_EVENT.size :]
        if event.kind != _BEAT or len(rest) < _RATE.size:
            return event
        (rate_bpm,) = _RATE.unpack_from(rest)
        return replace(event, rate_bpm=rate_bpm if 0 < rate_bpm < math.inf else None)


@dataclass(frozen=True)
class DeviceAlarm:
    """An alarm that a microcontroller raised or cleared, in the numbers of `edgelex/alarm.h`."""

    sample: int
    reasons: int
    channels: int
    condition: int
    active: int
    priority: int

    def encode(self) -> bytes:
        return _ALARM.pack(*astuple(self))

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        return cls(*_unpack(_ALARM, payload))


@dataclass(frozen=True)
class Status:
    """What a device runs and has room for. None is an absent model or an unknown figure.

    `outcome` is how the last push or rollback ended. The cycles are the cost of a sample since
    the running model started, and `stack_bytes` is the deepest that the stack has been. `alarms`
    has a bit for each active condition.
    """

    kind: str
    name: str = ""
    model: str | None = None
    previous: str | None = None
    phase: str = "idle"
    outcome: Code = Code.OK
    detail: str = ""
    keyed: bool = False
    has_board: bool = False
    units: int = 1
    model_format: int = 0
    features: tuple[str, ...] = ()
    rate_hz: float | None = None
    channels: int = 0
    ram_limit: int = 0
    flash_limit: int = 0
    work_limit: int | None = None
    samples: int = 0
    dropped: int = 0
    signal: str = "ok"
    peak_work: int | None = None
    peak_cycles: int | None = None
    mean_cycles: int | None = None
    stack_bytes: int | None = None
    alarms: int = 0

    def encode(self) -> bytes:
        name, detail = clipped(self.name, NAME_BYTES), clipped(self.detail, _DETAIL_BYTES)
        flags = _KEYED * self.keyed | _HAS_BOARD * self.has_board
        flags |= _HAS_MODEL * bool(self.model) | _HAS_PREVIOUS * bool(self.previous)
        features = sum(1 << FEATURES.index(feature) for feature in self.features)
        costs = (self.peak_work, self.peak_cycles, self.mean_cycles, self.stack_bytes)
        fixed = _STATUS.pack(
            *(_DEVICE_KINDS.index(self.kind), flags, _PHASES.index(self.phase), self.outcome),
            *(self.model_format, features, self.channels, self.rate_hz or 0.0),
            *(int(model or "0", 16) for model in (self.model, self.previous)),
            *(self.ram_limit, self.flash_limit, self.work_limit or 0),
            *(self.samples, min(self.dropped, 0xFFFFFFFF)),
            *(cost or 0 for cost in costs),
            *(_SIGNALS.index(self.signal), self.units, len(name), len(detail)),
        )
        alarms = _ALARMS_TAG + self.alarms.to_bytes(4, "little") if self.alarms else b""
        return fixed + name + detail + alarms

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        fields = _unpack(_STATUS, payload)
        kind, flags, phase, outcome, model_format, features, channels, rate_hz = fields[:8]
        model, previous, ram_limit, flash_limit, work_limit, samples, dropped = fields[8:15]
        peak_work, peak_cycles, mean_cycles, stack_bytes = fields[15:19]
        signal, units, name_bytes, detail_bytes = fields[19:]
        text = payload[_STATUS.size :]
        rest = text[name_bytes + detail_bytes :]
        return cls(
            kind=_named(_DEVICE_KINDS, kind),
            name=text[:name_bytes].decode(errors="replace"),
            model=f"{model:08x}" if flags & _HAS_MODEL else None,
            previous=f"{previous:08x}" if flags & _HAS_PREVIOUS else None,
            phase=_named(_PHASES, phase),
            outcome=Code(outcome),
            detail=text[name_bytes : name_bytes + detail_bytes].decode(errors="replace"),
            keyed=bool(flags & _KEYED),
            has_board=bool(flags & _HAS_BOARD),
            units=units,
            model_format=model_format,
            features=tuple(name for bit, name in enumerate(FEATURES) if features >> bit & 1),
            rate_hz=rate_hz if 0 < rate_hz < math.inf else None,
            channels=channels,
            ram_limit=ram_limit,
            flash_limit=flash_limit,
            work_limit=work_limit or None,
            samples=samples,
            dropped=dropped,
            signal=_named(_SIGNALS, signal),
            peak_work=peak_work or None,
            peak_cycles=peak_cycles or None,
            mean_cycles=mean_cycles or None,
            stack_bytes=stack_bytes or None,
            alarms=int.from_bytes(rest[1:5], "little") if rest.startswith(_ALARMS_TAG) else 0,
        )
