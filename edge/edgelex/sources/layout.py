"""Which fields of a text stream are the signal."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from edgelex.errors import InputError
from edgelex.text.fields import Row, Shape

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_CLOCK_NAME = re.compile(
    r"(?:.*[ _])?(?:time|timestamp|timer|date|datetime|millis|micros|elapsed|index)(?:[ _].*)?"
    r"|t_m?s|idx|sample ?#",
    re.IGNORECASE,
)
# A temperature or a count of particles can have these names too, but does not only rise.
_MAYBE_CLOCK_NAME = re.compile(r"t|ms|seconds|secs?|n|count|counter|samples?", re.IGNORECASE)
_CHANNEL_TITLE = re.compile(
    r"e[ck]g\d*|ppg|pleth|bvp|(?:ml|lead ?)(?:i{1,3}|v\d)|ii|value"
    r"|.+[(\[](?:[mu\u00b5\u03bck]?[vawg]|hz|k?pa|mmhg|bar|rpm|bpm|\u00b0[cf]|counts?)[)\]]",
    re.IGNORECASE,
)
# Fewer rows than this rise evenly too often by chance to be called a clock.
_CLOCK_ROWS = 8
_CLOCK_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "micros", "microseconds"), 1e-6),
}


@dataclass(frozen=True)
class Wanted:
    """The user's columns, or else the model's channels, which may have empty names."""

    columns: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pace:
    """The rate that the first lines' times give, and its `doubt` as a share of it."""

    rate_hz: float
    doubt: float


@dataclass(frozen=True)
class Layout:
    """The shape of a good line, and the fields to take from it.

    `named` counts the header's columns. The last of them may be filled on few lines.
    """

    shape: Shape
    picks: tuple[int, ...]
    channels: tuple[str, ...]
    units: tuple[str, ...]
    named: int
    pace: Pace | None

    def take(self, row: Row) -> list[float] | None:
        """The frame that `row` holds, or None if it is not a line of this stream."""
        width, names = self.shape
        fits = row.could_have(width) or width < len(row.fields) <= self.named
        if row.names != names or not fits:
            return None
        values = row.values + (math.nan,) * (width - len(row.values))
        frame = [value for pick in self.picks if (value := values[pick]) is not None]
        return frame if len(frame) == len(self.picks) else None


def names_channel(title: str, wanted: Wanted) -> bool:
    """Whether a lone phrase before a port's numbers is their name, and not the board's greeting."""
    asked = {name.casefold() for name in wanted.columns + wanted.channels}
    return _name_and_unit(title)[0].casefold() in asked or bool(_CHANNEL_TITLE.fullmatch(title))


def choose_shape(source: str, shapes: Sequence[Shape], wanted: Wanted) -> Shape:
    """The commonest of `shapes`, unless lines with different names take turns."""
    named = [shape for shape in shapes if shape[1]]
    if len(named) < 2:
        return shapes[0]
    asked = {name.casefold() for name in wanted.columns or wanted.channels}
    for shape in named:
        if asked and asked <= {name.casefold() for name in shape[1]}:
            return shape
    listed = "; ".join(", ".join(names) for _, names in named[:8])
    raise InputError(f"{source} sends several kinds of line ({listed}). Choose one with --column.")


def find_layout(source: str, rows: Sequence[Row], header: Sequence[str], wanted: Wanted) -> Layout:
    """Chooses among the columns of `rows`, which all have one shape."""
    width, titles = rows[0].shape
    titles = titles or tuple(header[:width]) or ("",) * width
    names, units = zip(*map(_name_and_unit, titles), strict=True)
    signals = [
        index
        for index in range(width)
        if 2 * sum(row.values[index] is not None for row in rows) > len(rows)
        and (names[index] or any(row.fields[index] for row in rows))
    ]
    numeric, signals = signals, [i for i in signals if not _CLOCK_NAME.fullmatch(names[i])]
    if len(signals) > 1:
        signals = [
            i for i in signals if not (_MAYBE_CLOCK_NAME.fullmatch(names[i]) and _rises(rows, i))
        ]
    if len(signals) > max(len(wanted.channels), 1) and _is_clock(rows, signals[0]):
        signals = signals[1:]
    picks = pick_columns(source, names, signals, wanted)
    paces = (_pace(rows, i, titles[i]) for i in numeric if i not in (*signals, *picks))
    return Layout(
        rows[0].shape,
        picks,
        tuple(names[i] for i in picks),
        tuple(units[i] for i in picks),
        len(header),
        next(filter(None, paces), None),
    )


def pick_columns(
    source: str, names: Sequence[str], signals: Sequence[int], wanted: Wanted
) -> tuple[int, ...]:
    """The user's columns, else the model's by name, else `signals` if there are just enough."""
    folded = [name.casefold() for name in names]
    if wanted.columns == ("all",) and "all" not in folded:
        return tuple(signals)
    if wanted.columns:
        return tuple(_find_column(source, names, column) for column in wanted.columns)
    if wanted.channels and all(name and name.casefold() in folded for name in wanted.channels):
        return tuple(folded.index(name.casefold()) for name in wanted.channels)
    if 0 < len(signals) <= max(len(wanted.channels), 1):
        return tuple(signals)
    if not signals:
        raise InputError(f"{source} sends no column of numbers besides times. Check what it sends.")
    listed = ", ".join(names[index] or str(index) for index in signals)
    comma = "" if any(names) else ", or give --decimal comma if 1,5 is one number"
    raise InputError(
        f"{source} sends {len(signals)} numeric columns ({listed}). Choose with --column{comma}."
    )


def _find_column(source: str, names: Sequence[str], column: str) -> int:
    for index, name in enumerate(names):
        if name and name.casefold() == column.casefold():
            return index
    if column.isdecimal() and len(column) < 9 and int(column) < len(names):
        return int(column)
    listed = ", ".join(name or str(index) for index, name in enumerate(names))
    raise InputError(f"{source} has no column {column!r}. Its columns are: {listed}.")


def _name_and_unit(title: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(title)
    return (match[1], match[2]) if match else (title, "")


def _ticks(rows: Sequence[Row], column: int) -> list[float]:
    return [value for row in rows if (value := row.values[column]) is not None]


def _rises(rows: Sequence[Row], column: int) -> bool:
    ticks = _ticks(rows, column)
    return ticks == sorted(ticks) and ticks[0] < ticks[-1]


def _is_clock(rows: Sequence[Row], column: int) -> bool:
    """Whether a column rises in even steps, give or take one in its last decimal place."""
    ticks = _ticks(rows, column)
    steps = [after - before for before, after in pairwise(ticks)]
    if len(ticks) < _CLOCK_ROWS or not all(step > 0 for step in steps):
        return False
    places = (10.0**-n for n in range(4) if all(round(tick, n) == tick for tick in ticks))
    return max(steps) - min(steps) <= max(0.05 * max(steps), 1.001 * next(places, 0.0))


def _pace(rows: Sequence[Row], column: int, title: str) -> Pace | None:
    """Times with no unit count only in fractional steps, which can be nothing but seconds."""
    if not _is_clock(rows, column):
        return None
    ticks = _ticks(rows, column)
    steps = [after - before for before, after in pairwise(ticks)]
    stated = [_CLOCK_UNITS_S.get(word) for word in re.findall(r"[^\W_]+", title.lower())]
    unit_s = next(filter(None, stated), 1.0 if max(steps) < 1 else None)
    span = ticks[-1] - ticks[0]
    if not unit_s or not 1e-6 < span * unit_s < 1e6:
        return None
    return Pace(float(f"{len(steps) / span / unit_s:.4g}"), (max(steps) - min(steps)) / span)
