"""Imports of libraries that only some jobs need."""

import importlib
from typing import Any

from edgelex.errors import InputError


def require(module: str, *, extra: str) -> Any:
    """Imports `module`, or says how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the library {module.partition('.')[0]} ({error}). "
            f'In the edgelex folder, run: pip install ".[{extra}]"'
        ) from None
