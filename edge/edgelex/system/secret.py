"""Passwords and tokens come from a file or the environment, never from the command line."""

from __future__ import annotations

import os
from pathlib import Path

from edgelex.errors import InputError
from edgelex.system.text_files import read_small_text

_MAX_BYTES = 4096


def read_secret(file: Path | None, variable: str) -> str | None:
    """The first line of `file`, else the environment's `variable`, else None."""
    if file is None:
        return os.environ.get(variable) or None
    lines = read_small_text(file, _MAX_BYTES).splitlines()
    if not lines or not lines[0]:
        raise InputError(f"{file} is empty. Put the secret on its first line.")
    return lines[0]
