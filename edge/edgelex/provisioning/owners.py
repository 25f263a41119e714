"""Notes that say which listening monitor holds a serial port, so that a push can go through it.

They live in a folder that only this user can write to, and count only while the port is locked.
"""

import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def note_owner(port: str, address: str) -> None:
    """Best effort: without the note, a push can still name the listener itself."""
    with suppress(OSError):
        _note(port).write_text(address, encoding="utf-8")


def forget_owner(port: str) -> None:
    """Removes the note for `port`."""
    with suppress(OSError):
        _note(port).unlink()


def find_owner(port: str) -> str | None:
    """The address of the monitor that holds `port`, if it left one."""
    with suppress(OSError, ValueError):
        return _note(port).read_text(encoding="utf-8")
    return None


def _note(port: str) -> Path:
    if sys.platform == "win32":
        folder = Path(tempfile.gettempdir(), "edgelex-ports")
        name = port.upper().removeprefix("\\\\.\\")
        folder.mkdir(exist_ok=True)
    else:
        folder = Path(tempfile.gettempdir(), f"edgelex-ports-{os.getuid()}")
        name = os.path.realpath(port)
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid != os.getuid() or found.st_mode & 0o077 or not stat.S_ISDIR(found.st_mode):
            raise PermissionError(f"{folder} is not private")
    return folder / hashlib.sha256(os.fsencode(name)).hexdigest()[:32]
