"""Chooses the column that keeps a table's time, and reads the rate and the gaps from it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from edgelex.errors import InputError
from edgelex.text.lengths import format_duration
from edgelex.text.quantities import SECONDS_IN

from .layout import Column, Layout
from .roles import names_time, unix_time_unit_s, words_of
from .rows import Blocks, Parsers, RowParser, Rows
from .stamps import DAY_S, date_orders, parse_stamp
from .start import table_start
from .terms import Findings, Floats, Hints, StartTime
from .timing import Integers, Timing, measure, simplest

_DATE_ORDERS = {"day-first": True, "month-first": False}
_HOUR_S = 3600.0
_UNEVEN_S = 2.0  # Longer than any burst from a link.
_SPREADSHEET_DAYS = (25_000, 80_000)  # 1968 to 2119
# Bare steps of 1 to 50 are 20 to 1,000 Hz in milliseconds: what a microcontroller's timer prints.
_LONGEST_TIMER_STEP = 50
_SHORTEST_DOUBTFUL_STEP = 0.02  # In milliseconds, anything shorter would be over 50 kHz.
_RESTART_STEPS = 20
# Gaps are filled with NaN, so one wrong date could ask for terabytes.
_MAX_GAP_SAMPLES = 1_000_000
_SHORTENED_GAP_SAMPLES = 1000


@dataclass(frozen=True)
class Axis:
    """`missing[i]` samples are lost before the row `hole_rows[i]`.

    There is a `start_time` only if the rows keep the times that the table gives them.
    """

    rate_hz: float | None = None
    rows: int | None = None
    hole_rows: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    missing: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    start_time: StartTime = None
    timing: Timing = field(default_factory=Timing)
    period: float | None = None
    """In the unit of the times."""
    is_guess: bool = False
    """Whether whole steps were taken for milliseconds."""


class AxisReader:
    """Keeps time by a column other than `signals`, if one holds times or counts rows."""

    def __init__(
        self, file: str, layout: Layout, signals: Sequence[int], hints: Hints, findings: Findings
    ) -> None:
        if hints.date_order not in (None, *_DATE_ORDERS):
            raise InputError(
                f"{hints.date_order!r} is no date order. Use day-first or month-first."
            )
        self._file = file
        self._layout = layout
        self._hints = hints
        self._findings = findings
        self.columns = _axis_columns(layout, signals)
        self._is_counter = not self.columns or self.columns[0].channel.role == "index"
        self.unit_s, assumption = (None, "") if self._is_counter else _unit_s(self.columns[0])
        self.assumption = assumption if len(self.columns) == 1 else ""
        self._orders = [True]
        self.has_times = not self._is_counter

    def parsers(self, day_first: bool | None = None) -> Parsers:
        """For those of its `columns` that hold no plain numbers. A row's time is their sum."""
        order = self._orders[0] if day_first is None else day_first
        return {
            column.channel.index: partial(
                parse_stamp, day_first=order, short_is_minutes=_is_stopwatch(column)
            )
            for column in self.columns
            if column.kind != "number"
        }

    def timed_rows(
        self, blocks: Blocks, columns: list[Column], findings: Findings, own: Parsers | None = None
    ) -> Iterator[Rows]:
        """Each has its time, and then `columns`."""
        count, parsers = len(self.columns), {**self.parsers(), **(own or {})}
        for rows in RowParser(self._layout, self.columns + columns, parsers, findings).read(blocks):
            times = rows.values[:, :count].sum(axis=1)
            yield Rows(np.column_stack([times, rows.values[:, count:]]), rows.lines)

    def measure(self, blocks: Blocks, said: Findings | None = None) -> Timing:
        """Reads the whole text. What it undoes in the times is noted in `said`."""
        if not self.columns:
            return Timing()
        timing, self._orders = self._measure(blocks, self.columns, said or Findings())
        return timing

    def axis(self, timing: Timing) -> Axis:
        if not self.columns:
            return Axis()
        columns, unit_s, assumption = self.columns, self.unit_s, self.assumption
        is_counter, orders, name = self._is_counter, self._orders, columns[0].channel.name
        has_rate = bool(self._hints.rate_hz or self._layout.rate_hz)
        if timing.backward:
            self._name_disorder(name, timing, tolerated=is_counter or bool(self._hints.rate_hz))
            return Axis(rows=timing.rows)
        if timing.period is None:
            return Axis(rows=timing.rows)
        is_bare = unit_s == 1 and columns[0].kind == "number" and not _stated_unit_s(columns[0])
        doubt = (
            is_bare and _SHORTEST_DOUBTFUL_STEP < timing.period < 1 and columns[0].values[0] < 1e8
        )
        if (assumption or doubt) and not has_rate:
            self._findings.note(f"{name} has no unit{assumption or _guess('seconds')}.")
        is_serial = unit_s == DAY_S and _SPREADSHEET_DAYS[0] < columns[0].values[0]
        start = table_start(self._layout, orders, columns[0] if is_serial else None)
        if unit_s and timing.jitter * unit_s > max(2 * timing.period * unit_s, _UNEVEN_S):
            start = None
            self._findings.note("Its times are far from even; the rows are read as evenly spaced.")
        rate_hz = roundest_rate_hz(timing.period * unit_s, timing.precision) if unit_s else None
        period = 1 / (rate_hz * unit_s) if rate_hz and unit_s else timing.period
        with np.errstate(all="ignore"):
            missing = np.rint(np.array(timing.hole_times) / period).clip(max=2.0**62)
        if (cut := (kept := shortened(missing, timing.rows)) < missing).any():
            (lost, line), first = timing.longest_hole, int(cut.argmax())
            sample = timing.hole_rows[first] + kept[:first].sum()
            self._findings.note(
                f"{name} jumps by {format_duration(lost * unit_s) if unit_s else f'{lost:g}'} on "
                f"line {line:,}. {cut_note(kept[first], sample)}"
            )
            missing, start = kept, None
        rows = np.array(timing.hole_rows, dtype=np.int64)
        rate_hz = None if assumption and has_rate else rate_hz
        is_guess = bool(assumption) and unit_s == 1e-3
        return Axis(
            rate_hz, timing.rows, rows, missing.astype(np.int64), start, timing, period, is_guess
        )

    def _measure(
        self, blocks: Blocks, columns: list[Column], said: Findings
    ) -> tuple[Timing, list[bool]]:
        """Also gives the values of `day_first` that remain possible for the table's dates."""
        given = _DATE_ORDERS.get(self._hints.date_order or "", self._layout.export.day_first)
        dates = [c for c in (*columns, *self._layout.columns) if c.kind in ("date", "datetime")]
        orders = [given] if given is not None else date_orders(dates[0].cells if dates else ())
        if len(orders) == 1 or dates[0] is not columns[0]:
            return self._measure_as(blocks, orders[0], said)[0], orders
        readings = [self._measure_as(blocks, order, said) for order in orders]
        # The wrong order makes a 13th month, or a jump of a month at midnight.
        (best, unread), (other, other_unread) = sorted(readings, key=_implausibility)
        is_clear = unread < other_unread or best.backward < other.backward
        if is_clear or len(best.hole_rows) < len(other.hole_rows):
            return best, [orders[0] if best is readings[0][0] else orders[1]]
        if _agree(best, other):
            return best, orders
        if self._hints.rate_hz:
            return Timing(rows=best.rows), orders
        raise InputError(
            f"In {self._file}, {columns[0].cells[-1][:10].strip()} may have the day or the month "
            "first. Say which with --date-order day-first or --date-order month-first."
        )

    def _measure_as(self, blocks: Blocks, day_first: bool, said: Findings) -> tuple[Timing, int]:
        """Also counts the rows whose time cannot be read."""
        parser = RowParser(self._layout, self.columns, self.parsers(day_first), Findings())
        unwrap = Unwrapper(self.columns, said)
        unread = 0

        def timed() -> Iterator[tuple[Floats, Integers]]:
            nonlocal unread
            for rows in parser.read(blocks):
                times = rows.values.sum(axis=1)
                unread += int(np.isnan(times).sum())
                yield unwrap(times), rows.lines

        return measure(timed(), self.unit_s), unread

    def _name_disorder(self, name: str, timing: Timing, tolerated: bool) -> None:
        where = f"on line {timing.first_backward_line:,}"
        if timing.backward > 1:
            where += f" and {timing.backward - 1:,} more"
        if not tolerated:
            raise InputError(
                f"The times in {self._file} are out of order: {name} goes backwards {where}. "
                "Sort the rows, oldest first, or give --rate to read them as they stand."
            )
        self._findings.note(f"{name} goes backwards {where}; the rows are read as they stand.")


def shortened(missing: Floats, rows: int) -> Floats:
    """Cuts gaps that would cost far more than the rows do: the huge ones, and if need be all."""
    budget = max(_MAX_GAP_SAMPLES, 10 * rows)
    missing = np.where(missing > budget, _SHORTENED_GAP_SAMPLES, missing)
    if missing.sum() <= budget:
        return missing
    return np.fmin(missing, min(max(10 * rows // len(missing), 1), _SHORTENED_GAP_SAMPLES))


def cut_note(length: float, sample: float) -> str:
    return (
        f"The gap at sample {sample:,.0f} is cut to {length:,.0f} samples, so later samples and "
        "times no longer match its stamps."
    )


class Unwrapper:
    """Undoes midnight, a counter's overflow and the end of summer time.

    A timer that starts again leaves a hole of one row. `step` is the usual one, if it is known.
    """

    def __init__(
        self, columns: list[Column], findings: Findings, step: float | None = None
    ) -> None:
        self._step = step
        self._is_timer = columns[0].kind == "number" and columns[0].channel.role == "time"
        column = columns[0]
        self._findings = findings
        self._first = self.last = math.nan
        self._offset = 0.0
        self._is_dated = column.kind in ("date", "datetime")
        self._is_counter = column.channel.role == "index"
        if column.kind == "clock":
            self._cycles = [DAY_S, DAY_S / 2, _HOUR_S]
        elif self._is_counter:
            top = float(np.nanmax(column.values, initial=0))
            self._cycles = [top + 1] if (np.diff(column.values) < 0).sum() > 1 else []
            self._cycles += [2.0**8, 2.0**16, 2.0**32]
        else:
            self._cycles = [_HOUR_S] if self._is_dated else [2.0**32, 2.0**16]

    def __call__(self, times: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(times))
        if not len(known):
            return times
        with np.errstate(all="ignore"):
            steps = np.diff(times[known], prepend=self.last)
            added = np.zeros(len(times))
            back = np.flatnonzero(steps < 0)
            self._first = float(times[known[0]]) if math.isnan(self._first) else self._first
            if len(back) and (self._step or (steps > 0).any()):
                step = self._step or float(np.median(steps[steps > 0]))
                added[known[back]] = self._cycles_ended(steps[back], times[known[back]], step)
            self.last = float(times[known[-1]])
            unwrapped = times + self._offset + np.cumsum(added)
        self._offset += float(added.sum())
        return unwrapped

    def pass_to(self, time: float) -> float:
        """Takes the last of some times that all ran forwards."""
        self.last = time
        return time + self._offset

    def _cycles_ended(self, steps: Floats, reached: Floats, usual: float) -> Floats:
        added = np.zeros(len(steps))
        for cycle in reversed(self._cycles):
            rest = steps + cycle
            if self._is_dated:
                ends = np.isclose(rest, usual, rtol=0.5) & (reached % DAY_S < 4 * _HOUR_S)
            else:
                slack = cycle / 2 if self._is_counter and cycle <= 256 else cycle / 100
                ends = (rest > 0) & (rest <= max(slack, 1.5 * usual)) & (usual < cycle / 4)
            added[ends] = cycle
        if self._is_timer and not unix_time_unit_s(self._first):
            restarts = (added == 0) & (
                -steps > np.maximum(_RESTART_STEPS * usual, reached - self._first)
            )
            added[restarts] = 2 * usual - steps[restarts]
            if restarts.any():
                self._findings.note("Its timer starts again; a missing sample marks each break.")
        if self._is_dated and added.any():
            self._findings.note("Its clock goes back an hour, as when summer time ends.")
        return added


def _axis_columns(layout: Layout, signals: Sequence[int]) -> list[Column]:
    """The column that keeps time best, or a date and a clock that do so together."""
    free = [column for column in layout.columns if column.channel.index not in signals]
    axes = [column for column in free if column.channel.role in ("time", "index")]
    if layout.export.axis:
        for column in axes:
            if re.fullmatch(layout.export.axis, column.channel.name, re.I) and _moves(column):
                return [column]
    by_kind = {column.kind: column for column in reversed(axes)}
    options = [[column] for column in axes if _moves(column)]
    options.sort(key=lambda option: len(set(option[0].cells)) == 1)  # Such as a query's range.
    if "date" in by_kind and "clock" in by_kind:
        options.insert(0, [by_kind["date"], by_kind["clock"]])
    return min(options, key=_rank, default=[])


def _rank(columns: list[Column]) -> int:
    """A sensor's own timer is steadier than the dates that a computer adds."""
    column = columns[0]
    if column.channel.role == "index":
        return 5
    if column.kind == "number":
        return 4 if _unit_s(column)[1] else 0
    return (
        1 if len(columns) == 2 or column.kind == "datetime" else 2 if column.kind == "clock" else 3
    )


def _moves(column: Column) -> bool:
    return column.kind != "number" or len(set(column.cells)) > 1 or len(column.cells) > 500


def _unit_s(column: Column) -> tuple[float | None, str]:
    """The seconds in one unit of a time column, and what to say if that is a guess."""
    if column.kind != "number":
        is_short = all(re.fullmatch(r"(\d\d?:\d\d)?", cell) for cell in column.cells)
        return 1.0, _guess("hours:minutes") if is_short and not _is_stopwatch(column) else ""
    words = words_of(column.channel.name)
    if stated := _stated_unit_s(column):
        return stated, ""
    values = column.values[np.isfinite(column.values)]
    if len(values) < 2:
        return None, ""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        step = float(np.median(steps) or steps.mean())
    if unit_s := unix_time_unit_s(float(values[0])):
        return unit_s, ""
    if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
        if re.search("dat[eu]", "".join(words)):
            return DAY_S, ""
        # Such a step is a whole number of seconds, and no round number itself.
        tick = float(np.median(steps[steps > 0])) if step > 0 else 0.0
        if (
            0 < tick < 1
            and simplest(tick, 1e-5) != simplest(tick, 1e-2)
            and abs(tick * DAY_S - round(tick * DAY_S)) < 0.01
        ):
            return DAY_S, _guess("a spreadsheet's days")
    if step < 1:
        return 1.0, "" if names_time(column.channel.name) else _guess("seconds")
    if 1 < step <= _LONGEST_TIMER_STEP:
        return 1e-3, _guess("milliseconds")
    return None, f": its steps of {step:g} may be seconds or milliseconds, so --rate must say"


def _stated_unit_s(column: Column) -> float | None:
    words = [*words_of(column.channel.unit), *reversed(words_of(column.channel.name))]
    return next((SECONDS_IN[word] for word in words if word in SECONDS_IN), None)


def _guess(unit: str) -> str:
    return f", and is read as {unit}; --rate overrides that"


def _is_stopwatch(column: Column) -> bool:
    """Whether 12:30 is minutes and seconds: a stopwatch starts at zero or says so."""
    named = re.search(r"elapsed|mm:ss", f"{column.channel.name} {column.channel.unit}", re.I)
    return column.kind == "clock" and (named is not None or any("." in c for c in column.cells))


def roundest_rate_hz(period_s: float, precision: float) -> float | None:
    """The roundest rate that the times allow; for a slow signal, that of the roundest period."""
    if not 1e-12 < period_s < 1e12:
        return None
    return 1 / simplest(period_s, precision) if period_s > 1 else simplest(1 / period_s, precision)


def _implausibility(reading: tuple[Timing, int]) -> tuple[int, int, int]:
    return reading[1], reading[0].backward, len(reading[0].hole_rows)


def _agree(one: Timing, other: Timing) -> bool:
    same_holes = one.hole_rows == other.hole_rows and np.allclose(one.hole_times, other.hole_times)
    return bool(same_holes) and math.isclose(one.period or 0, other.period or 0, rel_tol=1e-4)
