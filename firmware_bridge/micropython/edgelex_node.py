"""A sensor node: a timer fills a ring, and the main loop sends it as frames on the console.

Nothing allocates after `Node()`, so the garbage collector never runs and never delays a sample.
Ctrl-C still works, because no frame holds that byte.
"""

import select
import struct
import sys
import time
from array import array

import machine
from edgelex_frames import HEADER_BYTES, VERSION, Decoder, Encoder

from micropython import const

_STATUS = const(0x20)
_REPLY = const(0x40)
_HELLO = const(0x60)
_SAMPLES = const(0x61)
_OK = const(0)
_UNSUPPORTED = const(2)
_NEWER_PROTOCOL = const(4)
_SIGNAL_LEAD_OFF = const(4)

# Offsets in the payloads of SAMPLES and of the status.
_LEAD_OFF_AT = const(14)
_VALUES_AT = const(16)
_COUNT_AT = const(32)
_DROPPED_AT = const(40)
_SIGNAL_AT = const(60)

_BLOCK_VALUES = const(64)
_BLOCKS_A_SECOND = const(20)
_HELLO_MS = const(1000)
_MOST_DROPPED = const(0x1FFFFFFF)  # stays a small integer


def _add(number: bytearray, at: int, width: int, amount: int) -> None:
    """Adds to a little-endian counter that is too wide for a small integer."""
    end = at + width
    while amount and at < end:
        amount += number[at]
        number[at] = amount & 0xFF
        amount >>= 8
        at += 1


class Node:
    """Samples `channels` at `rate_hz`. Any high pin of `lead_off` means that a lead is off."""

    def __init__(
        self,
        channels: "list[machine.ADC]",
        rate_hz: int,
        lead_off: "list[machine.Pin] | None" = None,
        name: str = "node",
        ring_frames: int = 512,
    ) -> None:
        if not 1 <= len(channels) <= 16 or rate_hz <= 0:
            raise ValueError("a node needs 1 to 16 channels and a positive rate")
        self._channels = channels
        self._pins = lead_off or []
        self._rate_hz = rate_hz
        self._block_frames = max(
            1, min(rate_hz // _BLOCKS_A_SECOND, _BLOCK_VALUES // len(channels), ring_frames // 2)
        )
        # The timer writes at `_head` and the main loop reads at `_tail`.
        self._values = array("H", [0] * (ring_frames * len(channels)))
        self._dropped_before = array("i", [0] * ring_frames)
        self._is_off = bytearray(ring_frames)
        self._head = self._tail = self._dropped = 0

        label = name[:16].encode()
        self._status = bytearray(64) + label
        struct.pack_into("<Bf", self._status, 7, len(channels), rate_hz)
        struct.pack_into("<BB", self._status, _SIGNAL_AT + 1, 1, len(label))
        self._blocks = Encoder(_VALUES_AT + 2 * _BLOCK_VALUES)
        struct.pack_into("<fB", self._blocks.body, HEADER_BYTES + 8, rate_hz, len(channels))
        self._blocks_sent = 0
        self._answers = Encoder(1 + len(self._status))
        self._hello_ms = time.ticks_add(time.ticks_ms(), -_HELLO_MS)

        self._decoder = Decoder()
        self._byte = bytearray(1)
        self._input = sys.stdin.buffer
        self._output = sys.stdout.buffer
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._poll.ipoll(0)  # its first call allocates

    def run(self, timer: "machine.Timer") -> None:
        """Samples and sends until Ctrl-C."""
        try:
            timer.init(freq=self._rate_hz, callback=self.sample, hard=True)
        except (TypeError, ValueError):  # this port has only soft timers
            timer.init(freq=self._rate_hz, callback=self.sample)
        try:
            while True:
                self.serve()
                machine.idle()
        finally:
            timer.deinit()

    def sample(self, _timer: object) -> None:
        """The timer's callback. With the ring full, the frame is counted as dropped."""
        head = self._head
        following = (head + 1) % len(self._is_off)
        if following == self._tail:
            self._dropped = min(self._dropped + 1, _MOST_DROPPED)
            return
        at = head * len(self._channels)
        for channel in self._channels:
            self._values[at] = channel.read_u16()
            at += 1
        is_off = 0
        for pin in self._pins:
            is_off |= pin.value()
        self._is_off[head] = is_off
        self._dropped_before[head] = self._dropped
        self._dropped = 0
        self._head = following

    def serve(self) -> None:
        """Sends a block if one is ready, answers the host, and says hello once a second."""
        if (self._head - self._tail) % len(self._is_off) >= self._block_frames:
            self._send_block()
        for _ in range(_BLOCK_VALUES):
            if not self._read_byte():
                break
            if self._decoder.take(self._byte[0]):
                self._answer(self._decoder.body)
        now_ms = time.ticks_ms()
        if time.ticks_diff(now_ms, self._hello_ms) >= _HELLO_MS:
            self._hello_ms = now_ms
            self._send(self._answers, _HELLO, 0, self._copy_status(HEADER_BYTES))

    def _send_block(self) -> None:
        """A block ends early where samples were dropped or a lead changed."""
        body = self._blocks.body
        status = self._status
        tail = self._tail
        width = len(self._channels)
        is_off = self._is_off[tail]
        _add(status, _COUNT_AT, 8, self._dropped_before[tail])
        _add(status, _DROPPED_AT, 4, self._dropped_before[tail])
        status[_SIGNAL_AT] = _SIGNAL_LEAD_OFF * is_off
        for i in range(8):
            body[HEADER_BYTES + i] = status[_COUNT_AT + i]
        body[HEADER_BYTES + _LEAD_OFF_AT] = is_off
        at = HEADER_BYTES + _VALUES_AT
        frames = 0
        while frames < self._block_frames:
            if frames and (self._dropped_before[tail] or self._is_off[tail] != is_off):
                break
            for i in range(width):
                value = self._values[tail * width + i]
                body[at] = value & 0xFF
                body[at + 1] = value >> 8
                at += 2
            tail = (tail + 1) % len(self._is_off)
            frames += 1
        self._tail = tail
        _add(status, _COUNT_AT, 8, frames)
        self._send(self._blocks, _SAMPLES, self._blocks_sent, at - HEADER_BYTES)
        self._blocks_sent = (self._blocks_sent + 1) & 0xFFFF

    def _read_byte(self) -> bool:
        for _ in self._poll.ipoll(0):
            return bool(self._input.readinto(self._byte))
        return False

    def _answer(self, request: bytearray) -> None:
        if not _STATUS <= request[1] < _REPLY:
            return
        code = _OK if request[1] == _STATUS else _UNSUPPORTED
        if request[0] != VERSION:
            code = _NEWER_PROTOCOL
        self._answers.body[HEADER_BYTES] = code
        status_bytes = self._copy_status(HEADER_BYTES + 1) if code == _OK else 0
        self._send(self._answers, _REPLY, request[3] | request[4] << 8, 1 + status_bytes)

    def _copy_status(self, at: int) -> int:
        for i in range(len(self._status)):
            self._answers.body[at + i] = self._status[i]
        return len(self._status)

    def _send(self, encoder: Encoder, kind: int, sequence: int, payload_bytes: int) -> None:
        # MicroPython's streams take a length, which saves making a slice.
        self._output.write(encoder.line, encoder.encode(kind, 0, sequence, payload_bytes))
