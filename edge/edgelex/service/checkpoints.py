"""What a feed has learned, kept in the `--state` folder across restarts."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import re
import struct
import threading
import time
import zlib
from pathlib import Path

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.system.atomic import write_atomically
from edgelex.system.lock import FileLock

log = logging.getLogger(__name__)

# Magic, version, the lowest term number that a restart may give, the model's id. The core's
# checkpoint follows, then a CRC-32 of everything before it.
_HEADER = struct.Struct("<4sII8s")
_MAGIC, _VERSION = b"ELXS", 1
_MAX_BYTES = 256 << 20
# Terms born after the last checkpoint die with a crash, but their numbers have been seen.
_TERM_RESERVE = 1000


def file_stem(name: str) -> str:
    """A source's name as a file's. Names that differ stay different."""
    if re.fullmatch(r"\w[\w.-]{0,79}", name, re.ASCII):
        return name
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)[:60]
    return f"{plain}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def check_free(folder: Path, name: str) -> None:
    """Raises InputError if another monitor keeps checkpoints of that name there."""
    folder.mkdir(parents=True, exist_ok=True)
    FileLock(folder / f"{file_stem(name)}.checkpoint").release()


class Checkpoints:
    """`NAME.checkpoint`, and `NAME.learned.elx` if the feed made its own model.

    Files are written on a thread, so the loop pays only for a copy of the monitor's state.
    """

    def __init__(self, folder: Path, name: str, every_s: float) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{file_stem(name)}.checkpoint"
        self._model_path = folder / f"{file_stem(name)}.learned.elx"
        self._lock = FileLock(self._path)
        for leftover in folder.glob(f".{file_stem(name)}.checkpoint.*.partial"):
            leftover.unlink(missing_ok=True)
        self._every_s, self._due_s = every_s, 0.0
        self._unwritten: dict[Path, bytes] = {}
        self._writer: threading.Thread | None = None
        self._failing = False
        self.first_term, self._model_id, self._saved = self._read()

    def learned_model(self) -> Model | None:
        try:
            return Model.load(self._model_path)
        except FileNotFoundError:
            return None
        except InputError:
            self._set_aside(self._model_path, "is damaged", "damaged")
            return None

    def keep_learned(self, model: Model) -> None:
        if self._model_path.exists():
            self._set_aside(self._model_path, "does not fit this stream", "old")
        self._unwritten[self._model_path] = model.to_bytes()

    def restore(self, monitor: Monitor) -> None:
        """Gives a new monitor what the last process had learned with the same model."""
        saved, self._saved = self._saved, b""
        self._due_s = 0.0
        if saved and self._model_id != monitor.model.id:
            self._set_aside(self._path, "belongs to another model", "old")
        elif saved:
            try:
                monitor.restore(saved)
                log.info(f"Took up what was learned from {self._path}.")
            except InputError:
                self._set_aside(self._path, "does not fit this monitor", "old")

    def tend(self, monitor: Monitor) -> None:
        """Starts a write if one is due and the last has ended."""
        short_of_terms = monitor.next_term > self.first_term - _TERM_RESERVE // 2
        if (short_of_terms or time.monotonic() >= self._due_s) and not self._busy():
            self._due_s = time.monotonic() + self._every_s
            self._start_writing(monitor, _TERM_RESERVE)

    def close(self, monitor: Monitor | None) -> None:
        if self._writer:
            self._writer.join()
        if monitor:
            self._start_writing(monitor, 0).join()
        self._lock.release()

    def _busy(self) -> bool:
        return bool(self._writer and self._writer.is_alive())

    def _start_writing(self, monitor: Monitor, reserve: int) -> threading.Thread:
        self.first_term = monitor.next_term + reserve
        header = _HEADER.pack(_MAGIC, _VERSION, self.first_term, monitor.model.id.encode())
        body = header + monitor.checkpoint()
        self._unwritten[self._path] = body + struct.pack("<I", zlib.crc32(body))
        self._writer = threading.Thread(target=self._write)
        self._writer.start()
        return self._writer

    def _write(self) -> None:
        try:
            for path in list(self._unwritten):
                write_atomically(path, self._unwritten[path])
                del self._unwritten[path]
        except OSError as error:
            if not self._failing:
                log.warning(f"Cannot write {error.filename}: {error.strerror}. Monitoring goes on.")
            self._failing = True
        else:
            if self._failing:
                log.info(f"Writing {self._path} again.")
            self._failing = False

    def _read(self) -> tuple[int, str, bytes]:
        try:
            with self._path.open("rb") as file:
                data = file.read(_MAX_BYTES)
        except FileNotFoundError:
            return 0, "", b""
        body, checksum = data[:-4], int.from_bytes(data[-4:], "little")
        if len(body) < _HEADER.size or zlib.crc32(body) != checksum:
            self._set_aside(self._path, "is damaged", "damaged")
            return 0, "", b""
        magic, version, first_term, model_id = _HEADER.unpack_from(body)
        if (magic, version) != (_MAGIC, _VERSION) or first_term > 2**31:
            self._set_aside(self._path, "is of another version", "old")
            return 0, "", b""
        return first_term, model_id.decode(errors="replace"), body[_HEADER.size :]

    def _set_aside(self, path: Path, why: str, suffix: str) -> None:
        aside = path.with_name(f"{path.name}.{suffix}")
        with contextlib.suppress(OSError):
            path.replace(aside)
        log.warning(f"{path} {why}. It is set aside as {aside.name}, and learning starts afresh.")
