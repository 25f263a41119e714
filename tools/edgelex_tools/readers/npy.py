"""NumPy's .npy files: one signal, a table of channels, or an array with named fields."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.text.table.roles import role_of
from edgelex.text.table.terms import (
    MAX_COLUMNS,
    Channel,
    Findings,
    Floats,
    Role,
    clean_name,
    unnamed,
)

from .source import CHUNK_VALUES, Signal, parsing, spans

_JUDGED_ROWS = 2000


class NpySource:
    has_default = False

    def __init__(
        self,
        path: Path,
        findings: Findings,
        loaded: np.ndarray[Any, Any] | None = None,
        rate_hz: float | None = None,
    ) -> None:
        """With `loaded`, that array stands for the file."""
        self._path, self._loaded, self.rate_hz = path, loaded, rate_hz
        array = self._map()
        fields = array.dtype.names
        columns = self._columns(array)
        if array.ndim == 2 and 1 < array.shape[0] < array.shape[1]:
            findings.note(f"Its {array.shape[0]} rows are read as channels.")
        self._length = len(columns[0]) if columns else 0
        self.channels = []
        for index, column in enumerate(columns):
            name = clean_name(fields[index]) if fields else ""
            role: Role = "time" if column.dtype.kind == "M" and fields else "text"
            if column.dtype.kind in "biuf" and column.ndim == 1:
                head = column[:_JUDGED_ROWS].astype(float)
                role = role_of(name, head, may_be_axis=index == 0 and len(columns) > 1)
            self.channels.append(Channel(index, name or unnamed(index, len(columns)), role=role))
        if not fields and array.dtype.kind not in "biuf":
            raise InputError(f"{path.name} holds {array.dtype.name}. Save it as real numbers.")

    def select(self, chosen: Sequence[Channel]) -> Signal:
        def read(start: int, stop: int | None) -> Iterator[Floats]:
            size = max(CHUNK_VALUES // len(self.channels), 1)
            for first, last in spans(start, stop or self._length, size):
                # A map kept open would keep every page that was read in this process's memory.
                columns = self._columns(self._map())
                with np.errstate(all="ignore"):
                    parts = [columns[c.index][first:last].astype(np.float64) for c in chosen]
                yield np.stack(parts, axis=1)

        return Signal(self.rate_hz, self._length, read)

    def has_axis(self) -> bool:
        return any(channel.role == "time" for channel in self.channels)

    def as_text(self) -> Iterator[str]:
        """The array as a tab-separated table, whose reader knows what to do with times."""
        if self._map().dtype.names:
            yield "\t".join(channel.name for channel in self.channels) + "\n"
        for first, last in spans(0, self._length, _JUDGED_ROWS):
            parts = [_spelled(column[first:last]) for column in self._columns(self._map())]
            yield "".join("\t".join(row) + "\n" for row in zip(*parts, strict=True))

    def _map(self) -> np.ndarray[Any, Any]:
        if self._loaded is not None:
            return self._loaded
        with parsing(self._path, "a NumPy array"):
            return np.asarray(np.lib.format.open_memmap(self._path, mode="r"))

    def _columns(self, array: np.ndarray[Any, Any]) -> list[np.ndarray[Any, Any]]:
        if not array.size:
            raise InputError(f"{self._path.name} holds no samples. Save it again.")
        table = np.atleast_1d(array.squeeze())
        if table.dtype.names:
            return [table[name] for name in table.dtype.names[:MAX_COLUMNS]]
        if table.ndim == 1:
            return [table]
        if table.ndim > 2 or min(table.shape) > MAX_COLUMNS:
            raise InputError(
                f"{self._path.name} has the shape {array.shape}. Save it as (samples,) or "
                f"(samples, channels), with at most {MAX_COLUMNS:,} channels."
            )
        return list(table if table.shape[0] < table.shape[1] else table.T)


def _spelled(values: np.ndarray[Any, Any]) -> list[str]:
    if values.ndim == 1 and values.dtype.kind in "biuf":
        return [f"{value:.17e}" for value in values.tolist()]
    return list(map(str, values)) if values.dtype.kind == "M" else ["text"] * len(values)
