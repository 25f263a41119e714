"""The device key: read from a file or the environment, never from the command line."""

import codecs
import os
from pathlib import Path

from edgelex.errors import InputError

SHORTEST_KEY = 16
LONGEST_KEY = 1024
_CURE = "Make one with: openssl rand -hex 32 > device.key"


def read_key(path: str | os.PathLike[str] | None = None) -> bytes | None:
    """The key in `path`, else in the file EDGELEX_KEY_FILE, else in EDGELEX_KEY, else None.

    White space around the key and a byte order mark are not part of it, so a file gives the
    same key whichever editor or shell saved it.
    """
    path = path or os.environ.get("EDGELEX_KEY_FILE")
    if path:
        return _checked(_read_text(path), f"the key in {path}")
    if text := os.environ.get("EDGELEX_KEY"):
        return _checked(os.fsencode(text), "the key in EDGELEX_KEY")
    return None


def _read_text(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(4 * LONGEST_KEY)
    except OSError as error:
        raise InputError(f"cannot read the key file {path}: {error.strerror}. {_CURE}") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def _checked(text: bytes, origin: str) -> bytes:
    key = text.strip()
    if not SHORTEST_KEY <= len(key) <= LONGEST_KEY:
        raise InputError(f"{origin} must have {SHORTEST_KEY} to {LONGEST_KEY} characters. {_CURE}")
    return key
