"""Tables with a row for each sensor and time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from edgelex.errors import InputError

from .labels import Fields
from .layout import Column, Layout, NoNumbersError, record_layout
from .roles import names_time, words_of
from .terms import Hints, clean_name

_SENSOR_NAME = re.compile(
    r"(sensor|entity|device|node|meter|station|channel|topic|metric|field|tag|variable|parameter"
    r"|series|measurement|probe)( ?(id|name))?|name|key|id"
)
_LONGEST_TURN = 3
_TELLING_ROWS = 24


def sensor_columns(layout: Layout) -> list[Column]:
    """Those that may say whose a row is: by their names, or as they change while time stands."""
    times = [c for c in layout.columns if c.channel.role == "time" and len(set(c.cells)) > 1]

    def tells(column: Column) -> bool:
        cells = column.cells
        if 2 * len(set(cells)) > len(cells) or any(
            "." in c and c[:1].isdigit() for c in cells[:9] if column.kind == "number"
        ):
            return False
        name = " ".join(words_of(column.channel.name))
        if _SENSOR_NAME.fullmatch(name):
            return column.kind == "text" or (column.kind == "number" and name.endswith("id"))
        if column.kind != "text" or not times or not all(cells):
            return False
        stamps = list(zip(*(time.cells for time in times), strict=True))
        is_unique = len(set(zip(stamps, cells, strict=True))) == len(cells)
        return is_unique and len(set(stamps)) < 0.75 * len(cells)

    return list(filter(tells, layout.columns))


def take_turns(rows: Counter[Any], runs: Counter[Any]) -> bool:
    """Whether some sensor keeps coming back for a few rows, as no label of a state does."""
    return any(
        count > 1 and rows[sensor] <= _LONGEST_TURN * count for sensor, count in runs.items()
    )


def channel_name(sensor: str, column: Column, signals: int) -> str:
    """The sensor's name, with the column's where that alone would not do."""
    if sensor.isdecimal():
        return f"{column.channel.name} {sensor}"
    return sensor if signals == 1 else f"{sensor} {column.channel.name}"


def by_sensor(source: str, layout: Layout, head: Sequence[str], hints: Hints) -> Layout:
    """For a feed: if sensors take turns in its rows, a layout that has a column for each."""
    for column in layout.columns:
        is_named = _SENSOR_NAME.fullmatch(" ".join(words_of(column.channel.name)))
        kinds, rows = len(set(column.cells)), len(column.cells)
        if (
            is_named
            and column.channel.name.lower() != "id"
            and kinds > 1
            and rows < min(3 * kinds, _TELLING_ROWS)
        ):
            raise NoNumbersError(f"{source} has too few rows to tell its sensors apart.")
    keys = [column for column in sensor_columns(layout) if len(set(column.cells)) > 1]
    signals = [column for column in layout.columns if column.channel.role == "signal"]
    if not keys or not signals:
        return layout
    sensors = list(zip(*(key.cells for key in keys), strict=True))
    times = [c for c in layout.columns if c.channel.role == "time" and len(set(c.cells)) > 1]
    if 10 * sum(not any(s) for s in sensors) > len(sensors):
        return layout
    if not take_turns(Counter(sensors), Counter(sensor for sensor, _ in groupby(sensors))):
        if not times or len(set(times[0].cells)) > 0.75 * len(sensors):
            return layout
        listed = ", ".join(
            clean_name(" ".join(sensor)) for sensor in list(dict.fromkeys(sensors))[:12]
        )
        raise InputError(
            f"{source} sends one sensor's rows after another's ({listed}). Name it as a file."
        )

    def read(line: str) -> Fields:
        if layout.records:
            fields = layout.records.read(line)
            cells = [fields.get(name, "") for name in layout.records.names]
        else:
            cells = layout.dialect.cells(line) + [""] * len(layout.columns)
        sensor = clean_name(" ".join(cells[key.channel.index] for key in keys))
        named = {
            _heading(c.channel.name if names_time(c.channel.name) else "time", c): c
            for c in times[:1]
        }
        named |= {_heading(channel_name(sensor, c, len(signals)), c): c for c in signals}
        return {name: cells[c.channel.index] for name, c in named.items()} if sensor else {}

    return record_layout(source, [""] * layout.skip + list(head[layout.skip :]), read, hints)


def _heading(name: str, column: Column) -> str:
    return f"{name} [{column.channel.unit}]" if column.channel.unit else name
