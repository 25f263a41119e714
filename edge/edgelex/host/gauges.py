"""The generic profile's plan: its stored form, and replays of recordings on the core's code."""

import struct
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_bytes, aligned_copy, floats
from edgelex.arrays.frames import Floats
from edgelex.errors import EdgelexError

WINDOW_CELLS: int = lib.ELX_WINDOW_CELLS
GAUGE_HISTORY: int = lib.ELX_GAUGE_HISTORY
PREDICTOR_ORDER: int = lib.ELX_PREDICTOR_ORDER

_HEADER = struct.Struct("<6I2f")
_CHANNEL = struct.Struct(f"<{2 + PREDICTOR_ORDER}f")
_PROBE = struct.Struct("<4I")
_GAUGE = struct.Struct("<5I3f")
_DICTIONARY_ALIGNMENT = 32


class Kind(IntEnum):
    """What a gauge reads. internal/gauges.h defines each, and the records below."""

    LEVEL = lib.ELX_GAUGE_LEVEL
    SLOPE = lib.ELX_GAUGE_SLOPE
    BEND = lib.ELX_GAUGE_BEND
    SURPRISE = lib.ELX_GAUGE_SURPRISE
    SHOCK = lib.ELX_GAUGE_SHOCK
    STUCK = lib.ELX_GAUGE_STUCK
    RANGE = lib.ELX_GAUGE_RANGE
    SHAPE = lib.ELX_GAUGE_SHAPE
    RESIDUAL = lib.ELX_GAUGE_RESIDUAL
    GAIN = lib.ELX_GAUGE_GAIN

    @property
    def of_probe(self) -> bool:
        """Whether a gauge's `source` is a probe, and not a channel."""
        return self in (Kind.SHAPE, Kind.RESIDUAL, Kind.GAIN)


@dataclass(frozen=True)
class Channel:
    centre: float
    gain: float
    predictor: tuple[float, ...]

    def thin(self, samples: Floats, stride: int) -> Floats:
        """The series that a probe of this stride sees."""
        points = np.empty(len(samples) // stride, np.float32)
        record = ffi.new("elx_plan_channel *", (self.centre, self.gain, self.predictor))
        source = floats(np.ascontiguousarray(samples))
        lib.elx_replay_thinning(record, stride, source, len(samples), floats(points))
        return points


@dataclass(frozen=True)
class Probe:
    channel: int
    stride: int
    dictionary: bytes


@dataclass(frozen=True)
class Gauge:
    kind: Kind
    source: int
    width: int
    lead: int
    count: int
    pivot: float = 0.0
    origin: float = 0.0
    gain: float = 1.0


@dataclass(frozen=True)
class Plan:
    """The first probe holds the main dictionary."""

    cell_samples: int
    channels: tuple[Channel, ...]
    probes: tuple[Probe, ...]
    gauges: tuple[Gauge, ...]
    report_cells: int = WINDOW_CELLS
    threshold: float = 1.0
    drift_limit: float = 0.0

    @classmethod
    def from_sections(cls, sections: Mapping[str, bytes]) -> Self:
        """Reads the sections of a model that the core has opened."""
        section = sections["GAUG"]
        _, cell_samples, *counts, report_cells, threshold, drift = _HEADER.unpack_from(section)
        at, tables = _HEADER.size, []
        for record, rows in zip((_CHANNEL, _PROBE, _GAUGE), counts, strict=True):
            tables.append(list(record.iter_unpack(section[at : at + rows * record.size])))
            at += rows * record.size
        thinned = [Probe(c, stride, section[at : at + n]) for c, stride, at, n in tables[1][1:]]
        return cls(
            cell_samples,
            tuple(Channel(row[0], row[1], row[2:]) for row in tables[0]),
            (Probe(0, 1, sections["DICT"]), *thinned),
            tuple(Gauge(Kind(row[0]), *row[1:]) for row in tables[2]),
            report_cells,
            threshold,
            drift,
        )

    def sections(self) -> dict[str, bytes]:
        counts = len(self.channels), len(self.probes), len(self.gauges)
        head = _HEADER.pack(
            lib.ELX_PLAN_VERSION,
            self.cell_samples,
            *counts,
            self.report_cells,
            self.threshold,
            self.drift_limit,
        ) + b"".join(_CHANNEL.pack(c.centre, c.gain, *c.predictor) for c in self.channels)
        gauges = b"".join(_GAUGE.pack(*astuple(gauge)) for gauge in self.gauges)
        tables_end = len(head) + _PROBE.size * len(self.probes) + len(gauges)
        probes, tail = _PROBE.pack(0, 1, 0, 0), b""
        for probe in self.probes[1:]:
            tail += bytes(-(tables_end + len(tail)) % _DICTIONARY_ALIGNMENT)
            place = tables_end + len(tail), len(probe.dictionary)
            probes += _PROBE.pack(probe.channel, probe.stride, *place)
            tail += probe.dictionary
        return {"DICT": self.probes[0].dictionary, "GAUG": head + probes + gauges + tail}

    def read(self, frames: Floats) -> Floats:
        """Every gauge's reading at each whole cell of (n, channels) frames, a row a cell."""
        readings = np.empty((len(frames) // self.cell_samples, len(self.gauges)), np.float32)
        self._replay(lib.elx_replay_readings, np.ascontiguousarray(frames), readings)
        return readings

    def weigh(self, readings: Floats) -> tuple[Floats, Floats]:
        """Each cell's levels, shaped like the readings, and its evidence over the threshold."""
        levels = np.empty(readings.shape, np.float32)
        evidence = np.empty(len(readings), np.float32)
        self._replay(lib.elx_replay_levels, np.ascontiguousarray(readings), levels, evidence)
        return levels, evidence

    def _replay(self, replay: Any, rows: Floats, *outputs: Floats) -> None:
        packed = self.sections()
        plan, dictionary = aligned_copy(packed["GAUG"]), aligned_copy(packed["DICT"])
        sections = ffi.new("elx_plan_sections *", (plan, len(plan), dictionary, len(dictionary)))
        memory = ffi.from_buffer(aligned_bytes(lib.elx_replay_size(sections)))
        if replay(sections, memory, len(memory), floats(rows), len(rows), *map(floats, outputs)):
            raise EdgelexError("The core refused the gauges that training made. Report this fault.")
