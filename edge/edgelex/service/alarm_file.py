"""A live source's board of alarms, kept in the `--state` folder across restarts."""

from __future__ import annotations

import contextlib
import json
import logging
import threading
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from edgelex.alarm_board import AlarmBoard, ShownAlarm
from edgelex.conditions import CONDITIONS
from edgelex.service.checkpoints import file_stem
from edgelex.system.atomic import write_atomically
from edgelex.system.text_files import read_small_text

log = logging.getLogger(__name__)

_VERSION = 1
_MAX_BYTES = 1 << 20
_MAX_SECONDS = 1e11  # Any time up to this is a date.


@dataclass(frozen=True)
class Memory:
    """What a board holds."""

    alarms: tuple[ShownAlarm, ...] = ()
    silenced_until: float | None = None
    silenced_from: str | None = None

    @classmethod
    def of(cls, board: AlarmBoard) -> Self:
        until = board.silenced_until
        return cls(board.shown(), until, board.silenced_from if until else None)


class AlarmFile:
    """`NAME.alarms.json`. It is written on a thread, as soon as the board has changed."""

    def __init__(self, folder: Path, name: str) -> None:
        self._path = folder / f"{file_stem(name)}.alarms.json"
        for leftover in folder.glob(f".{self._path.name}.*.partial"):
            leftover.unlink(missing_ok=True)
        self.saved = self._read()
        self._writer: threading.Thread | None = None
        self._failing = False

    def keep(self, board: AlarmBoard) -> None:
        """Starts a write if one is due and the last has ended."""
        if not (self._writer and self._writer.is_alive()) and Memory.of(board) != self.saved:
            self._writer = threading.Thread(target=self._write, args=[board])
            self._writer.start()

    def settle(self, board: AlarmBoard) -> None:
        """Returns once the file is up to date, or has failed."""
        if self._writer:
            self._writer.join()
        self._write(board)

    def _write(self, board: AlarmBoard) -> None:
        try:
            while (memory := Memory.of(board)) != self.saved:
                text = json.dumps({"version": _VERSION, **asdict(memory)}, indent=1)
                write_atomically(self._path, f"{text}\n".encode())
                self.saved, self._failing = memory, False
        except OSError as error:
            if not self._failing:
                log.warning(f"Cannot write {self._path}: {error.strerror}. Monitoring goes on.")
            self._failing = True

    def _read(self) -> Memory:
        try:
            return _memory(json.loads(read_small_text(self._path, _MAX_BYTES)))
        except FileNotFoundError:
            return Memory()
        except (ValueError, TypeError, LookupError, RecursionError):
            aside = self._path.with_name(f"{self._path.name}.damaged")
            with contextlib.suppress(OSError):
                self._path.replace(aside)
            log.warning(
                f"{self._path} is damaged or of another version. It is set aside as "
                f"{aside.name}, and an alarm that still holds may be raised again."
            )
            return Memory()


def _memory(document: Any) -> Memory:
    if document["version"] != _VERSION:
        raise ValueError
    until, origin = document["silenced_until"], document["silenced_from"]
    _check(times=[until], texts=[origin])
    return Memory(tuple(map(_alarm, document["alarms"])), until, origin)


def _alarm(fields: Any) -> ShownAlarm:
    names = {key: tuple(fields[key]) for key in ("channels", "reasons")}
    priority = CONDITIONS[fields["condition"]].priority
    alarm = ShownAlarm(**fields | names | {"priority": priority})
    _check(
        times=[alarm.began_at + 0, alarm.ended_at, alarm.acknowledged_at, alarm.lasted_s],
        texts=["".join([alarm.id, *alarm.channels, *alarm.reasons]), alarm.acknowledged_from],
    )
    if not (type(alarm.active) is bool and type(alarm.count) is int and 0 < alarm.count < 2**53):
        raise ValueError
    return alarm


def _check(times: list[Any], texts: list[Any]) -> None:
    """Each may also be None."""
    if not all(t is None or 0 <= t <= _MAX_SECONDS for t in times):
        raise ValueError
    if not all(isinstance(text, str | None) for text in texts):
        raise ValueError
