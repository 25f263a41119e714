"""What a reader is told, what it tells, and its limits."""

from __future__ import annotations

import struct
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Literal

import numpy as np
from numpy.typing import NDArray

MAX_COLUMNS = 1024
MAX_JSON_DEPTH = 16
# A layout is judged by this many lines: 1,000 above the samples, and 200 of them.
HEAD_LINES = 1200

# A line of `!` is missing like any NaN, and its bits tell a monitor that a lead was off.
LEAD_OFF_BITS = 0x7FF8_0000_0000_0021
LEAD_OFF: float = struct.unpack("<d", struct.pack("<Q", LEAD_OFF_BITS))[0]

Floats = NDArray[np.float64]
Role = Literal["signal", "time", "index", "other", "text"]
StartTime = datetime | time | None
"""A `time` where a file has a clock but no date. It has a zone only if the file gives one."""


@dataclass(frozen=True)
class Channel:
    """One column or signal of a file. Only a `signal` is chosen without being asked for."""

    index: int
    name: str
    unit: str = ""
    role: Role = "signal"
    sensor: str | None = None
    """Whose rows it is made of, in a table with a row for each sensor."""


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file may leave open."""

    rate_hz: float | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    pattern: str | None = None


@dataclass
class Findings:
    """What the user should hear about a file. It grows while the file is read."""

    notes: list[str] = field(default_factory=list)
    bad_lines: int = 0
    first_bad_line: int = 0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def bad_line(self, number: int) -> None:
        self.bad_lines += 1
        self.first_bad_line = self.first_bad_line or number


def unnamed(index: int, count: int) -> str:
    """The name of a channel that its file does not name."""
    return "value" if count == 1 else f"column {index}"


def clean_name(text: str) -> str:
    """A name from a file, safe to print: one line, no control characters, not too long."""
    printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))
    return " ".join(printable.split())[:80]
