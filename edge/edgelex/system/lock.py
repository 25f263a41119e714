"""Keeps two monitors from writing one store or one checkpoint."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from pathlib import Path

from edgelex.errors import InputError


class FileLock:
    """Holds `PATH.lock`. The system lets go of it when the process dies, however it dies."""

    def __init__(self, path: Path) -> None:
        self._path = Path(f"{os.path.realpath(path)}.lock")
        self._descriptor: int | None = None
        try:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            if error.errno == errno.ENOSPC:
                return  # Monitoring matters more than the lock.
            raise OSError(error.errno, error.strerror, str(path)) from None
        try:
            _lock(descriptor)
        except OSError:
            os.close(descriptor)
            raise InputError(
                f"Another monitor is using {path}. Stop it, or name another."
            ) from None
        self._descriptor = descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                self._path.unlink()
            os.close(self._descriptor)
            self._descriptor = None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
