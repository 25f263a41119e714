"""Frames: byte stuffing and the checksum, with no I/O. docs/protocol.md has the bytes."""

import re
import struct
import zlib
from dataclasses import dataclass

VERSION = 1
MAX_PAYLOAD = 320

_FLAG = b"\x7e"
_ESCAPE = 0x7D
_FLIP = 0x20
# Besides the two framing bytes, what a console acts on: Ctrl-C, Ctrl-D, LF, CR, XON and XOFF.
_RESERVED = re.compile(b"[\x03\x04\x0a\x0d\x11\x13\x7d\x7e]")
_ESCAPED = re.compile(b"\x7d(.)", re.DOTALL)
_HEADER = struct.Struct("<BBBH")
_CRC_BYTES = 4
_SHORTEST = _HEADER.size + _CRC_BYTES
_LONGEST = _SHORTEST + MAX_PAYLOAD


@dataclass(frozen=True)
class Frame:
    """One message, before stuffing. `unit` tells apart the devices behind one port."""

    kind: int
    sequence: int
    payload: bytes = b""
    unit: int = 0
    version: int = VERSION

    def encode(self) -> bytes:
        """The bytes to put on the line."""
        if len(self.payload) > MAX_PAYLOAD:
            raise ValueError(f"a frame holds at most {MAX_PAYLOAD} bytes, not {len(self.payload)}")
        body = _HEADER.pack(self.version, self.kind, self.unit, self.sequence) + self.payload
        body += zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
        return _FLAG + _RESERVED.sub(lambda hit: bytes((_ESCAPE, hit[0][0] ^ _FLIP)), body) + _FLAG


class FrameDecoder:
    """Finds frames in a byte stream, however it is split, in bounded memory.

    `damaged` counts the runs between two flags that were not a frame. Whatever comes before the
    first flag, such as boot text, is ignored.
    """

    def __init__(self) -> None:
        self.damaged = 0
        self._started = False
        self._run = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that `data` completes."""
        *ended, rest = bytes(data).split(_FLAG)
        frames = []
        for piece in ended:
            run, self._run = self._run + piece, b""
            if run and self._started:
                if frame := _parse(run):
                    frames.append(frame)
                else:
                    self.damaged += 1
            self._started = True
        # One byte more than the longest stuffed frame is enough to know that the run is too long.
        self._run = (self._run + rest)[: 2 * _LONGEST + 1]
        return frames


def _parse(run: bytes) -> Frame | None:
    dangling_escape = (len(run) - len(run.rstrip(b"\x7d"))) % 2
    if len(run) > 2 * _LONGEST or dangling_escape:
        return None
    body = _ESCAPED.sub(lambda hit: bytes((hit[1][0] ^ _FLIP,)), run)
    if not _SHORTEST <= len(body) <= _LONGEST:
        return None
    if zlib.crc32(body[:-_CRC_BYTES]) != int.from_bytes(body[-_CRC_BYTES:], "little"):
        return None
    version, kind, unit, sequence = _HEADER.unpack_from(body)
    return Frame(kind, sequence, body[_HEADER.size : -_CRC_BYTES], unit, version)
