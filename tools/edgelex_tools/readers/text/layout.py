"""Works out a table from its first lines: where the samples are and what each column is."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgelex.errors import InputError
from edgelex.text.numbers import FLAGS, decimal_mark, is_number, label_and_unit, parse_number

from ..limits import MAX_COLUMNS, MAX_LINE_CHARS, MAX_PREAMBLE_LINES
from ..source import Channel, Floats, Hints, Role, unnamed
from .dialect import (
    SPACES,
    WHOLE_LINE,
    Dialect,
    find_dialect,
    is_comment,
    with_split_time,
    without_remark,
)
from .exports import Export, recognise, stated_rate
from .header import Header, body_shape, find_header, name_and_unit
from .lines import Text, head, one_a_line, without_quotes
from .roles import RATE_NAME, names_time, role_of, words_of
from .stamps import is_compact_date, stamp_kind

_HEAD_LINES = MAX_PREAMBLE_LINES + 200
_JUDGED_CELLS = 20_000  # Wide tables are judged by fewer rows, to stay quick.
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_FEWEST_IN_A_ROW = 3  # Two values alone on a line may be one with a decimal comma.


@dataclass(frozen=True)
class Column:
    """`kind` is "number", "flag", "text" or a kind of stamp; `cells` are its first ones.

    `grouping` is the mark between thousands, or "?" if a comma may be that or decimal.
    """

    channel: Channel
    kind: str
    grouping: str
    cells: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class Layout:
    """`skip` lines of `text` stand above the samples."""

    text: Text
    skip: int
    dialect: Dialect
    columns: tuple[Column, ...]
    export: Export
    rate_hz: float | None


def find_layout(file: str, text: Text, hints: Hints) -> Layout:
    if hints.decimal not in (None, *_DECIMAL_MARKS):
        raise InputError(f"{hints.decimal!r} is not a decimal mark. Use point or comma.")
    text, lines, hints = _read_head(file, text, hints)
    export = recognise(lines, file)
    preamble, lines = lines[: export.skip], list(map(without_remark, lines[export.skip :]))
    dialect = Dialect(export.separator) if export.separator else find_dialect(lines, file, hints)
    rows = _rows(lines, dialect, file)
    header = find_header(lines, rows, dialect)
    if header is None:
        where = f" in its first {_HEAD_LINES:,} lines" if len(lines) == _HEAD_LINES else ""
        raise InputError(f"{file} has no numbers{where}. Give a recording with one sample a line.")
    body = [row for row in rows[header.first_row :] if row]
    if not export.headings:
        dialect = with_split_time(dialect, body, len(header.names) or None)
    if dialect.split_time:
        body = [row for row in _rows(lines[header.first_row :], dialect, file) if row]
    if len(export.headings) == body_shape(body)[0]:
        names, units = zip(*map(name_and_unit, export.headings), strict=True)
        header = Header(header.first_row, names, units)
    columns = _columns(file, _aligned(file, header, body), body, dialect, hints)
    rate_hz = export.rate_hz or stated_rate([*preamble, *lines[: header.first_row]])
    return Layout(
        text,
        export.skip + header.first_row,
        dialect,
        tuple(_with_lone_signal(_as_exported(columns, export))),
        export,
        rate_hz or _rate_in_columns(columns),
    )


def _read_head(file: str, text: Text, hints: Hints) -> tuple[Text, list[str], Hints]:
    lines, is_cut = head(text, _HEAD_LINES, 2 * MAX_LINE_CHARS)
    start = "\n".join(lines)[:4096].rstrip("\x1a")
    if len(re.findall(r"[\x01-\x08\x0e-\x1a\x1c-\x1f]", start)) > max(len(start) / 20, 16):
        raise InputError(f"{file} is not text. Give CSV, .xlsx, .npy, a WFDB .hea, EDF or WAV.")
    if _are_rows_in_one_cell(lines[:-1]):
        text = without_quotes(text)
        lines = [line.replace('"', "") for line in lines]
    if single := _single_line(lines):
        text = one_a_line(text, *single)
        decimal = hints.decimal or ("point" if single[1] == "," else None)
        hints = replace(hints, separator="none", decimal=decimal)
        lines, is_cut = head(text, _HEAD_LINES, 2 * MAX_LINE_CHARS)
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARS:
            raise InputError(
                f"Line {number:,} of {file} is longer than {MAX_LINE_CHARS:,} characters. "
                "Save it with one sample a line."
            )
    return text, lines[:-1] if is_cut else lines, hints


def _are_rows_in_one_cell(lines: Sequence[str]) -> bool:
    """A spreadsheet that holds a whole table in its first column saves each row in quotes."""
    rows = [line for line in lines if line]
    if len(rows) < 2 or not all(re.fullmatch(r'"[^"]*,[^"]*"', row) for row in rows):
        return False
    if len({row.count(",") for row in rows}) > 1:
        return False
    return names_time(rows[0].partition(",")[0]) or not all(map(is_number, rows[1:]))


def _single_line(lines: Sequence[str]) -> tuple[int, str] | None:
    """If all the values share a line: how many lines stand above it, and its separator."""
    filled = [n for n, line in enumerate(lines) if line.strip() and not is_comment(line)]
    if not filled:
        return None
    start = lines[filled[-1]][:4096].strip("[] \t")
    mark = next((mark for mark in ('","', ";", "\t", ", ", " ") if mark in start), ",")
    mark = "," if mark == ", " else mark
    cells = [cell for cell in start.split(mark) if cell.strip()]
    if len(cells) < _FEWEST_IN_A_ROW or sum(map(is_number, cells)) < 0.8 * len(cells):
        return None
    for number in filled[:-1]:
        above = lines[number][:4096]
        if len(above.split(mark)) > len(cells) / 2 or is_number(above):
            return None
    return filled[-1], mark


def _rows(lines: Sequence[str], dialect: Dialect, file: str) -> list[list[str]]:
    rows = [[] if is_comment(line) else dialect.cells(line) for line in lines]
    widths = sorted(len(row) for row in rows if row)
    if widths and widths[len(widths) // 2] > MAX_COLUMNS:
        raise InputError(
            f"{file} has more than {MAX_COLUMNS:,} columns. Save it with one sample a line and "
            "one channel a column."
        )
    return rows


def _aligned(file: str, header: Header, body: Sequence[list[str]]) -> Header:
    """Gives each column its own name, or refuses: a shifted name would be a silent misread."""
    width, _ = body_shape(body)
    if not header.names or len(header.names) >= width:
        return header
    row = next(row for row in reversed(body) if len(row) == width)
    kinds = [stamp_kind(cell) for cell in row]
    if len(header.names) == width - 1:
        at = None
        if "date" in kinds[:-1] and kinds[kinds.index("date") + 1] == "clock":
            at = kinds.index("date") + 1
        elif _has_row_names(header.names[0], body, kinds):
            at = 0
        if at is not None:
            names, units = ((*part[:at], "", *part[at:]) for part in (header.names, header.units))
            return Header(header.first_row, names, units)
    surplus = [cell for row in body for cell in row[len(header.names) : width]]
    if not any(map(is_number, surplus)):
        return header
    if len(header.names) == 1 and any("." in cell for cell in row[:-1]):
        return Header(header.first_row)  # A title.
    raise InputError(
        f"{file} names {len(header.names)} columns, but its rows have {width}, perhaps because of "
        "decimal commas. Save it with semicolons or decimal points, or complete its header."
    )


def _has_row_names(first_name: str, body: Sequence[list[str]], kinds: Sequence[str]) -> bool:
    """R leaves its row numbers out of the header, and a logger the time that it adds."""
    first, second = (
        np.array([parse_number(row[i]) for row in body if len(row) > 1], float) for i in (0, 1)
    )
    if kinds[0]:
        return not names_time(first_name) or role_of(first_name, second, False) == "time"
    if role_of("", first, True) != "index":
        return False
    names_axis = role_of(first_name, first, False) != "signal"
    return not names_axis or bool(kinds[1]) or role_of(first_name, second, False) != "signal"


def _columns(
    file: str, header: Header, body: Sequence[list[str]], dialect: Dialect, hints: Hints
) -> list[Column]:
    named = 0 if dialect.separator in (SPACES, WHOLE_LINE) else len(header.names)
    width = min(max(body_shape(body)[0], named), MAX_COLUMNS)
    judged = body[: max(_JUDGED_CELLS // width, 20)]
    cells = [tuple(row[i] if i < len(row) else "" for row in judged) for i in range(width)]
    kinds = [_kind(column) for column in cells]
    if not any(
        kind == "number" and (any(cells[i]) or header.names) for i, kind in enumerate(kinds)
    ):
        raise InputError(
            f"{file} has no column of numbers. Give a recording with one sample a line."
        )
    marks = [
        decimal_mark(c) if kind == "number" else "" for c, kind in zip(cells, kinds, strict=True)
    ]
    columns: list[Column] = []
    for index, kind in enumerate(kinds):
        name, unit = _heading(header, index, cells[index])
        grouping = _grouping(marks[index], marks, dialect, hints)
        values = np.empty(0)
        role: Role = "text" if kind == "text" else "other" if kind == "flag" else "time"
        if kind == "number":
            values = np.array([parse_number(c, grouping.strip("?")) for c in cells[index]], float)
            # An unnamed ramp is an axis only while another column is left to be the signal.
            others = any(
                k == "number" and any(cells[i]) for i, k in enumerate(kinds) if i > index
            ) or any(c.channel.role == "signal" for c in columns)
            at_edge = index == 0 or not header.names
            role = role_of(name, values, others and at_edge)
            if not any(cells[index]):
                role = "other"
            elif role == "time" and all(is_compact_date(cell) for cell in cells[index] if cell):
                kind = "datetime"
        channel = Channel(index, name or unnamed(index, width), unit, role)
        columns.append(Column(channel, kind, grouping, cells[index], values))
    return columns


def _with_lone_signal(columns: list[Column]) -> list[Column]:
    """The only signal has the same name whether or not a time column stands beside it."""
    signals = [column.channel for column in columns if column.channel.role == "signal"]
    if not signals:  # A sensor may be silent for longer than the first lines show.
        for column in [c for c in columns if not any(c.cells)][:1]:
            channel = replace(column.channel, role="signal")
            columns[channel.index] = replace(column, channel=channel)
    if len(signals) == 1 and signals[0].name == unnamed(signals[0].index, len(columns)):
        index = signals[0].index
        columns[index] = replace(columns[index], channel=replace(signals[0], name=unnamed(0, 1)))
    return columns


def _heading(header: Header, index: int, cells: Sequence[str]) -> tuple[str, str]:
    label, unit = Counter(map(label_and_unit, cells[:20])).most_common(1)[0][0]
    if label or index >= len(header.names):
        return label, unit
    return header.names[index], header.units[index] or unit


def _kind(cells: Sequence[str]) -> str:
    if any(cells) and all(cell.lower() in FLAGS for cell in cells if cell):
        return "flag"
    kinds: Counter[str] = Counter()
    for cell in filter(None, cells):
        value = parse_number(cell)
        if value is None:
            kinds[stamp_kind(cell) or "text"] += 1
        elif not math.isnan(value):
            kinds["number"] += 1
    if not kinds:
        return "number"
    if kinds["datetime"] and kinds["date"]:  # Spreadsheets leave out a time of 00:00.
        kinds["datetime"] += kinds.pop("date")
    kinds["text"] //= 3  # A signal is still one when much of it is garbage.
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text"))


def _grouping(own: str, marks: Sequence[str], dialect: Dialect, hints: Hints) -> str:
    """The mark between thousands in a column that shows the decimal mark `own`."""
    mark = _DECIMAL_MARKS[hints.decimal] if hints.decimal else own
    if mark not in (".", ","):
        shown = {mark for mark in marks if mark in (".", ",")}
        if len(shown) == 1:
            mark = shown.pop()
        elif own == "?" and dialect.separator == ";":
            mark = ","
        elif not own and dialect.separator == ",":
            mark = "."
    return {".": ",", ",": "."}.get(mark, mark)


def _as_exported(columns: list[Column], export: Export) -> list[Column]:
    """Applies what a known export says about its columns, if it fits them."""

    def matches(pattern: str | None, column: Column) -> bool:
        named = re.fullmatch(pattern or "", column.channel.name, re.IGNORECASE)
        return named is not None and column.kind == "number"

    if not any(matches(export.signals, column) for column in columns):
        return columns
    marked = []
    for column in columns:
        role = column.channel.role
        if matches(export.signals, column) and role != "time":
            role = "signal"
        elif matches(export.axis, column):
            role = "index"
        elif role == "signal":
            role = "other"
        marked.append(replace(column, channel=replace(column.channel, role=role)))
    return marked


def _rate_in_columns(columns: Sequence[Column]) -> float | None:
    for column in columns:
        values = column.values[np.isfinite(column.values)]
        if RATE_NAME.fullmatch(" ".join(words_of(column.channel.name))) and len(set(values)) == 1:
            return float(values[0])
        if interval := re.fullmatch(r"(\d*\.?\d+) sec", column.channel.unit):  # rdsamp -v
            return float(f"{1 / float(interval[1]):.5g}") if float(interval[1]) else None
    return None
