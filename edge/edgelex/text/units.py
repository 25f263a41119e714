"""Units as they are written beside a number."""

from __future__ import annotations

import re

_POWERS = {"n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "c": -2, "h": 2, "k": 3, "M": 6}
_BASE = "VAr?|var|V|Ah?|Wh?|s|S|g|m|Hz|Pa|bar|N|[lL]|J|[oO]hms?|\u03a9"
_PREFIXED = re.compile(rf"([{''.join(_POWERS)}]?)({_BASE})")
UNIT = (
    rf"(?:[{''.join(_POWERS)}]?(?:{_BASE})|rad|deg|\u00b0)"
    r"(?:/(?:s|min|h|m)(?:\^?[23\u00b2\u00b3])?)?"
    r"|% ?(?:R?H|rH)?|(?:\u00b0|deg|\*) ?[CF]|[CFK]"
    r"|mmHg|bpm|BPM|rpm|RPM|pp[mb]|lu?x|dB[Am]?|psi|[um]T"
)


def powers_between(unit: str, wanted: str) -> int | None:
    """The power of ten that turns kW into W. None unless the two differ in their prefix alone."""
    if unit == wanted or not (unit and wanted):
        return 0
    ours, theirs = _PREFIXED.fullmatch(unit), _PREFIXED.fullmatch(wanted)
    if not (ours and theirs and ours[2] == theirs[2]):
        return None
    return _POWERS.get(ours[1], 0) - _POWERS.get(theirs[1], 0)


def common_unit(units: list[str]) -> str:
    """The commonest of a column's units, without its prefix if any cell has none."""
    usual = max(dict.fromkeys(units), key=units.count, default="")
    prefixed = _PREFIXED.fullmatch(usual)
    return prefixed[2] if prefixed and prefixed[2] in units else usual
