"""Reads a small text file, in whatever way an editor saved it."""

from __future__ import annotations

import codecs
from pathlib import Path

from edgelex.errors import InputError


def read_small_text(path: Path, max_bytes: int) -> str:
    """UTF-8, UTF-16 or Windows-1252, with any line ends turned into newlines."""
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes:,} bytes. Is it the right file?")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # A code page hardly ever spells valid UTF-8, so any of that means a stray byte in UTF-8.
        stray = not data.decode(encoding, "ignore").isascii()
        text = data.decode(encoding if stray else "cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
