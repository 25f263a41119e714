"""A table of text as a source of samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from edgelex.errors import InputError
from edgelex.text.numbers import parse_flag

from ..source import CHUNK_VALUES, Channel, Findings, Floats, Hints, Signal, crop, gap
from .axis import Axis, AxisReader
from .layout import find_layout
from .lines import Text
from .rows import RowParser


class TableSource:
    def __init__(self, file: str, text: Text, hints: Hints, findings: Findings) -> None:
        self._file = file
        self._hints = hints
        self._findings = findings
        self._layout = find_layout(file, text, hints)
        self.channels = [column.channel for column in self._layout.columns]
        self.has_default = self._layout.export.has_default

    def select(self, chosen: Sequence[Channel]) -> Signal:
        columns = [self._layout.columns[channel.index] for channel in chosen]
        for column in columns:
            if column.channel.role == "time" and column.kind != "number":
                raise InputError(
                    f"{column.channel.name} in {self._file} holds times. Choose another --column."
                )
            if column.grouping == "?":
                example = next(cell for cell in column.cells if "," in cell)
                raise InputError(
                    f"In {self._file}, the comma in {example} may mark decimals or thousands. "
                    "Say which with --decimal comma or --decimal point."
                )
        reader = AxisReader(self._file, self._layout, self._hints, self._findings)
        axis = reader.read([channel.index for channel in chosen])
        flags = {column.channel.index: parse_flag for column in columns if column.kind == "flag"}
        parser = RowParser(self._file, self._layout, columns, flags, self._findings)

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            return crop(_with_gaps((rows.values for rows in parser), axis), 0, start, stop)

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
