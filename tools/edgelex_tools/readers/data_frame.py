"""A pandas DataFrame or Series as a recording, with no import of pandas."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.text.table.header import name_and_unit
from edgelex.text.table.roles import names_time, role_of
from edgelex.text.table.terms import Findings, Floats, Hints

from .recording import Recording, RecordingStream
from .text.table import TableSource

_NAME = "The DataFrame"
_JUDGED_ROWS = 2000
_PIECE_ROWS = 4096


def is_data_frame(item: object) -> bool:
    return hasattr(item, "iloc") and hasattr(item, "index")


def read_data_frame(item: Any, rate_hz: float | None) -> Recording:
    """Its signals under their names. A time index or column gives the rate and the gaps."""
    frame = item if hasattr(item, "columns") else item.to_frame()
    times, signals = [], []
    if frame.index.dtype.kind in "Mm" or names_time(str(frame.index.name)):
        times.append((frame.index.name, frame.index))
    for label, column in frame.items():
        heading = label if isinstance(label, str) else ""
        if column.dtype.kind in "Mm":
            times.append((heading, column))
        elif (values := _numbers(column)) is not None:
            role = role_of(name_and_unit(heading)[0], values[:_JUDGED_ROWS], may_be_axis=False)
            if role == "signal" or frame.shape[1] == 1:
                signals.append((*name_and_unit(heading), values))
            elif role == "time":
                times.append((heading, column))
        elif names_time(heading):
            times.append((heading, column))
    if not signals or not len(frame):
        raise InputError(f"{_NAME} has no signal. Give it a column of numbers besides its times.")
    names, units, columns = zip(*signals, strict=True)
    recording = Recording(np.stack(columns, axis=1), rate_hz, name=_NAME)
    if times:
        recording = _on_its_clock(recording, *times[0])
    return replace(recording, channels=names, units=units, path=None)


def _numbers(column: Any) -> Floats | None:
    try:
        values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        return None
    return values


def _on_its_clock(recording: Recording, heading: str | None, times: Any) -> Recording:
    """Reads it as a table, whose reader knows what to do with times."""
    frames = recording.frames
    if times.dtype.kind == "m":
        heading, stamps = "time (s)", times.to_numpy() / np.timedelta64(1, "s")
    elif times.dtype.kind == "M":
        heading, stamps = "time", np.datetime_as_string(times.to_numpy(dtype="datetime64[us]"))
    else:
        stamps = times.to_numpy()

    def text() -> Any:
        yield "\t".join([" ".join(str(heading).split()), *["value"] * frames.shape[1]]) + "\n"
        for at in range(0, len(frames), _PIECE_ROWS):
            part = slice(at, at + _PIECE_ROWS)
            rows = zip(stamps[part].tolist(), frames[part].tolist(), strict=True)
            yield "".join("\t".join(map(_spelled, [time, *row])) + "\n" for time, row in rows)

    findings = Findings()
    table = TableSource(_NAME, text, Hints(recording.rate_hz, "tab", "point"), findings)
    signal = table.select(chosen := table.channels[1:])
    signal = replace(signal, rate_hz=recording.rate_hz or signal.rate_hz)
    return RecordingStream(Path(_NAME), chosen, signal, (0, None), findings).read()


def _spelled(cell: object) -> str:
    return repr(cell) if isinstance(cell, float) else " ".join(str(cell).split())
