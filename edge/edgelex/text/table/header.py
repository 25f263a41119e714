"""Finds where a table's samples start, and the names and units above them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edgelex.text.numbers import is_number, parse_number
from edgelex.text.quantities import SECONDS_IN

from .dialect import BRACKETS, SPACES, Dialect, is_comment, is_value, uncommented
from .roles import names_time
from .stamps import stamp_kind
from .terms import clean_name

_UNIT = re.compile(
    r"[nu\u03bcmkM]?(v|a|w|wh|s|g|m|hz|pa|bar|ohms?|n|l)|mmhg|cmh2o|bpm|rpm|nu|nd|adu|a\.?u\.?|%|-+|"
    r"|\u00b0 ?[cf]?|deg ?[cf]?|m/s\S*|counts?|(milli|micro)?volts?|hh:mm.*|yyyy.*|[\d.]+ sec",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?\S)[ _]*[(\[]([^()\[\]]*)[)\]]")
_AFTER_COMMA = re.compile(r"([^,]+), ([^,()]*?)(?: \(.*)?")  # Temp, °C (serial number)
_SUFFIXED = re.compile(r"(.*\S)[_ /]((?i:mv|uv|\u00b5v|\u03bcv|mmhg|kwh?))")
_SETTING = re.compile(r"name|patient|subject|device|date|unit|lead", re.IGNORECASE)
_LONE_QUOTED = re.compile(r'"([^"]|"")+"')
_CONFIRMING_ROWS = 4


@dataclass(frozen=True)
class Header:
    """`first_row` is the index of the first line of samples. `names` is empty if it has none."""

    first_row: int
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


def body_shape(rows: Sequence[list[str]]) -> tuple[int, list[int]]:
    """The usual number of cells in a row of samples, and the columns that usually hold values."""
    valued = [(row, [is_value(cell) for cell in row]) for row in rows[-200:] if row]
    valued = [pair for pair in valued if any(pair[1])]
    if not valued:  # A recording may start with a long run of NaN.
        valued = [(row, [_is_nan(cell) for cell in row]) for row in rows[-200:] if row]
        valued = [pair for pair in valued if all(pair[1])]
    valued = valued[len(valued) // 4 :]
    if not valued:
        return 0, []
    width = Counter(len(row) for row, _ in reversed(valued)).most_common(1)[0][0]
    counts = Counter(i for _, flags in valued for i, flag in enumerate(flags[:width]) if flag)
    return width, [i for i in range(width) if counts[i] >= max(counts.values(), default=1) / 2]


def find_header(lines: Sequence[str], rows: Sequence[list[str]], dialect: Dialect) -> Header | None:
    """Returns None if no line holds samples. `rows` are the cells of `lines`, if not comments."""
    width, valued = body_shape(rows)
    if dialect.has_arrow:  # The serial monitor puts a time before every line, even a greeting.
        valued = valued[1:]
    filled = [number for number, row in enumerate(rows) if row]

    def fits(number: int) -> bool:
        cells = [rows[number][i] for i in valued if i < len(rows[number])]
        return any(is_value(c) or _is_nan(c) for c in cells) and all(map(_is_readable, cells))

    def starts(at: int) -> bool:
        """A year in a title fits too, but a header follows it."""
        following = [rows[number] for number in filled[at + 1 : at + _CONFIRMING_ROWS]]
        alone = len(rows[filled[at]]) < width or (width == 1 and stamp_kind(rows[filled[at]][0]))
        return not (alone and any(_is_wordy(row, valued) for row in following))

    first = next((n for at, n in enumerate(filled) if fits(n) and starts(at)), None)
    if first is None:
        return None
    below = [rows[number] for number in filled if number > first]
    if below and first == filled[0] and _is_default_header(rows[first], below):
        return Header(first + 1)
    return _header_above(lines, rows, dialect, first, (width, valued))


def _header_above(
    lines: Sequence[str],
    rows: Sequence[list[str]],
    dialect: Dialect,
    first: int,
    shape: tuple[int, list[int]],
) -> Header:
    width, valued = shape
    start = first
    units: list[str] = []
    damaged = False
    for number, cells in _lines_above(lines, dialect, first, width):
        if not units and _is_units(cells) and _has_names_above(rows, number, width):
            units = [cell.strip("()[]") for cell in cells]
        elif not units and all(map(_is_readable, cells)) and not any(map(is_value, cells)):
            start = first = number  # A row of missing values.
        elif not damaged and not units and _is_damaged_row(cells, width):
            start, damaged = number, True
            if width == 1 or sum(map(is_value, cells)) > width / 2:
                first = number  # Else it may be a setting, unless a header stands above it.
        elif _is_wordy(cells, valued) and (
            _names_columns(cells, width, rows[number + 1])
            or (width == 1 and rows[number + 1] and _LONE_QUOTED.fullmatch(lines[number].strip()))
        ):
            return _named(start, cells, units)
        else:
            break
    return Header(first)


def _lines_above(
    lines: Sequence[str], dialect: Dialect, first: int, width: int
) -> Iterator[tuple[int, list[str]]]:
    """The cells of the lines above `first`, nearest first, without remarks and rules."""
    for number in reversed(range(first)):
        line = lines[number].strip()
        cells = _heading_cells(uncommented(lines[number]), dialect, width)
        if width == 1 and line == '""':
            if not number or " " not in name_and_unit(lines[number - 1])[0]:  # Not under a title.
                yield number, [""]
        elif cells and not re.fullmatch(r"[\s|+:=-]{3,}|`+\w*|sep=.", line):
            if is_comment(line) and not _is_commented_header(cells, width):
                continue
            yield number, cells


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(is_value(cell) or (names_time(cell) and not _is_unit(cell)) for cell in filled):
        return False
    return sum(map(_is_unit, filled)) >= len(filled) / 2 > 0


def _is_damaged_row(cells: Sequence[str], width: int) -> bool:
    if width == 1:
        return re.fullmatch(r"\w+ -?\d+[.,]\d+", cells[0]) is not None and cells[0].islower()
    return len(cells) == width and any(map(is_value, cells)) and not _numbers_channels(cells)


def _named(first_row: int, cells: Sequence[str], units: Sequence[str]) -> Header:
    pairs = [name_and_unit(cell) for cell in cells]
    given = [clean_name(unit).strip("-") for unit in units] + [""] * len(cells)
    return Header(
        first_row,
        tuple(name for name, _ in pairs),
        tuple(unit or below for (_, unit), below in zip(pairs, given, strict=False)),
    )


def name_and_unit(heading: str) -> tuple[str, str]:
    """`ecg [uV]` and `ecg_uV` are the column ecg, in uV."""
    wide = {0xFF08: "(", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"}
    text = clean_name(heading).translate(wide)
    if (listed := _AFTER_COMMA.fullmatch(text)) and listed[2] and _is_unit(listed[2]):
        return listed[1], listed[2]
    match = _BRACKETED.fullmatch(text)
    if match and not _is_unit(match[2]) and (len(match[2]) > 6 or re.search(r"\d", match[2])):
        return text, ""
    match = match or _SUFFIXED.fullmatch(text)
    return (match[1], match[2].strip()) if match else (text, "")


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    plain = Dialect(dialect.separator, dialect.has_arrow, wrapper=dialect.wrapper.strip(BRACKETS))
    cells = plain.cells(line)
    if dialect.has_arrow:
        return ["time", *cells[1:]] if len(cells) == width > 2 else []
    if dialect.separator == SPACES and len(cells) != width:
        for pattern in (r"\s{2,}|\t", r"\s+(?![\s(\[])", r"\s*,\s*"):
            if len(parts := re.split(pattern, line.strip())) == width:
                return [part.strip("'\"") for part in parts]
        if len(cells) > width and not any(map(is_value, cells[:width])):
            return [line.strip()]  # A sentence.
    return cells


def _is_nan(cell: str) -> bool:
    return cell.lower() in ("nan", "na")


def _is_readable(cell: str) -> bool:
    return parse_number(cell) is not None or bool(stamp_kind(cell))


def _is_unit(cell: str) -> bool:
    text = unicodedata.normalize("NFKC", cell).strip("()[] ")
    return _UNIT.fullmatch(text) is not None or text.lower() in SECONDS_IN.keys() - {"hr"}


def _is_wordy(cells: Sequence[str], valued: Sequence[int]) -> bool:
    words = [not _is_readable(cells[i]) for i in valued if i < len(cells) and cells[i]]
    return (bool(words) and all(words)) or _numbers_channels(cells)


def _numbers_channels(cells: Sequence[str]) -> bool:
    """`time,0,1,2` or `time,1,2`."""
    rest = list(cells[1:])
    counted = any(rest == [str(i + base) for i in range(len(rest))] for base in (0, 1))
    return bool(rest) and counted and cells[0].isalpha()


def _has_names_above(rows: Sequence[list[str]], number: int, width: int) -> bool:
    return (
        number > 0 and len(rows[number - 1]) >= width and not any(map(is_value, rows[number - 1]))
    )


def _names_columns(cells: Sequence[str], width: int, next_row: Sequence[str]) -> bool:
    if len(cells) > 1:
        is_setting = width == 1 and _SETTING.match(cells[0]) is not None
        return len(cells) == width or (bool(next_row) and not is_setting)
    if width > 1:
        return bool(next_row) and " " not in cells[0]
    is_setting = re.search(r"[:=,;]", name_and_unit(cells[0])[0]) is not None
    return not is_setting and (bool(next_row) or " " not in name_and_unit(cells[0])[0])


def _is_commented_header(cells: Sequence[str], width: int) -> bool:
    """numpy.savetxt and gnuplot put the header in a comment."""
    if len(cells) != width or any(is_number(cell) or re.search("[:=]", cell) for cell in cells):
        return False
    return width > 1 or " " not in name_and_unit(cells[0])[0]


def _is_default_header(cells: list[str], below: Sequence[list[str]]) -> bool:
    """pandas heads columns that have no names with 0, 1, 2, and its index with nothing."""
    numbered = cells[1:] if not cells[0] else cells
    if numbered != [str(i) for i in range(len(numbered))]:
        return False
    if not cells[0]:
        return all(row[0] for row in below[:3])
    if len(cells) > 1:
        return all("." in cell for row in below[:3] for cell in row)
    # A lone 0 is a sample, unless the others show that a whole number would be spelled 0.0.
    spelled = [row[0] for row in below if is_number(row[0])]
    shortest = all(re.search(r"\.(0|\d*[1-9])$|e", cell) for cell in spelled)
    return shortest and any(cell.endswith(".0") for cell in spelled)
