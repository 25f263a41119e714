"""Parses the body of a table: whole blocks by numpy when they are clean, else line by line."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgelex.text.numbers import parse_flag, parse_number, unquoted

from .dialect import SPACES, WHOLE_LINE, Dialect, is_comment, is_value, without_remark
from .header import name_and_unit
from .labels import UNNAMED, read_labelled
from .layout import Column, Layout
from .records import Gatherer, reports_failure
from .terms import LEAD_OFF, Findings, Floats

_SUMMARY = re.compile(r"\W*(grand )?(totals?|sum|summe|mean|average|avg|min|max|count)\b", re.I)
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_DAMAGED_NUMBER = re.compile(r"[+-]?\d\S*|\S+ [+-]?[\d.,]+")
# A block that numpy rejects is cut down to about this many lines, so one bad line costs little.
_SMALLEST_BLOCK = 256
# Up to this many lines are parsed sooner than numpy gets ready.
_FEW_LINES, _FEW_BARE_LINES = 12, 200


Parsers = Mapping[int, Callable[[str], float]]
Blocks = Callable[[int], Iterable[tuple[int, list[str]]]]
"""The lines after the first so many, in blocks, each with its first line's number."""


class Rows(NamedTuple):
    """Values as (rows, wanted columns), and the line on which each row stands."""

    values: Floats
    lines: NDArray[np.int64]


class RowParser:
    """Reads some columns of a table. Which lines are rows does not depend on which columns.

    `own_parsers` read the columns that hold no plain numbers, and give NaN where they cannot.
    """

    def __init__(
        self,
        layout: Layout,
        wanted: list[Column],
        own_parsers: Parsers,
        findings: Findings,
    ) -> None:
        self._layout = layout
        self._dialect = layout.dialect
        self._findings = findings
        self._indices = [column.channel.index for column in wanted]
        flags = {column.channel.index: parse_flag for column in wanted if column.kind == "flag"}
        self._own_parsers = own_parsers = {**flags, **own_parsers}
        self._parsers: list[Callable[[str], float | None]] = [
            own_parsers.get(column.channel.index)
            or _number_parser(column.grouping.strip("?"), column.channel.unit)
            for column in wanted
        ]
        self._has_decimal_commas = any(column.grouping == "." for column in wanted)
        self._valued = [c.channel.index for c in layout.columns if c.kind not in ("text", "flag")]
        self._width = len(layout.columns)
        self._names = {column.channel.name.lower() for column in layout.columns}
        self._starts_with_time = layout.columns[0].channel.role == "time"
        self._gatherer = layout.records and Gatherer(layout.records, findings.bad_line)
        self._is_mended = self._dialect != Dialect(self._dialect.separator)
        is_dressed = self._gatherer and any(column.channel.unit for column in wanted)
        self._is_plain = not (
            is_dressed or own_parsers or self._has_decimal_commas or self._is_mended
        )

    def read(self, blocks: Blocks) -> Iterator[Rows]:
        """All the rows of a text."""
        self._findings.bad_lines = self._findings.first_bad_line = 0
        for number, lines in blocks(self._layout.skip):
            if len((rows := self.parse(number, lines)).values):
                yield rows
        if len((rows := self.finish()).values):
            yield rows

    def parse(self, number: int, lines: list[str]) -> Rows:
        """The rows that the next lines complete. The first of them has that `number`."""
        if self._gatherer:
            return self._parse_records(self._gatherer.rows(number, lines))
        if self._is_mended:
            lines = list(map(self._dialect.mend, lines))
        parts = list(self._parse(number, lines))
        if len(parts) == 1:
            return parts[0]
        values = np.concatenate([part.values for part in parts])
        return Rows(values, np.concatenate([part.lines for part in parts]))

    def plain_values(self, lines: list[str]) -> list[float] | None:
        """Row after row, if each line is a row of finite numbers and this way is the quickest."""
        separator = self._dialect.separator
        few = _FEW_BARE_LINES if separator == WHOLE_LINE else _FEW_LINES
        if not self._is_plain or len(lines) > few:
            return None
        values: list[float] = []
        try:
            if self._gatherer:
                for cells in self._gatherer.whole_rows(lines):
                    values += [float(cells[at].replace("_", "!")) for at in self._indices]
            elif "_" in "".join(lines):
                return None
            elif separator == WHOLE_LINE:
                values += map(float, lines)
            else:
                for line in lines:
                    row = list(map(float, line.split(None if separator == SPACES else separator)))
                    if len(row) != self._width:
                        return None
                    values += map(row.__getitem__, self._indices)
        except ValueError:
            return None
        is_whole = len(values) == len(lines) * len(self._indices)
        return values if is_whole and math.isfinite(sum(values)) else None

    def finish(self) -> Rows:
        """A last sample that lacks some of its lines."""
        return self._parse_records(self._gatherer.finish() if self._gatherer else ())

    def _parse_records(self, records: Iterable[tuple[int, list[str]]]) -> Rows:
        rows: list[Sequence[float | None]] = []
        numbers = []
        parsers = list(zip(self._parsers, self._indices, strict=True))
        for number, cells in records:
            row = [parse(cells[index]) for parse, index in parsers]
            rows.append(_lead_off(row) if "!" in cells else row)
            numbers.append(number)
            if None in row:
                self._findings.bad_line(number)
        values = np.array(rows, dtype=np.float64).reshape(len(rows), len(self._indices))
        return Rows(values, np.array(numbers, dtype=np.int64))

    def _parse(self, number: int, lines: list[str], depth: int = 0) -> Iterator[Rows]:
        values = self._parse_clean(lines)
        if values is not None:
            yield Rows(values, np.arange(number, number + len(lines), dtype=np.int64))
        elif depth < 2 and len(lines) > _SMALLEST_BLOCK:
            size = max(len(lines) // 8 + 1, _SMALLEST_BLOCK // 2)
            for at in range(0, len(lines), size):
                yield from self._parse(number + at, lines[at : at + size], depth + 1)
        else:
            yield self._parse_each(number, lines)

    def _parse_clean(self, lines: list[str]) -> Floats | None:
        """Returns None unless every line is a row like the first, with plain numbers."""
        separator = self._dialect.separator
        text = "\n".join(lines)
        if "#" in text or "%" in text or not text.strip() or not self._is_regular(text, lines):
            return None
        if self._has_decimal_commas:
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        # Asking for the last cell too makes numpy reject a short row, which could hide a long one.
        extra = [] if self._width - 1 in self._indices else [self._width - 1]
        converters: dict[int | str, Callable[[str], float]] = dict.fromkeys(extra, len)
        converters.update(self._own_parsers.items())
        try:
            values: Floats = np.loadtxt(
                lines,
                delimiter=None if separator in (SPACES, WHOLE_LINE) else separator,
                usecols=None if separator == WHOLE_LINE else self._indices + extra,
                converters=converters,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape != (len(lines), len(self._indices + extra)):
            return None
        values = values[:, : len(self._indices)]
        own = [at for at, index in enumerate(self._indices) if index in self._own_parsers]
        return None if own and np.isnan(values[:, own]).any() else values

    def _is_regular(self, text: str, lines: list[str]) -> bool:
        separator = self._dialect.separator
        if separator == WHOLE_LINE:
            return True
        if self._width > 1 and _SUMMARY.match(lines[-1]):
            return False
        if separator == SPACES:
            return len(text.split()) == self._width * len(lines)
        separators = text.count(separator)
        if separators == (self._width - 1) * len(lines):
            return True
        trailing = text.count(separator + "\n") + text.endswith(separator)
        return separators == self._width * len(lines) and trailing == len(lines)

    def _parse_each(self, first: int, lines: list[str]) -> Rows:
        rows, numbers = [], []
        is_plain = self._dialect.separator == WHOLE_LINE and not self._has_decimal_commas
        for number, line in enumerate(lines, first):
            plain = is_plain and _PLAIN_NUMBER.fullmatch(line)
            row = [float(line)] if plain else self._parse_line(number, line)
            if row is not None:
                rows.append(row)
                numbers.append(number)
        values = np.array(rows, dtype=np.float64).reshape(len(rows), len(self._indices))
        return Rows(values, np.array(numbers, dtype=np.int64))

    def _parse_line(self, number: int, line: str) -> list[float] | None:
        """Returns None for a line that takes no place in time."""
        cells = self._cells_of_row(line)
        if cells is None:
            return None
        if len(cells) == 1 < self._width and self._starts_with_time and is_value(cells[0]):
            self._findings.bad_line(number)  # Cut short inside its time, as by a power failure.
            return None
        shifted = len(cells) < self._width and self._dialect.separator == SPACES
        shifted = shifted or any(map(is_value, cells[self._width :]))
        cells += [""] * (self._width - len(cells))
        row = [parse(cells[i]) for parse, i in zip(self._parsers, self._indices, strict=True)]
        values = [math.nan if shifted or value is None else value for value in row]
        if not any(map(math.isnan, values)):
            return values
        if "!" in map(str.strip, cells):
            return _lead_off(values)
        if self._is_header_again(cells):
            return None
        is_garbage = self._is_garbage(cells) or (self._width == 1 and _is_labelled(line))
        if is_garbage or shifted or None in row:
            self._findings.bad_line(number)
        return None if is_garbage and not reports_failure(line) else values

    def _cells_of_row(self, line: str) -> list[str] | None:
        if not line.strip(" \t,;|\x1a\u00a0") or is_comment(line):
            return None
        if self._width > 1 and _SUMMARY.match(line) and self._is_summary(line):
            self._findings.note("A row of totals is left out.")
            return None
        cells = self._dialect.split(without_remark(line))
        return None if self._width > 1 and not any(map(unquoted, cells)) else cells

    def _is_garbage(self, cells: list[str]) -> bool:
        """Whether a line is no sample at all, such as a boot message, rather than a damaged one."""
        valued = [cells[index] for index in self._valued]
        if any(is_value(cell) or _DAMAGED_NUMBER.fullmatch(unquoted(cell)) for cell in valued):
            return False
        return any(parse_number(cell) is None for cell in valued)

    def _is_summary(self, line: str) -> bool:
        """A first column of words may hold `max` in any row; one of numbers or times may not."""
        return 0 in self._valued and not is_value(self._dialect.split(line)[0])

    def _is_header_again(self, cells: list[str]) -> bool:
        if any(map(is_value, cells)):
            return False
        return any(name_and_unit(unquoted(cell))[0].lower() in self._names for cell in cells)


def _number_parser(grouping: str, unit: str) -> Callable[[str], float | None]:
    """`parse_number`, which is quicker for a value that has the column's own unit."""

    def parse(cell: str) -> float | None:
        if cell.endswith(unit) and _PLAIN_NUMBER.fullmatch(digits := cell[: -len(unit)].rstrip()):
            return float(digits)
        return parse_number(cell, grouping, unit)

    return parse if unit and grouping != "." else lambda cell: parse_number(cell, grouping, unit)


def _lead_off(row: Sequence[float | None]) -> list[float]:
    return [LEAD_OFF if value is None or math.isnan(value) else value for value in row]


def _is_labelled(line: str) -> bool:
    """`BPM: 72` among bare numbers is another channel's."""
    return bool(re.search("[:=]", line) and read_labelled(line).keys() - {UNNAMED})
