"""When a table's first row was taken, if the table says."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from .layout import Column, Layout
from .roles import unix_time_unit_s
from .stamps import DAY_S, moment_of, parse_stamp, stamp_moment
from .terms import StartTime

_SPREADSHEET_EPOCH_DAYS = 25_569  # 1970, in a spreadsheet's days.
_EARLIEST_CLOCK_S = 60.0  # A stopwatch starts at about zero.


def table_start(layout: Layout, orders: list[bool], serial_days: Column | None) -> StartTime:
    """`orders` are the values of `day_first` that fit. If they disagree, no date is given.

    `serial_days` is the column that counts a spreadsheet's days, if there is one.
    """
    times = [c for c in layout.columns if c.channel.role == "time" and c.cells and c.cells[0]]
    by_kind = {column.kind: column for column in reversed(times)}
    clock = by_kind.get("clock")
    if dated := by_kind.get("datetime") or by_kind.get("date"):
        has_clock = dated.kind == "date" and clock
        cell = f"{dated.cells[0]} {clock.cells[0]}" if has_clock and clock else dated.cells[0]
        readings = {stamp_moment(cell, day_first) for day_first in orders}
        start = readings.pop()
        if readings and start:
            return start.time() if has_clock or dated.kind == "datetime" else None
        return start
    for column in times:
        if column is serial_days:
            return moment_of((column.values[0] - _SPREADSHEET_EPOCH_DAYS) * DAY_S, None)
        if column.kind == "number" and (unit_s := unix_time_unit_s(float(column.values[0]))):
            return moment_of(column.values[0] * unit_s, 0)
    if clock and _is_time_of_day(clock):
        return (datetime.min + timedelta(seconds=parse_stamp(clock.cells[0]))).time()
    return None


def _is_time_of_day(column: Column) -> bool:
    heading = f"{column.channel.name} {column.channel.unit}"
    return (
        re.search(r"\d:\d\d:\d\d|^\d\d?:\d\d$", column.cells[0]) is not None
        and re.search(r"elapsed|duration|(?<!hh:)mm:ss", heading, re.I) is None
        and _EARLIEST_CLOCK_S <= parse_stamp(column.cells[0]) < DAY_S
    )
