"""One line of text, as sketches and loggers print it, to its fields."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass

_DIGITS = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(_DIGITS, re.ASCII)
_SERIAL_MONITOR_STAMP = re.compile(r"\d\d:\d\d:\d\d(?:[.:]\d+)? -> ?")
_PAIR = re.compile(r"[\s,;>]*([^\s,;:=\d][^,;:=\t]{0,63})[:=] *([^\s,;]+)")
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}.*|\d+:\d\d.*")
# "ovf" is what Arduino's print gives for a float that is too large.
_MISSING = frozenset(["", "nan", "inf", "infinity", "ovf", "na", "n/a", "#n/a", "null", "none"])

Shape = tuple[int, tuple[str, ...]]
"""How many fields a line has, and the names that it gives them."""


@dataclass(frozen=True)
class Row:
    """The fields of a line. A value is None where the field is text, NaN where it is missing."""

    fields: tuple[str, ...]
    values: tuple[float | None, ...]
    names: tuple[str, ...] = ()
    blanks: int = 0
    """Empty fields cut from its end: trailing separators, or values that are missing."""

    @property
    def shape(self) -> Shape:
        return len(self.fields), self.names

    def could_have(self, width: int) -> bool:
        return len(self.fields) <= width <= len(self.fields) + self.blanks

    @property
    def has_number(self) -> bool:
        return any(value is not None and not math.isnan(value) for value in self.values)

    @property
    def has_words(self) -> bool:
        """Whether it holds text other than a date or a time."""
        return any(
            value is None and not _DATE_OR_TIME.fullmatch(field)
            for field, value in zip(self.fields, self.values, strict=True)
        )


def parse_row(line: str, decimal_comma: bool = False) -> Row:
    """Splits `1,2`, `1 2`, `1,5;2,5`, `a:1 b:2` and their like."""
    line = line.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").strip()
    if stamp := _SERIAL_MONITOR_STAMP.match(line):
        line = line[stamp.end() :]
    return _named_row(line) or _plain_row(line, decimal_comma)


def _named_row(line: str) -> Row | None:
    names, fields, position = [], [], 0
    while pair := _PAIR.match(line, position):
        names.append(pair[1].strip())
        fields.append(pair[2])
        position = pair.end()
    values = tuple(map(_value, fields))
    if not names or line[position:].strip(" \t,;") or None in values:
        return None
    return Row(tuple(fields), values, tuple(names))


def _plain_row(line: str, decimal_comma: bool) -> Row:
    fields = [field.strip(" \t,\"'") for field in _split(line, decimal_comma)]
    width = len(fields)
    while len(fields) > 1 and not fields[-1]:
        fields.pop()
    return Row(tuple(fields), tuple(map(_value, fields)), blanks=width - len(fields))


def _split(line: str, decimal_comma: bool) -> list[str]:
    for separator in ";\t|" if decimal_comma else ";\t|,":
        if separator in line:
            if '"' in line:
                return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return line.split(separator)
    words = line.split()
    return words if any(_value(word) is not None for word in words) else [line]


def _value(field: str) -> float | None:
    # A comma that survived splitting can only be a decimal one.
    text = field.replace(",", ".")
    if _NUMBER.fullmatch(text):
        value = float(text)
        return value if math.isfinite(value) else math.nan
    return math.nan if field.lower().lstrip("+-") in _MISSING else None
