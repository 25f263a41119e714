"""How the lines of a table are cut into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from edgelex.errors import InputError
from edgelex.text.numbers import is_number, unit_of, unquoted

from .roles import names_time
from .stamps import stamp_kind
from .terms import MAX_COLUMNS, Hints

SPACES = " "
WHOLE_LINE = "\n"  # One value a line: no line holds this separator.
BRACKETS = "()[]<>"
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": SPACES, "none": WHOLE_LINE}

_COMMENT = re.compile(r"\s*\"?(#(?!\"[,;\t]|[,;]\w|N/?[AV]\b|[A-Z/0]+[!?]|#+\s*$)|%|//|```)")
_REMARK = re.compile(r"(?<=\d) +# [^,;|\t]*$")
_ARROW = re.compile(r" -> ?")  # The Arduino serial monitor puts it after the time.
_TUPLE = re.compile(r"\([^,]*,.*\)|\[[^:]*\],?|<[^:<]*>")
_QUOTED = re.compile(r'"[^"]*"')
_PADDED = re.compile(r"-?\d+,0\d+")
_COMMA_NUMBER = re.compile(r"[+\-\u2212]?\d+(\.\d{3})*(,\d+)?([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+\-\u2212]?\d{1,3}(,\d{3})*(\.\d+)?")
_SPACED_THOUSANDS = re.compile(r"[+\-\u2212]?\d{1,3}([\u00a0\u202f]\d{3})*([.,]\d+)?")
_MOST = 0.9
# One fraction in ten starts with 0, so this many without one are not fractions (p < 0.002).
_ENOUGH_FRACTIONS = 60


class OneNumberOrTwoError(InputError):
    """Nothing shows whether `12,5` is one number."""


@dataclass(frozen=True)
class Dialect:
    """`split_time` is (column, cells) where an unquoted decimal comma cuts a time in two.

    `wrapper` holds the marks that enclose each whole row.
    """

    separator: str
    has_arrow: bool = False
    split_time: tuple[int, int] | None = None
    wrapper: str = ""

    def mend(self, line: str) -> str:
        """The line as it would be with nothing but separators between its cells."""
        if self.has_arrow:
            line = _ARROW.sub(self.separator, line, count=1)
        if self.wrapper:
            line = line.translate(dict.fromkeys(map(ord, self.wrapper)))
        if self.split_time:
            column, width = self.split_time
            cells = line.rstrip(", ").split(",")
            if len(cells) == width and cells[column + 1].isdigit():
                cells[column : column + 2] = [f"{cells[column]}.{cells[column + 1]}"]
                return ",".join(cells)
        return line

    def split(self, line: str) -> list[str]:
        """The cells of a mended line, up to just past the limit on columns."""
        return self._all_cells(line)[: MAX_COLUMNS + 1]

    def _all_cells(self, line: str) -> list[str]:
        if self.separator == WHOLE_LINE:
            return [line]
        if '"' in line:
            text = line.replace("\t", " ").strip() if self.separator == SPACES else line
            try:
                return next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                pass
        if self.separator == SPACES:
            return line.split()
        return line.split(self.separator)

    def cells(self, line: str) -> list[str]:
        """The bare cells of a line, without the empty ones at its end."""
        cells = [unquoted(cell) for cell in self.split(self.mend(line))]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    return line.lstrip("#%/ ") if is_comment(line) else line


def without_remark(line: str) -> str:
    """`0.5 # lead moved` is a sample."""
    return _REMARK.sub("", line) if "#" in line else line


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(stamp_kind(cell))


def find_dialect(lines: Sequence[str], file: str, hints: Hints) -> Dialect:
    """Judges by the lines that hold numbers, and by the header where they leave a doubt."""
    wrapper = _wrapper(lines)
    lines = list(map(Dialect("", wrapper=wrapper.removesuffix(">")).mend, lines))
    filled = [line.strip(" \x1a") for line in lines if line.strip(" \t,;\x1a")]
    uncommon = [line for line in filled if not is_comment(line)]
    numeric = [line for line in uncommon if re.search(r"(?<![^\W\d_])\d", line)]
    body = numeric[len(numeric) // 4 :] if len(numeric) < 800 else numeric[-600:]
    # The first lines may be titles, but one that is plainly a decimal can settle the comma.
    body += [line for line in numeric[: len(numeric) - len(body)] if _PADDED.fullmatch(line)][:1]
    has_arrow = _mostly([" ->" in line for line in body])
    if has_arrow:
        body = [_ARROW.split(line, maxsplit=1)[-1] for line in body]
    if hints.separator:
        separator = _named(hints.separator)
    elif "(" in wrapper:
        separator = next((mark for mark in ";," if any(mark in line for line in body)), SPACES)
    else:
        header = None if has_arrow else _header(filled)
        separator = _find_separator(body, header, file, hints)
    if has_arrow and separator == WHOLE_LINE:
        separator = "\t"
    return Dialect(separator, has_arrow, wrapper=wrapper)


def _wrapper(lines: Sequence[str]) -> str:
    """Python prints a row in brackets. A spreadsheet that has it in one cell quotes it."""
    rows = [line for line in lines if line]
    tuples = (_TUPLE.fullmatch(_ARROW.split(row)[-1].strip()) for row in rows[len(rows) // 2 :])
    if _mostly([match is not None for match in tuples]):
        return BRACKETS
    if len(rows) < 2 or not all(re.fullmatch(r'"[^",]*,[^"]*"', row) for row in rows):
        return ""
    is_table = names_time(rows[0].partition(",")[0]) or not all(map(is_number, rows[1:]))
    return '"' if is_table and len({row.count(",") for row in rows}) == 1 else ""


def _named(separator: str) -> str:
    if len(separator) == 1 and not separator.isalnum() and separator not in '"\r':
        return separator
    if separator not in SEPARATORS:
        raise InputError(
            f"{separator!r} is not a separator. Use {', '.join(SEPARATORS)} or a mark."
        )
    return SEPARATORS[separator]


def _header(lines: Sequence[str]) -> str | None:
    """The line of words above the first line of numbers."""
    for above, line in pairwise(lines):
        if re.match(r"[+\-\u2212]?\d", line) and re.search(r"[^\W\d_eE]", above):
            return None if is_comment(above) else above
    return None


def _find_separator(body: list[str], header: str | None, file: str, hints: Hints) -> str:
    bare = [_QUOTED.sub("q", line) for line in body]
    for mark in ";\t|":
        if sum(mark in line for line in bare) > len(bare) / 2:
            # Tabs that only pad, or that follow a comma, separate nothing.
            pads = _mostly([bool(re.search(r",\t|\t\t\S.*\t\t|^\t+[^\t]+$", x)) for x in bare])
            if mark != "\t" or not pads or hints.decimal == "comma":
                return mark
    if _mostly([bool(_SPACED_THOUSANDS.fullmatch(line)) for line in bare]) and any(
        not line.isascii() and len(line.split()) > 1 for line in bare
    ):
        return WHOLE_LINE
    spaced = sum(len(line.split()) > 1 for line in bare) > len(bare) / 2
    with_comma = [line for line in bare if "," in line]
    if not with_comma:
        if spaced and _mostly([bool(unit_of(line)) for line in bare]):
            return WHOLE_LINE
        return SPACES if spaced else WHOLE_LINE
    if spaced and _mostly([_has_spaced_commas(line) for line in bare]):
        return SPACES
    if _is_one_number_a_line(bare, header, file, hints):
        return WHOLE_LINE
    if len(with_comma) > len(bare) / 2 or (header and "," in header):
        return ","
    return SPACES if spaced else WHOLE_LINE


def _has_spaced_commas(line: str) -> bool:
    cells = line.split()
    return all(_COMMA_NUMBER.fullmatch(c) or c.isalpha() or stamp_kind(c) for c in cells) and bool(
        _COMMA_NUMBER.fullmatch(cells[-1])
    )


def _is_one_number_a_line(lines: list[str], header: str | None, file: str, hints: Hints) -> bool:
    """Whether `12,5` and `1,234` are single numbers, rather than two columns."""
    as_decimal = _mostly([bool(_COMMA_NUMBER.fullmatch(line)) for line in lines])
    as_thousands = _mostly([bool(_THOUSANDS.fullmatch(line)) for line in lines])
    pairs = [line.split(",")[:2] for line in lines if "," in line]
    if not (as_decimal or as_thousands):
        return False
    if hints.decimal == "comma":
        return as_decimal
    if header is not None and len(Dialect(",").cells(header)) > 1:
        return False
    padded = any(re.match(r"0\d", after) or before == "-0" for before, after in pairs)
    if header is not None or padded or len(pairs) < _MOST * len(lines):
        return True
    if not as_decimal or hints.decimal == "point":
        return False
    firsts = [before for before, _ in pairs]
    counts = all(x.isdecimal() for x in firsts) and all(
        int(a) < int(b) for a, b in pairwise(firsts)
    )
    if counts or sum(len(after) > 1 for _, after in pairs) >= _ENOUGH_FRACTIONS:
        return False
    raise OneNumberOrTwoError(
        f"In {file}, a line such as {','.join(pairs[0])[:30]} may be one number or two. "
        "Say which with --decimal comma or --separator comma."
    )


def with_split_time(dialect: Dialect, rows: Sequence[list[str]], named: int | None) -> Dialect:
    """Notices a time such as 12:00:01,250 or 0,004 that the separator has cut in two.

    `named` is the number of names in the header, if there is one.
    """
    if dialect.separator != "," or len(rows) < 3:
        return dialect
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width < 3 or (named is not None and named != width - 1):
        return dialect
    full = [row for row in rows if len(row) == width]
    for column in range(width - 1):
        parts = [(row[column], row[column + 1]) for row in full]
        if not _mostly([after.isdecimal() and _can_take_fraction(x) for x, after in parts]):
            continue
        # Within one second, the fractions of a time rise.
        within = [(a[1], b[1]) for a, b in pairwise(parts) if a[0] == b[0]]
        rising = _mostly([f".{a}".rstrip("0") <= f".{b}".rstrip("0") for a, b in within])
        moving = sum(a != b for a, b in within) > len(within) / 4
        padded = any(re.match(r"0\d", after) for _, after in parts)
        clocked = named is not None and ":" in parts[0][0] and {len(x) for _, x in parts} <= {3, 6}
        if clocked or (rising and moving and (named is not None or padded)):
            return replace(dialect, split_time=(column, width))
    return dialect


def _can_take_fraction(cell: str) -> bool:
    return cell.isdecimal() or re.search(r":\d\d$", cell) is not None


def _mostly(answers: Sequence[bool]) -> bool:
    return bool(answers) and sum(answers) >= _MOST * len(answers)
