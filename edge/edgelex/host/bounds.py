"""What raises a generic model's alarm: its stored form, and replays on the core's code."""

import struct
from dataclasses import astuple, dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_bytes, aligned_copy, floats
from edgelex.arrays.frames import Floats
from edgelex.errors import EdgelexError
from edgelex.host.limits import MAX_CHANNELS

BANDS: int = lib.ELX_BANDS
MAX_MODES: int = lib.ELX_MAX_MODES
RECENT_SAMPLES: int = lib.ELX_RECENT_SAMPLES
SPECTRUM_SAMPLES: int = lib.ELX_SPECTRUM_SAMPLES

_HEADER = struct.Struct("<8I2f")
_CHANNEL = struct.Struct("<2f")
_SERIES = struct.Struct(f"<{MAX_CHANNELS + 8}fI")
_BOUND = struct.Struct("<2I3f")


class Statistic(IntEnum):
    """What a bound holds. internal/bounds.h defines each, and the records below."""

    HIGH = lib.ELX_STATISTIC_HIGH
    LOW = lib.ELX_STATISTIC_LOW
    HIGH_8 = lib.ELX_STATISTIC_HIGH_8
    LOW_8 = lib.ELX_STATISTIC_LOW_8
    HIGH_32 = lib.ELX_STATISTIC_HIGH_32
    LOW_32 = lib.ELX_STATISTIC_LOW_32
    HIGH_128 = lib.ELX_STATISTIC_HIGH_128
    LOW_128 = lib.ELX_STATISTIC_LOW_128
    JUMP = lib.ELX_STATISTIC_JUMP
    ROUGH_8 = lib.ELX_STATISTIC_ROUGH_8
    ROUGH_32 = lib.ELX_STATISTIC_ROUGH_32
    STILL_128 = lib.ELX_STATISTIC_STILL_128
    ON = lib.ELX_STATISTIC_ON
    OFF = lib.ELX_STATISTIC_OFF
    LONG_ON = lib.ELX_STATISTIC_LONG_ON
    SHORT_ON = lib.ELX_STATISTIC_SHORT_ON
    LONG_OFF = lib.ELX_STATISTIC_LONG_OFF
    SHORT_OFF = lib.ELX_STATISTIC_SHORT_OFF

    @property
    def span(self) -> int:
        """The samples that it is a mean of."""
        last = self.name.rpartition("_")[2]
        return int(last) if last.isdigit() else 1


@dataclass(frozen=True)
class Series:
    weights: tuple[float, ...]  # One for each channel.
    low: float
    high: float
    follow: float
    reach: float
    off: float = 0.0
    on: float = 0.0
    usual_off: float = 0.0
    usual_on: float = 0.0
    is_on_trial: bool = False


@dataclass(frozen=True)
class Bound:
    series: int
    statistic: Statistic
    origin: float = 0.0
    gain: float = 1.0
    edge: float = 0.0


@dataclass(frozen=True)
class Bounds:
    channels: tuple[tuple[float, float], ...]  # The centre and the gain of each.
    series: tuple[Series, ...] = ()
    bounds: tuple[Bound, ...] = ()
    modes: tuple[tuple[float, ...], ...] = ()  # Each band's mean, and one over its spread, in turn.
    spectral: int = 0
    patience: int = 0
    memory: int = 0
    mode_weight: float = 0.0
    gauge_weight: float = 0.0

    def to_bytes(self) -> bytes:
        counts = map(len, (self.channels, self.series, self.bounds, self.modes))
        rest = self.spectral, self.patience, self.memory, self.mode_weight, self.gauge_weight
        unused = (0.0,) * (MAX_CHANNELS - len(self.channels))
        return b"".join(
            [
                _HEADER.pack(lib.ELX_BOUNDS_VERSION, *counts, *rest),
                *(_CHANNEL.pack(*channel) for channel in self.channels),
                *(_SERIES.pack(*one.weights, *unused, *astuple(one)[1:]) for one in self.series),
                *(_BOUND.pack(*astuple(bound)) for bound in self.bounds),
                np.array(self.modes, "<f4").tobytes(),
            ]
        )

    @classmethod
    def from_bytes(cls, section: bytes) -> Self:
        """Reads the section of a model that the core has opened."""
        _, count, series, bounds, modes, *rest = _HEADER.unpack_from(section)
        at, tables = _HEADER.size, []
        mode = struct.Struct(f"<{2 * BANDS * rest[0].bit_count()}f")
        for record, rows in (_CHANNEL, count), (_SERIES, series), (_BOUND, bounds), (mode, modes):
            tables.append([record.unpack_from(section, at + i * record.size) for i in range(rows)])
            at += rows * record.size
        return cls(
            tuple(tables[0]),
            tuple(Series(row[:count], *row[MAX_CHANNELS:]) for row in tables[1]),
            tuple(Bound(row[0], Statistic(row[1]), *row[2:]) for row in tables[2]),
            tuple(tables[3]),
            *rest,
        )

    def replay(self, frames: Floats) -> tuple[Floats, Floats]:
        """The bounds' levels, a row for each of (n, channels) frames, and the whole spectra."""
        frames = np.ascontiguousarray(frames, np.float32)
        levels = np.empty((len(frames), len(self.bounds)), np.float32)
        shape = len(frames) // SPECTRUM_SAMPLES, BANDS * self.spectral.bit_count()
        spectra, taken = np.empty(shape, np.float32), ffi.new("size_t *")
        section = aligned_copy(self.to_bytes())
        memory = ffi.from_buffer(aligned_bytes(lib.elx_bounds_replay_size(section, len(section))))
        given = section, len(section), memory, len(memory), floats(frames), len(frames)
        if lib.elx_bounds_replay(*given, floats(levels), floats(spectra), taken):
            raise EdgelexError("The core refused the bounds that training made. Report this fault.")
        return levels, spectra[: taken[0]]
