"""The link's frames for MicroPython. Nothing here allocates once the objects are made.

A small integer has 31 bits on a microcontroller and a larger one goes on the heap, so the CRC-32
is kept in two halves.
"""

from array import array

from micropython import const

VERSION = const(1)
MAX_PAYLOAD = const(320)
HEADER_BYTES = const(5)
_CRC_BYTES = const(4)
_FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_FLIP = const(0x20)

_RESERVED = bytes(int(byte in (3, 4, 10, 13, 17, 19, _ESCAPE, _FLAG)) for byte in range(256))


def _crc_half(shift: int) -> "array[int]":
    table = array("H", range(256))
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
        table[byte] = crc >> shift & 0xFFFF
    return table


_CRC_LOW = _crc_half(0)
_CRC_HIGH = _crc_half(16)


def _checksum(data: bytearray, length: int, out: bytearray, at: int) -> None:
    """Writes the CRC-32 of data[:length] to out[at:at + 4]."""
    low = high = 0xFFFF
    for i in range(length):
        index = (low ^ data[i]) & 0xFF
        low = (low >> 8 | (high & 0xFF) << 8) ^ _CRC_LOW[index]
        high = high >> 8 ^ _CRC_HIGH[index]
    out[at] = ~low & 0xFF
    out[at + 1] = ~low >> 8 & 0xFF
    out[at + 2] = ~high & 0xFF
    out[at + 3] = ~high >> 8 & 0xFF


class Encoder:
    """Put a payload in `body` from HEADER_BYTES on; `encode` leaves the frame in `line`."""

    def __init__(self, most_payload: int = MAX_PAYLOAD) -> None:
        self.body = bytearray(HEADER_BYTES + most_payload + _CRC_BYTES)
        self.line = bytearray(2 * len(self.body) + 2)

    def encode(self, kind: int, unit: int, sequence: int, payload_bytes: int) -> int:
        """Returns how much of `line` to send."""
        body = self.body
        line = self.line
        body[0] = VERSION
        body[1] = kind
        body[2] = unit
        body[3] = sequence & 0xFF
        body[4] = sequence >> 8 & 0xFF
        length = HEADER_BYTES + payload_bytes
        _checksum(body, length, body, length)
        line[0] = _FLAG
        used = 1
        for i in range(length + _CRC_BYTES):
            byte = body[i]
            if _RESERVED[byte]:
                line[used] = _ESCAPE
                used += 1
                byte ^= _FLIP
            line[used] = byte
            used += 1
        line[used] = _FLAG
        return used + 1


class Decoder:
    """`damaged` counts the runs between two flags that were not a frame."""

    def __init__(self) -> None:
        self.body = bytearray(HEADER_BYTES + MAX_PAYLOAD + _CRC_BYTES)
        self.damaged = 0
        self._crc = bytearray(_CRC_BYTES)
        self._length = 0
        self._started = False
        self._escaped = False

    def take(self, byte: int) -> int:
        """At the end of a good frame, returns the length of its header and payload in `body`."""
        if byte == _FLAG:
            length = self._finish() if self._started and (self._length or self._escaped) else 0
            self._started = True
            self._escaped = False
            self._length = 0
            return length
        if byte == _ESCAPE and not self._escaped:
            self._escaped = True
            return 0
        if self._length < len(self.body):
            self.body[self._length] = byte ^ _FLIP if self._escaped else byte
        self._length = min(self._length, len(self.body)) + 1
        self._escaped = False
        return 0

    def _finish(self) -> int:
        length = self._length - _CRC_BYTES
        if not self._escaped and length >= HEADER_BYTES and self._length <= len(self.body):
            _checksum(self.body, length, self._crc, 0)
            difference = 0
            for i in range(_CRC_BYTES):
                difference |= self._crc[i] ^ self.body[length + i]
            if not difference:
                return length
        self.damaged = (self.damaged + 1) & 0xFFFFFF
        return 0
