"""Works out a table from its first lines: where the samples are and what each column is."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from edgelex.errors import InputError
from edgelex.text.numbers import FLAGS, decimal_mark, is_number, parse_number, unit_of
from edgelex.text.units import common_unit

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
from .labels import LineReader, pattern_reader, read_labelled
from .records import Gatherer, Records, are_labelled
from .roles import RATE_NAME, names_time, role_of, words_of
from .stamps import is_compact_date, stamp_kind
from .terms import HEAD_LINES, MAX_COLUMNS, Channel, Findings, Floats, Hints, Role, unnamed

_JUDGED_CELLS = 20_000  # Wide tables are judged by fewer rows, to stay quick.
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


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
    """`skip` lines stand above the samples. `names` are those that the text itself gives.

    With `records`, values are found by their names, and not by their places in a line.
    """

    skip: int
    dialect: Dialect
    columns: tuple[Column, ...]
    export: Export
    rate_hz: float | None
    names: tuple[str, ...]
    records: Records | None = None


class NoNumbersError(InputError):
    """The lines hold no sample, though later ones may."""


def find_layout(file: str, lines: Sequence[str], hints: Hints) -> Layout:
    """Judges by the first `lines`, which are at most HEAD_LINES."""
    if hints.decimal not in (None, *_DECIMAL_MARKS):
        raise InputError(f"{hints.decimal!r} is not a decimal mark. Use point or comma.")
    if hints.pattern:
        return record_layout(file, lines, pattern_reader(hints.pattern), hints)
    if any(re.fullmatch(r"\s*\[?\s*\{\s*", line) for line in lines[:3]):
        raise InputError(f"{file} has JSON spread over lines. Pass it through jq -c.")
    export = recognise(lines, file)
    read = partial(read_labelled, decimal_comma=hints.decimal in ("comma", ","))
    if not export.has_default and are_labelled(lines, read):
        return record_layout(file, lines, read, hints)
    preamble, lines = lines[: export.skip], list(map(without_remark, lines[export.skip :]))
    dialect = Dialect(export.separator) if export.separator else find_dialect(lines, file, hints)
    rows = _rows(lines, dialect, file)
    header = find_header(lines, rows, dialect)
    if header is None:
        raise _no_numbers(file, lines, hints)
    body = [row for row in rows[header.first_row :] if row]
    if not export.headings:
        dialect = with_split_time(dialect, body, len(header.names) or None)
    if dialect.split_time:
        body = [row for row in _rows(lines[header.first_row :], dialect, file) if row]
    if len(export.headings) == body_shape(body)[0]:
        names, units = zip(*map(name_and_unit, export.headings), strict=True)
        header = Header(header.first_row, names, units)
    header = _aligned(file, header, body)
    columns = _columns(file, header, body, dialect, hints)
    rate_hz = export.rate_hz or stated_rate([*preamble, *lines[: header.first_row]])
    return Layout(
        export.skip + header.first_row,
        dialect,
        tuple(_with_lone_signal(_as_exported(columns, export))),
        export,
        rate_hz or _rate_in_columns(columns),
        header.names,
    )


def record_layout(file: str, lines: Sequence[str], read: LineReader, hints: Hints) -> Layout:
    """The layout of lines whose values `read` names."""
    if not (learned := Records.learn(lines, read)):
        raise _no_numbers(file, lines, hints)
    records, skip = learned
    gatherer, dialect = Gatherer(records, lambda _: None), Dialect("\t")
    body = [cells for _, cells in (*gatherer.rows(0, lines[skip:]), *gatherer.finish())]
    names, units = zip(*map(name_and_unit, records.names), strict=True)
    hints = hints if hints.pattern else replace(hints, decimal="point")
    columns = _columns(file, Header(skip, names, units), body, dialect, hints)
    for at, column in enumerate(columns):
        if records.names[at] in records.occasional and column.channel.role != "text":
            columns[at] = replace(column, channel=replace(column.channel, role="other"))
    rate_hz, export = stated_rate(lines[:skip]), Export(has_default=False)
    return Layout(skip, dialect, tuple(columns), export, rate_hz, names, records)


def signal_columns(
    file: str, layout: Layout, indices: Sequence[int], findings: Findings
) -> list[Column]:
    """The chosen columns, if nothing about them is in doubt."""
    columns = [layout.columns[index] for index in indices]
    for column in columns:
        if column.channel.role == "time" and column.kind != "number":
            raise InputError(
                f"{column.channel.name} in {file} holds times. Choose another --column."
            )
        if column.grouping == "?":
            example = next(cell for cell in column.cells if "," in cell)
            raise InputError(
                f"In {file}, the comma in {example} may mark decimals or thousands. "
                "Say which with --decimal comma or --decimal point."
            )
    if layout.records and (rare := layout.records.occasional):
        listed = ", ".join(sorted(rare)[:12])
        findings.note(f"Only some lines have {listed}. If --column takes one, its value is held.")
    return columns


def _no_numbers(file: str, lines: Sequence[str], hints: Hints) -> NoNumbersError:
    """It quotes only a kind of line that keeps coming, since a title may name a patient."""
    kinds = Counter(re.sub(r"\d+", "0", line) for line in lines if line.strip())
    usual = (line for line in lines if kinds[re.sub(r"\d+", "0", line)] > 2)
    like = f", only lines like {example[:60]!r}" if (example := next(usual, "")) else ""
    where = f" in its first {HEAD_LINES:,} lines" if len(lines) == HEAD_LINES else ""
    if hints.pattern:
        return NoNumbersError(f"{file} has no match for --pattern{where}{like}. Check it.")
    return NoNumbersError(
        f"{file} has no numbers{where}{like}. Give a recording with one sample a line, "
        "or say with --pattern where the numbers are."
    )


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
        raise NoNumbersError(
            f"{file} has no column of numbers. Give one sample a line, or a --pattern."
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
            values = np.array(
                [parse_number(c, grouping.strip("?"), unit) for c in cells[index]], float
            )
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
    unit = (
        common_unit([unit_of(cell) for cell in cells if cell])
        if any(map(unit_of, cells[:20]))
        else ""
    )
    if index >= len(header.names):
        return "", unit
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
