"""Readers of one setting, whether from the command line or from TOML.

Each returns the value, or raises ValueError with a description of what it expected.
"""

from __future__ import annotations

import contextlib
import math
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from edgelex.text.quantities import parse_number, parse_size, parse_time

_MAX_TEXT = 4096


def text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("text in quotes")
    if not 0 < len(str(value)) <= _MAX_TEXT or "\0" in str(value):
        raise ValueError(f"text of 1 to {_MAX_TEXT} characters")
    return str(value)


def path(value: object) -> Path:
    if re.search("[\a\b\t\n\f\r]", text(value)):
        raise ValueError("a path; put one with backslashes in 'single quotes'")
    try:
        return Path(text(value)).expanduser()
    except RuntimeError:
        return Path(text(value))


def switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def one_of(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return str(value).lower()

    return read


def rate(value: object) -> float | str:
    if str(value).lower() == "auto":
        return "auto"
    with contextlib.suppress(ValueError):
        if 1e-9 <= (rate_hz := float(str(value).lower().removesuffix("hz"))) <= 1e9:
            return rate_hz
    raise ValueError("the samples a second, such as 250, or auto")


def number(value: object) -> float:
    with contextlib.suppress(ValueError):
        if not math.isnan(amount := float(str(value).replace("\N{MINUS SIGN}", "-"))):
            return amount
    raise ValueError("a number, with a point for any decimals")


def command(value: object) -> tuple[str, ...]:
    """Its words: a list of them, or one text that is split as a shell would, and no more."""
    with contextlib.suppress(ValueError):
        if not isinstance(value, list):
            lexer = shlex.shlex(text(value), posix=True)
            lexer.whitespace_split, lexer.commenters = True, ""
            lexer.escape = "" if sys.platform == "win32" else lexer.escape
            value = list(lexer)
        if value and value[0]:
            return tuple(word if word == "" else text(word) for word in value)
    raise ValueError("a program and its arguments, with every quote closed")


def baud(value: object) -> int:
    return int(_within(parse_number(value), 50, 10**8, "a baud rate such as 9600"))


def store_size(value: object) -> int:
    size = parse_size(value, bare_k=1024)
    return int(_within(size, 10**6, 2**44, "a size of 1MB or more, such as 256MiB"))


def days(value: object) -> float:
    return _within(parse_time(value, "d"), 1e-6, 36500, "a number of days, such as 30")


def seconds(value: object) -> float:
    what = "a time of 0.1s or more, such as 90s or 5min"
    return _within(parse_time(value), 0.1, sys.float_info.max, what)


def _within(amount: float | None, least: float, most: float, what: str) -> float:
    if amount is None or not least <= amount <= most:
        raise ValueError(what)
    return amount
