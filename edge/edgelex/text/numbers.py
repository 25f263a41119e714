"""Numbers as they are spelled in a cell."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from edgelex.text.units import UNIT, powers_between

FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "anomaly": 1.0, "normal": 0.0}

_MISSING = re.compile(
    r"|[-?.!*]+|n/?a|n\.a\.|<na>|nat|null|none|nil|missing|err|error|ovf|\\n|-?nan\(\w*\)"
    r"|unavailable|unknown"
    r"|#(n/a|n/?v|[a-z/0]+[!?]|#+)|-?1\.#\w+|[\u2013\u2014]|-?\u221e",
    re.IGNORECASE,
)
# A number and its unit (`0.5 mV`).
_DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-]?)(?P<digits>[.,]?\d[\d.,']{0,400}|\d{1,3}(?: \d{3})+(?:[.,]\d+)?)"
    r"(?P<exponent>[eEdD][+-]?\d{1,9})?(?P<close>(?(open)\)|-?))"
    rf" ?(?P<unit>{UNIT})?"
)
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}


def unquoted(cell: str) -> str:
    return cell.strip(" \t\"'\x1a\u00a0")


def parse_number(cell: str, grouping: str = "", unit: str = "") -> float | None:
    """The value of a cell: NaN if it marks a missing value, None if it is not a number.

    `grouping` is the mark between thousands, if any. Any other point or comma is decimal.
    A value in another multiple of `unit` is converted.
    """
    if (grouping != "." or "." not in cell) and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    match = _dressed(cell)
    if not match:
        return _float(unquoted(cell)) if unquoted(cell).lstrip("+-").isalpha() else None
    digits = match["digits"].replace(" ", "").replace("'", "")
    mark = grouping or _grouping_shown(digits)
    if mark and _GROUPED[mark].fullmatch(digits):
        digits = digits.replace(mark, "")
    power = powers_between(match["unit"] or "", unit) or 0
    value = _float(f"{digits.replace(',', '.')}e{int((match['exponent'] or 'e0')[1:]) + power}")
    return -value if value is not None and (match["sign"] == "-" or match["close"]) else value


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(unquoted(cell)) is not None or cell.lower() == "nan"


def parse_flag(cell: str) -> float:
    return FLAGS.get(unquoted(cell).lower(), math.nan)


def is_number(cell: str) -> bool:
    """Whether a cell holds a value, rather than text or the mark of a missing one."""
    value = parse_number(cell)
    return value is not None and not math.isnan(value)


def unit_of(cell: str) -> str:
    match = _dressed(cell)
    return (match["unit"] or "") if match else ""


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that a column shows: "." or ",", "?" if only `1,234` does, else ""."""
    votes = {".": 0, ",": 0}
    doubtful: list[str] = []
    hundreds = set()
    for match in filter(None, map(_dressed, cells)):
        digits = match["digits"]
        mark = next((mark for mark in ".," if mark in digits), "")
        if shown := _grouping_shown(digits):
            votes["," if shown == "." else "."] += 1
        elif mark and _GROUPED[mark].fullmatch(digits) and not match["exponent"]:
            doubtful.append(digits)
        elif mark:
            votes[mark] += 1
        elif len(digits) == 3:
            hundreds.add(digits)
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    has_commas = any("," in digits for digits in doubtful)
    # Beside 953 and 987, a value of 1,012 is a thousand and twelve; beside 500, 500.125 is not.
    lengths = {len(digits) for digits in doubtful}
    if len(hundreds) > 3 and len("1,012") in lengths and len("500.125") not in lengths:
        return "." if has_commas else ","
    return "?" if has_commas else ""


def _dressed(cell: str) -> re.Match[str] | None:
    text = unquoted(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    return _DRESSED.fullmatch(text)


def _grouping_shown(digits: str) -> str:
    """The mark that can only be between thousands, as in 1,234.5 and 1.234.567."""
    if digits.count(",") + digits.count(".") < 2:
        return ""
    return next((mark for mark, grouped in _GROUPED.items() if grouped.fullmatch(digits)), "")


def _float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
