"""The parts of a machine's cycle: their stored form, and replays on the core's code."""

import struct
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_bytes, aligned_copy, floats
from edgelex.arrays.frames import Floats
from edgelex.errors import EdgelexError

MAX_PARTS: int = lib.ELX_MAX_PARTS
PART_SEGMENTS: int = lib.ELX_PART_SEGMENTS

_HEADER = struct.Struct("<4I")
_PART = struct.Struct("<3I")


@dataclass(frozen=True)
class Part:
    """internal/parts.h defines the fields, and those below."""

    term: int
    next: int = 0
    limit: int = 0


@dataclass(frozen=True)
class Parts:
    channel: int
    parts: tuple[Part, ...]
    lexicon: bytes
    hold: int = 0

    def to_bytes(self) -> bytes:
        head = _HEADER.pack(lib.ELX_PARTS_VERSION, self.channel, len(self.parts), self.hold)
        return b"".join([head, *(_PART.pack(*astuple(part)) for part in self.parts), self.lexicon])

    @classmethod
    def from_bytes(cls, section: bytes) -> Self:
        """Reads the section of a model that the core has opened."""
        _, channel, count, hold = _HEADER.unpack_from(section)
        end = _HEADER.size + count * _PART.size
        parts = tuple(Part(*row) for row in _PART.iter_unpack(section[_HEADER.size : end]))
        return cls(channel, parts, section[end:], hold)

    def replay(self, frames: Floats) -> NDArray[np.uint8]:
        """The part at each of (n, channels) frames, or MAX_PARTS where it is not known."""
        samples = np.ascontiguousarray(frames[:, self.channel], np.float32)
        found = np.empty(len(samples), np.uint8)
        section = aligned_copy(self.to_bytes())
        memory = ffi.from_buffer(aligned_bytes(lib.elx_parts_replay_size(section, len(section))))
        given = section, len(section), memory, len(memory), floats(samples), len(samples)
        if lib.elx_parts_replay(*given, ffi.from_buffer("uint8_t[]", found)):
            raise EdgelexError("The core refused the parts that training made. Report this fault.")
        return found
