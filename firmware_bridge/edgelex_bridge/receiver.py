"""What a device announces, as typed items: bytes in, items out, no I/O."""

from collections.abc import Callable
from dataclasses import replace

from edgelex_bridge.frames import VERSION, Frame, FrameDecoder
from edgelex_bridge.messages import DeviceAlarm, DeviceEvent, Kind, Samples, Status


class Receiver:
    """Turns the bytes of a serial line into samples, events and status.

    `framed` becomes true at the first frame with a right checksum, which tells a framed device
    from one that prints lines. `newer` becomes true if the device speaks a later protocol.
    `on_frame` is given every frame other than samples and events, and `on_alarm` every alarm.
    """

    def __init__(
        self,
        on_frame: Callable[[Frame], None] | None = None,
        on_alarm: Callable[[DeviceAlarm], None] | None = None,
    ) -> None:
        self.framed = False
        self.newer = False
        self.lost_events = 0
        self._on_frame = on_frame
        self._on_alarm = on_alarm
        self._decoder = FrameDecoder()
        self._malformed = 0
        self._next_sample: int | None = None
        self._next_event: int | None = None

    @property
    def damaged(self) -> int:
        """How many frames arrived damaged or malformed."""
        return self._decoder.damaged + self._malformed

    def feed(self, data: bytes) -> list[Samples | DeviceEvent | Status]:
        """The items that `data` completes, in order."""
        items: list[Samples | DeviceEvent | Status] = []
        for frame in self._decoder.feed(data):
            self.framed = True
            if frame.version != VERSION:
                self.newer = True
                continue
            try:
                if item := self._read(frame):
                    items.append(item)
            except ValueError:
                self._malformed += 1
        return items

    def _read(self, frame: Frame) -> Samples | DeviceEvent | Status | None:
        if frame.kind == Kind.SAMPLES:
            return self._place(Samples.decode(frame.payload))
        if frame.kind == Kind.EVENT:
            self._count_event(frame.sequence)
            return DeviceEvent.decode(frame.payload)
        if frame.kind == Kind.ALARM and self._on_alarm:
            self._on_alarm(DeviceAlarm.decode(frame.payload))
        if self._on_frame:
            self._on_frame(frame)
        return Status.decode(frame.payload) if frame.kind == Kind.HELLO else None

    def _place(self, block: Samples) -> Samples:
        expected, self._next_sample = self._next_sample, block.first + block.count
        if expected is None or block.first == expected:
            return block
        if block.first > expected:
            return replace(block, lost=block.first - expected)
        return replace(block, lost=block.first, restarted=True)

    def _count_event(self, sequence: int) -> None:
        if self._next_event is not None:
            ahead = (sequence - self._next_event) % 0x10000
            self.lost_events += ahead if ahead < 0x8000 else 0  # further is behind: a restart
        self._next_event = sequence + 1
