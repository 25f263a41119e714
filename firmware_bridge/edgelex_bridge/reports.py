"""The host's end of a quiet device: frames in, news and answers out, no I/O."""

import math
import struct
import zlib
from collections import deque
from dataclasses import dataclass

from edgelex_bridge.frames import Frame
from edgelex_bridge.messages import ALARM_BYTES, DeviceAlarm, Kind, Status

_REPORT = struct.Struct("<2IfHBx")
_PART = struct.Struct("<2Q2H2B2x")
_ALARMS_A_REPORT = 6
_REMEMBERED_ALARMS = 64  # Several times what a device keeps.


@dataclass(frozen=True)
class Report:
    """`alarms` are the changes not yet heard of. The totals count from the device's start.

    While `is_partial`, more changes may wait, so the status is ahead of these.
    """

    status: Status
    alarms: tuple[DeviceAlarm, ...]
    findings: int
    anomalies: int
    rate_bpm: float | None
    heartbeat_s: int
    restarted: bool
    is_partial: bool


@dataclass(frozen=True)
class Strip:
    """What led up to the alarm that began at `alarm_sample`. A missing value is NaN."""

    condition: int
    alarm_sample: int
    first_sample: int
    frames: list[list[float]]


class ReportReader:
    """Passes on each change and each strip once, however often the device repeats it."""

    def __init__(self) -> None:
        self._heard: deque[DeviceAlarm] = deque(maxlen=_REMEMBERED_ALARMS)
        self._samples = 0
        self._strip_key: tuple[int, ...] = ()
        self._strip = b""

    def read(self, frame: Frame) -> tuple[Report | Strip | None, Frame | None]:
        """The frame's news, and the answer to send once that has been taken."""
        crc = zlib.crc32(frame.payload)
        try:
            if frame.kind == Kind.REPORT:
                return self._report(frame.payload), Frame(Kind.HEARD, 0, struct.pack("<I", crc))
            if frame.kind == Kind.STRIP:
                strip = self._part(frame.payload)
                return strip, Frame(Kind.HEARD, 0, struct.pack("<2I", crc, len(self._strip)))
        except (struct.error, ValueError):
            pass
        return None, None

    def _report(self, payload: bytes) -> Report:
        findings, anomalies, rate_bpm, heartbeat_s, count = _REPORT.unpack_from(payload)
        end = _REPORT.size + count * ALARM_BYTES
        status = Status.decode(payload[end:])
        if not status.rate_hz or not 1 <= status.channels <= 16:
            raise ValueError("a report names its sensor")
        if restarted := status.samples < self._samples:
            self._heard.clear()
        self._samples = status.samples
        starts = range(_REPORT.size, end, ALARM_BYTES)
        listed = [DeviceAlarm.decode(payload[at:]) for at in starts]
        alarms = tuple(alarm for alarm in listed if alarm not in self._heard)
        self._heard.extend(alarms)
        rate = rate_bpm if 0 < rate_bpm < math.inf else None
        is_partial = count >= _ALARMS_A_REPORT
        return Report(status, alarms, findings, anomalies, rate, heartbeat_s, restarted, is_partial)

    def _part(self, payload: bytes) -> Strip | None:
        alarm_sample, end, offset, size, condition, channels = _PART.unpack_from(payload)
        if not channels or size < 4 * channels or size % (2 * channels):
            raise ValueError("a strip is whole frames")
        if (key := (alarm_sample, end, size, condition, channels)) != self._strip_key:
            self._strip_key, self._strip = key, b""
        if offset != len(self._strip) or offset == size:
            return None
        self._strip = (self._strip + payload[_PART.size :])[:size]
        if len(self._strip) < size:
            return None
        frames = _frames_of(self._strip, channels)
        return Strip(condition, alarm_sample, end - len(frames), frames)


def _frames_of(data: bytes, channels: int) -> list[list[float]]:
    """Goes back from the newest values by their changes, each the upper half of a float."""
    values = list(struct.unpack_from(f"<{channels}f", data))
    halves = [b"\0\0" + data[at : at + 2] for at in range(4 * channels, len(data), 2)]
    changes = struct.unpack(f"<{len(halves)}f", b"".join(halves))
    frames = []
    for at in range(len(changes) - channels, -1, -channels):
        pairs = list(zip(values, changes[at : at + channels], strict=True))
        frames.append([change if math.isnan(change) else value for value, change in pairs])
        values = [value if math.isnan(change) else value - change for value, change in pairs]
    return frames[::-1]
