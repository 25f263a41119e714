"""Loggers' tables whose rows are not simply one sample after another.

They have a row for each sensor, rows only on a change, the newest first, rows twice, or a rate that
changes. The chosen rows are held in memory, and put on one even axis.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from edgelex.errors import InputError
from edgelex.text.lengths import format_duration
from edgelex.text.numbers import unquoted
from edgelex.text.table.axis import AxisReader, Unwrapper, cut_note, roundest_rate_hz, shortened
from edgelex.text.table.habits import habit_of, has_copies, is_on_change
from edgelex.text.table.layout import Column, Layout
from edgelex.text.table.rows import Blocks, RowParser
from edgelex.text.table.sensors import sensor_key, take_turns
from edgelex.text.table.terms import MAX_COLUMNS, Findings, Floats, StartTime, clean_name
from edgelex.text.table.timing import Integers, Timing, measure, simplest
from edgelex.text.wording import counted

from ..source import CHUNK_VALUES, Signal, spans

Sensor = tuple[float, ...]


class Sensors:
    """Whose rows a table has. A sensor is the numbers that stand for its cells in `columns`."""

    def __init__(self, layout: Layout, blocks: Blocks, columns: list[Column]) -> None:
        self.columns = columns
        self._codes: dict[str, float] = {"": 0.0}
        self._cells = [""]
        code = lru_cache(MAX_COLUMNS)(self._code)
        self.parsers = dict.fromkeys((column.channel.index for column in columns), code)
        rows: Counter[Sensor] = Counter()
        runs: Counter[Sensor] = Counter()
        last = None
        for block in RowParser(layout, columns, self.parsers, Findings()).read(blocks):
            codes = np.nan_to_num(block.values)  # A damaged row is nobody's.
            starts = np.r_[0, np.flatnonzero(np.diff(codes, axis=0).any(axis=1)) + 1]
            lengths = np.diff(starts, append=len(codes)).tolist()
            for sensor, length in zip(map(tuple, codes[starts].tolist()), lengths, strict=True):
                rows[sensor] += length
                runs[sensor] += sensor != last
                last = sensor
            if len(rows) > MAX_COLUMNS or len(self._codes) > 2 * MAX_COLUMNS:
                rows.clear()
                break
        named = {s: clean_name(" ".join(self._cells[int(at)] for at in s)) for s in rows}
        unnamed_rows = sum(rows[sensor] for sensor, name in named.items() if not name)
        self.names = {sensor: name for sensor, name in named.items() if name and rows[sensor] > 1}
        if 10 * unnamed_rows > rows.total():
            self.names = {}
        self.stray_rows = rows.total() - sum(rows[sensor] for sensor in self.names)
        self.take_turns = take_turns(rows, runs)

    def _code(self, cell: str) -> float:
        cell = unquoted(cell)[:200]
        key = sensor_key(cell)
        if key not in self._codes:
            self._codes[key] = float(len(self._cells))
            self._cells.append(cell)
        return self._codes[key]


@dataclass(frozen=True)
class _Series:
    times: Floats
    values: Floats
    lines: Integers

    def __getitem__(self, rows: slice | np.typing.NDArray[np.bool_]) -> _Series:
        return _Series(self.times[rows], self.values[rows], self.lines[rows])


class Log:
    """`columns` are the signals."""

    def __init__(
        self,
        layout: Layout,
        blocks: Blocks,
        reader: AxisReader,
        columns: list[Column],
        findings: Findings,
    ) -> None:
        self._layout, self._blocks, self._reader = layout, blocks, reader
        self._columns, self._findings = columns, findings
        self._time_name = reader.columns[0].channel.name

    def is_needed(self, timing: Timing) -> bool:
        """For a table of one sensor, whose times are measured as they stand."""
        rows = self._reader.timed_rows(self._blocks, self._columns, self._findings)
        time, signal = self._reader.columns[0], self._columns[0]
        return bool(habit_of(timing, time, signal, (block.values for block in rows)))

    def signal(self, file: str, sensors: Sensors | None, chosen: Sequence[Sensor]) -> Signal:
        """With `sensors`, each column is read from the rows of the one that is `chosen` for it."""
        keys, own = (sensors.columns, sensors.parsers) if sensors else ([], {})
        blocks = list(
            self._reader.timed_rows(self._blocks, self._columns + keys, self._findings, own)
        )
        table = np.concatenate([block.values for block in blocks])
        lines, width = np.concatenate([block.lines for block in blocks]), len(self._columns)
        whole = _Series(table[:, 0], table[:, 1 : 1 + width], lines)
        parts = [whole]
        if sensors:
            if sensors.stray_rows:
                self._findings.note(
                    f"Left out {counted(sensors.stray_rows, 'row')} of no known sensor."
                )
            parts = [
                replace(whole, values=whole.values[:, [at]])[
                    (table[:, 1 + width :] == s).all(axis=1)
                ]
                for at, s in enumerate(chosen)
            ]
        parts = [self._in_order(part[np.isfinite(part.times)]) for part in parts]
        if any(len(part.times) < 2 or part.times[-1] <= part.times[0] for part in parts):
            raise InputError(f"A sensor in {file} has under two times. Choose another --column.")
        with np.errstate(all="ignore"):
            return self._placed(file, parts, float(whole.times[0]))

    def _in_order(self, part: _Series) -> _Series:
        steps = np.diff(part.times)
        if (steps < 0).sum() > 9 * (steps > 0).sum():
            self._findings.note("Its newest row is first; it is read from the oldest.")
            part = part[::-1]
        part = replace(part, times=Unwrapper(self._reader.columns, self._findings)(part.times))
        if has_copies([np.column_stack([part.times, part.values])]):
            is_new = np.diff(part.times, prepend=math.nan) != 0
            self._findings.note(f"Left out {counted(int((~is_new).sum()), 'repeated row')}.")
            part = part[is_new]
        return part

    def _placed(self, file: str, parts: list[_Series], first_time: float) -> Signal:
        unit_s = self._reader.unit_s
        timings = [measure([(part.times, part.lines)], unit_s) for part in parts]
        for timing in timings:
            if timing.backward or not timing.period:
                raise InputError(
                    f"The times in {file} are out of order: {self._time_name} goes backwards on "
                    f"line {timing.first_backward_line:,}. Sort the rows, oldest first."
                )
        paces = [self._pace(part, timing) for part, timing in zip(parts, timings, strict=True)]
        fastest = min(range(len(parts)), key=lambda at: paces[at][0])
        period, lead = paces[fastest][0], parts[fastest]
        is_steady = paces[fastest][1] == period
        axis = self._reader.axis(timings[fastest] if is_steady else Timing(2, period, 1))
        begin, end = min(p.times[0] for p in parts), max(p.times[-1] for p in parts)
        if is_steady:  # Its rows are the samples, as in any table.
            slots = np.zeros(len(lead.times))
            slots[axis.hole_rows] = axis.missing
            slots = np.cumsum(slots + 1) - 1 + np.rint((lead.times[0] - begin) / period)
            times = np.r_[begin, lead.times, end]
            slots = np.r_[0, slots, slots[-1] + np.rint((end - lead.times[-1]) / period)]
        else:
            slots = np.unique(np.rint((np.concatenate([p.times for p in parts]) - begin) / period))
            times = begin + slots * period
        start = _moved(axis.start_time, (begin - first_time) * (unit_s or 0))
        missing = np.diff(slots) - 1
        if (cut := (kept := shortened(missing, len(slots))) < missing).any():
            self._findings.note(cut_note(kept[cut][0], slots[cut.argmax()] + 1))
            slots, start = np.r_[0, np.cumsum(kept + 1)], None
        if any(step > 1.5 * period for step, _ in paces):
            self._findings.note("A slower sensor's values are held.")

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            for first, last in spans(start, stop or length, CHUNK_VALUES // len(self._columns)):
                wanted = np.arange(first, last)
                due = np.interp(wanted, slots, times)
                yield np.hstack(
                    [
                        _held(slots[1:-1], part.values, wanted, 0)
                        if is_steady and part is lead
                        else _held(part.times, part.values, due + period / 2, 1.1 * reach)
                        for part, (_, reach) in zip(parts, paces, strict=True)
                    ]
                )

        length = int(slots[-1]) + 1
        return Signal(self._layout.rate_hz or axis.rate_hz, length, read, start)

    def _pace(self, part: _Series, timing: Timing) -> tuple[float, float]:
        """A series' shortest usual step, and how long one of its values holds."""
        assert timing.period
        unit_s = self._reader.unit_s
        if is_on_change(timing, self._reader.columns[0], self._columns[0]):
            steps = np.diff(np.unique(part.times))
            short = steps[steps <= 1.5 * np.quantile(steps, 0.25)]
            period = simplest(float(np.median(short)) * (unit_s or 1), 0.02) / (unit_s or 1)
            if steps.max() > 1.5 * period:
                self._findings.note("Its rows come only on a change, so each value is held.")
            return period, math.inf
        if len(paces := timing.lasting_paces) < 2:
            return timing.period, timing.period
        steps_ = [simplest(pace.step, 1e-3) for pace in paces]
        said = [_pace_words(step, unit_s) for step in (*steps_[:2], min(steps_))]
        self._findings.note(
            f"Its rate changes from {said[0]} to {said[1]} on line {paces[1].line:,}. It is read "
            f"at {said[2]}, with slower values held; --from and --to take one part."
        )
        return min(steps_), max(steps_)


def _held(times: Floats, values: Floats, due: Floats | Integers, reach: float) -> Floats:
    """The last row at or before each time that is `due`, unless it is older than `reach`."""
    rows = np.searchsorted(times, due, side="right") - 1
    is_fresh = (rows >= 0) & (due - times[rows] <= reach)
    return np.where(is_fresh[:, None], values[rows], np.nan)


def _moved(start: StartTime, seconds: float) -> StartTime:
    if not seconds:
        return start
    try:
        return start + timedelta(seconds=round(seconds, 3)) if isinstance(start, datetime) else None
    except (OverflowError, ValueError):
        return None


def _pace_words(step: float, unit_s: float | None) -> str:
    rate_hz = roundest_rate_hz(step * unit_s, 1e-3) if unit_s else None
    if not rate_hz:
        return f"steps of {step:g}"
    return f"{rate_hz:g} Hz" if rate_hz >= 1 else f"a row every {format_duration(1 / rate_hz)}"
