"""Which columns of a live stream are the signal."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgelex.errors import InputError
from edgelex.text.table.header import name_and_unit
from edgelex.text.table.layout import Column, Layout
from edgelex.text.table.roles import role_of

_CHANNEL_TITLE = re.compile(
    r"e[ck]g\d*|ppg|pleth|bvp|(?:ml|lead ?)(?:i{1,3}|v\d)|ii|value"
    r"|.+[(\[](?:[mu\u00b5\u03bck]?[vawg]|hz|k?pa|mmhg|bar|rpm|bpm|\u00b0[cf]|counts?)[)\]]",
    re.IGNORECASE,
)
# Fewer rows than the first rise evenly by chance; a slow wave can do so for as long as the second.
_CLOCK_ROWS, _TELLING_ROWS = 8, 200


@dataclass(frozen=True)
class Wanted:
    """The user's columns, or else the model's channels, which may have empty names."""

    columns: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()


def past_stamp(wanted: Wanted) -> Wanted:
    """On a feed, columns count from what the board sent, not from a serial monitor's stamp."""
    shifted = (str(int(c) + 1) if c.isdecimal() and len(c) < 9 else c for c in wanted.columns)
    return replace(wanted, columns=tuple(shifted))


def names_channel(title: str, wanted: Wanted) -> bool:
    """Whether a lone phrase before a port's numbers is their name, and not the board's greeting."""
    asked = {name.casefold() for name in wanted.columns + wanted.channels}
    return name_and_unit(title)[0].casefold() in asked or bool(_CHANNEL_TITLE.fullmatch(title))


def with_doubtful_clocks(layout: Layout, wanted: Wanted) -> Layout:
    """A column that only its rise made a clock is a signal, if the rows are few or it is needed."""
    signals = sum(column.channel.role == "signal" for column in layout.columns)

    def is_doubtful(column: Column, name: str) -> bool:
        if column.channel.role not in ("time", "index") or column.kind != "number":
            return False
        if name and role_of(name, column.values, may_be_axis=False) != "signal":
            return False
        return signals < len(wanted.channels) or not _is_surely_clock(column)

    names = layout.names + ("",) * len(layout.columns)
    columns = (
        replace(c, channel=replace(c.channel, role="signal")) if is_doubtful(c, name) else c
        for c, name in zip(layout.columns, names, strict=False)
    )
    return replace(layout, columns=tuple(columns))


def _is_surely_clock(column: Column) -> bool:
    """Whether it rises in even steps, give or take one in its last decimal place."""
    ticks = column.values[np.abs(column.values) < 1e300]
    if not _CLOCK_ROWS <= len(ticks) < _TELLING_ROWS:
        return len(ticks) >= _TELLING_ROWS
    steps = np.diff(ticks)
    place = next((10.0**-n for n in range(4) if (ticks.round(n) == ticks).all()), 0.0)
    uneven = np.abs(steps - np.median(steps)) > max(0.05 * np.median(steps), 1.001 * place)
    return bool(steps.min() > 0 and uneven.mean() < 0.05)


def pick_columns(
    source: str, names: Sequence[str], signals: Sequence[int], wanted: Wanted, line: str = ""
) -> tuple[int, ...]:
    """The user's columns, else the model's by name, else `signals` if there are just enough."""
    folded = [name.casefold() for name in names]
    if wanted.columns == ("all",) and "all" not in folded and signals:
        return tuple(signals)
    if wanted.columns and (wanted.columns != ("all",) or "all" in folded):
        return tuple(_find_column(source, names, column) for column in wanted.columns)
    if wanted.channels and all(name and name.casefold() in folded for name in wanted.channels):
        return tuple(folded.index(name.casefold()) for name in wanted.channels)
    if 0 < len(signals) <= max(len(wanted.channels), 1):
        return tuple(signals)
    if not signals:
        raise InputError(f"{source} sends no column of numbers besides times. Check what it sends.")
    listed = ", ".join(names[index] or str(index) for index in signals)
    comma = "" if any(names) else ", or give --decimal comma if 1,5 is one number"
    like = f", in lines like {line[:60]!r}" if line else ""
    raise InputError(
        f"{source} sends {len(signals)} numeric columns ({listed}){like}. "
        f"Choose with --column{comma}."
    )


def _find_column(source: str, names: Sequence[str], column: str) -> int:
    for index, name in enumerate(names):
        if name and column.casefold() in (name.casefold(), name.casefold().replace(" ", "_")):
            return index
    if column.isdecimal() and len(column) < 9 and int(column) < len(names):
        return int(column)
    listed = ", ".join(name or str(index) for index, name in enumerate(names))
    raise InputError(f"{source} has no column {column!r}. Its columns are: {listed}.")
