"""Tables with a row for each sensor and time."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import count, groupby
from typing import Any

from edgelex.errors import InputError
from edgelex.text.numbers import is_number

from .labels import Fields
from .layout import Column, Layout, NoNumbersError, record_layout
from .roles import names_time, words_of
from .terms import Findings, Hints, clean_name

_DEVICE = r"sensor|entity|device|node|meter|station|channel|topic|metric|field|variable|probe|mac"
_LABEL = r"tag|parameter|series|measurement|room|location|host"  # Of a sensor, or of its state.
_DEVICE_NAME = re.compile(rf"({_DEVICE})( ?(id|name))?|id")
_SENSOR_NAME = re.compile(rf"({_DEVICE}|{_LABEL})( ?(id|name))?|name|key|id")
_LONGEST_TURN = 3
_TELLING_ROWS = 24


def sensor_columns(layout: Layout) -> list[Column]:
    """Those that may say whose a row is: by their names, or as they change while time stands."""
    stamps = list(zip(*(time.cells for time in _moving_times(layout)), strict=True))

    def tells(column: Column) -> bool:
        cells = column.cells
        if 2 * len(set(cells)) > len(cells) or any(
            "." in c and c[:1].isdigit() for c in cells[:9] if column.kind == "number"
        ):
            return False
        name = " ".join(words_of(column.channel.name))
        if _SENSOR_NAME.fullmatch(name):
            return column.kind == "text" or (column.kind == "number" and name.endswith("id"))
        if column.kind != "text" or not stamps or not all(cells):
            return False
        is_unique = len(set(zip(stamps, cells, strict=True))) == len(cells)
        return is_unique and len(set(stamps)) < 0.75 * len(cells)

    return list(filter(tells, layout.columns))


def steady_words(layout: Layout) -> list[Column]:
    """Columns of one word, while time never stands. If it later does, they may say why."""
    is_moving = any(len(set(time.cells)) == len(time.cells) for time in _moving_times(layout))
    words = [c for c in layout.columns if c.kind == "text" and len(set(c.cells)) == 1]
    return words if is_moving else []


def names_device(name: str, cell: str) -> bool:
    """Whether a field such as `device_id` says whose a record is."""
    spelled = " ".join(words_of(name.rpartition(".")[2]))
    return bool(_DEVICE_NAME.fullmatch(spelled)) and (spelled.endswith("id") or not is_number(cell))


def sensor_key(name: str) -> str:
    """Case and a last full stop make no other sensor."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def take_turns(rows: Counter[Any], runs: Counter[Any]) -> bool:
    """Whether some sensor keeps coming back for a few rows, as no label of a state does."""
    return any(
        turns > 1 and rows[sensor] <= _LONGEST_TURN * turns for sensor, turns in runs.items()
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
    usual = [clean_name(" ".join(sensor)) for sensor, _ in Counter(sensors).most_common()]
    times = _moving_times(layout)
    if 10 * sum(not any(s) for s in sensors) > len(sensors):
        return layout
    if not take_turns(Counter(sensors), Counter(sensor for sensor, _ in groupby(sensors))):
        if not times or len(set(times[0].cells)) > 0.75 * len(sensors):
            return layout
        listed = ", ".join(usual[:12])
        raise InputError(
            f"{source} sends one sensor's rows after another's ({listed}). Name it as a file."
        )

    spellings = {sensor_key(name): name for name in reversed(usual)}

    def read(line: str) -> Fields:
        cells = _cells(layout, line)
        sensor = clean_name(" ".join(cells[key.channel.index] for key in keys))
        sensor = spellings.get(sensor_key(sensor), sensor)
        named = {
            _heading(c.channel.name if names_time(c.channel.name) else "time", c): c
            for c in times[:1]
        }
        named |= {_heading(channel_name(sensor, c, len(signals)), c): c for c in signals}
        return {name: cells[c.channel.index] for name, c in named.items()} if sensor else {}

    return record_layout(source, [""] * layout.skip + list(head[layout.skip :]), read, hints)


class Strangers:
    """Watches for the rows of a sensor that the `head` did not have."""

    def __init__(self, layout: Layout, head: Sequence[str], findings: Findings) -> None:
        self._keys = [column.channel for column in sensor_columns(layout)]
        self._cells, self._findings, self._is_said = partial(_cells, layout), findings, False
        self._known = {sensor_key(self._sensor(self._cells(line))) for line in head if self._keys}
        self._are_devices = any(names_device(key.name, "") for key in self._keys)

    def sift(self, first: int, lines: list[str]) -> list[str]:
        """The lines, with another device's left empty. Another label's are kept, with a note."""
        return list(map(self._sift, count(first), lines)) if self._keys else lines

    def _sift(self, number: int, line: str) -> str:
        sensor = self._sensor(cells := self._cells(line))
        if not sensor or sensor_key(sensor) in self._known or not any(map(is_number, cells)):
            return line
        if not self._is_said:
            fate = "left out" if self._are_devices else "read as the same sensor's"
            self._findings.note(
                f"Line {number:,} has a new {self._keys[0].name}, {clean_name(sensor)}. Such rows "
                f"are {fate}; --pattern can take one sensor's."
            )
            self._is_said = True
        return "" if self._are_devices else line

    def _sensor(self, cells: list[str]) -> str:
        return " ".join(cells[key.index] for key in self._keys).strip()


def _moving_times(layout: Layout) -> list[Column]:
    return [c for c in layout.columns if c.channel.role == "time" and len(set(c.cells)) > 1]


def _cells(layout: Layout, line: str) -> list[str]:
    if layout.records:
        fields = layout.records.read(line)
        return [fields.get(name, "") for name in layout.records.names]
    return layout.dialect.cells(line) + [""] * len(layout.columns)


def _heading(name: str, column: Column) -> str:
    return f"{name} [{column.channel.unit}]" if column.channel.unit else name
