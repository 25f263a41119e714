"""A table of text as a source of samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from edgelex.text.table.axis import Axis, AxisReader
from edgelex.text.table.layout import Column, find_layout, signal_columns
from edgelex.text.table.rows import Blocks, RowParser
from edgelex.text.table.sensors import (
    Strangers,
    by_sensor,
    channel_name,
    sensor_columns,
    steady_words,
)
from edgelex.text.table.terms import HEAD_LINES, Channel, Findings, Floats, Hints
from edgelex.text.table.timing import Timing

from ..source import CHUNK_VALUES, Signal, crop, gap
from .lines import Text, line_blocks, read_head
from .logs import Log, Sensor, Sensors


class TableSource:
    def __init__(
        self, file: str, text: Text, hints: Hints, findings: Findings, rate_hz: float | None = None
    ) -> None:
        self._file = file
        self._hints = hints
        self._findings = findings
        text, head, hints = read_head(file, text, hints)
        self._blocks: Blocks = partial(line_blocks, text, file)
        layout = find_layout(file, head, hints)
        self._layout = replace(layout, rate_hz=rate_hz or layout.rate_hz)
        self._measured: dict[tuple[int, ...], tuple[AxisReader, Timing, Findings]] = {}
        self._sensors = self._find_sensors(head)
        self._places: list[tuple[Column, Sensor]] = [
            (column, ()) for column in self._layout.columns
        ]
        self.channels = [column.channel for column in self._layout.columns]
        if self._sensors:
            signals = [c for c in layout.columns if c.channel.role == "signal"]
            names = self._sensors.names
            self._places = [(column, sensor) for sensor in names for column in signals]
            self.channels = [
                Channel(
                    at, channel_name(names[s], c, len(signals)), c.channel.unit, sensor=names[s]
                )
                for at, (c, s) in enumerate(self._places)
            ]
        self.has_default = self._layout.export.has_default

    def _find_sensors(self, head: list[str]) -> Sensors | None:
        """Rows are of several sensors if those take turns, or time goes back for each."""
        layout = self._layout
        signals = [c.channel.index for c in layout.columns if c.channel.role == "signal"]
        keys, unnamed = sensor_columns(layout), steady_words(layout)
        if not keys and unnamed and len(head) == HEAD_LINES and self._measure(signals)[1].repeats:
            keys = unnamed
        if not signals or not keys:
            return None
        has_times = AxisReader(self._file, layout, signals, self._hints, Findings()).has_times
        if not has_times:
            self._layout = by_sensor(self._file, layout, head, self._hints)
            if self._layout is not layout:
                return None
        sensors = Sensors(layout, self._blocks, keys)
        if len(sensors.names) < 2:
            return None
        if has_times and (sensors.take_turns or self._measure(signals)[1].backward):
            return sensors
        if sensors.take_turns:
            blocks, sift = self._blocks, Strangers(layout, head, self._findings).sift
            self._blocks = lambda skip: ((at, sift(at, lines)) for at, lines in blocks(skip))
        else:
            first, second, *_ = sensors.names.values()
            self._findings.note(
                f"Its {keys[0].channel.name} changes from {first} to {second}; all rows are read "
                "as one sensor's. --from and --to take one part."
            )
        return None

    def _measure(self, signals: list[int]) -> tuple[AxisReader, Timing, Findings]:
        """Reads the times once, however often it is asked. Also gives what it undid in them."""
        reader = AxisReader(self._file, self._layout, signals, self._hints, self._findings)
        key = tuple(column.channel.index for column in reader.columns)
        if key not in self._measured:
            self._measured[key] = reader, reader.measure(self._blocks, said := Findings()), said
        return self._measured[key]

    def select(self, chosen: Sequence[Channel]) -> Signal:
        indices = [self._places[channel.index][0].channel.index for channel in chosen]
        columns = signal_columns(self._file, self._layout, indices, self._findings)
        reader, timing, said = self._measure(indices)
        if reader.has_times:
            log = Log(self._layout, self._blocks, reader, columns, self._findings)
            if self._sensors or log.is_needed(timing):
                sensors = [self._places[channel.index][1] for channel in chosen]
                return log.signal(self._file, self._sensors, sensors)
        self._findings.notes += said.notes
        axis = reader.axis(timing)
        parser = RowParser(self._layout, columns, {}, self._findings)

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            stop = None if stop == length else stop  # So that a bad last line is counted.
            return crop(
                _with_gaps((rows.values for rows in parser.read(self._blocks)), axis),
                0,
                start,
                stop,
            )

        length = None if axis.rows is None else axis.rows + int(axis.missing.sum())
        start_time = self._layout.export.start_time or axis.start_time
        return Signal(self._rate_hz(axis), length, read, start_time)

    def _rate_hz(self, axis: Axis) -> float | None:
        stated = self._layout.rate_hz
        if stated and axis.rate_hz and not math.isclose(stated, axis.rate_hz, rel_tol=0.02):
            self._findings.note(
                f"It states {stated:g} Hz, but its times give {axis.rate_hz:g} Hz; --rate chooses."
            )
        return stated or axis.rate_hz


def _with_gaps(blocks: Iterator[Floats], axis: Axis) -> Iterator[Floats]:
    row = 0
    for block in blocks:
        first, last = np.searchsorted(axis.hole_rows, [row, row + len(block)])
        places, missing = axis.hole_rows[first:last] - row, axis.missing[first:last]
        row += len(block)
        if missing.sum() * block.shape[1] <= CHUNK_VALUES:
            yield np.insert(block, np.repeat(places, missing), np.nan, axis=0)
            continue
        for part, length in zip(np.split(block, places), [*missing.tolist(), 0], strict=True):
            yield part
            yield from gap(length, block.shape[1])
