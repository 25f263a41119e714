"""`--on-alarm`: a command for each raising and clearing, one at a time and in order."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass

from edgelex.errors import InputError
from edgelex.sinks.base import Chunk, Sink
from edgelex.store.journal import utc_stamp
from edgelex.text.wording import duration

log = logging.getLogger(__name__)

_CROWDED = 16
_CAPACITY = 100
_SECRETS = ("EDGELEX_MQTT_PASSWORD", "EDGELEX_WEB_TOKEN", "NOTIFY_SOCKET")


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    timeout_s: float

    def check(self) -> None:
        if not shutil.which(self.words[0]):
            raise InputError(
                f"--on-alarm cannot run {self.words[0]!r:.80}. Name an executable file, or a "
                "program on the PATH. No shell is used: for one, write sh -c '...'."
            )


class AlarmCommand(Sink):
    """A reload sets `command`, and what is queued still runs as it was given.

    When the queue is full the oldest go, so that the last word on each condition is the true one.
    """

    name = "on-alarm"

    def __init__(self) -> None:
        self.command: Command | None = None
        self._queue: deque[tuple[Command, bytes]] = deque()
        self._changed = threading.Condition()
        self._process: subprocess.Popen[bytes] | None = None
        self._moved_s = time.monotonic()
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def publish(self, chunk: Chunk) -> None:
        if not (chunk.alarms and self.command):
            return
        added = {"source": chunk.feed.name, "at": utc_stamp(time.time())}
        lines = [json.dumps(e.to_dict() | added) + "\n" for e in chunk.events if e.type == "alarm"]
        with self._changed:
            # Room is made first, so that a replay, which waits for us, loses none of a chunk's.
            excess = max(len(self._queue) + 1 - _CAPACITY, 0)
            for _ in range(excess):
                self._queue.popleft()
            self.lost += excess
            self._queue.extend((self.command, line.encode()) for line in lines)
            self._changed.notify()
        if excess:
            self._fail("The --on-alarm command is not keeping up, and misses the oldest alarms")

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def crowded_s(self) -> float | None:
        return time.monotonic() - self._moved_s if len(self._queue) >= _CROWDED else None

    def close(self, patience_s: float) -> None:
        """`patience_s` is for the whole queue, as each command could take nearly that long."""
        deadline_s = time.monotonic() + patience_s
        with self._changed:
            self._closing = True
            self._changed.notify()
        try:
            while self._thread.is_alive() and time.monotonic() < deadline_s:
                self._thread.join(0.05)
        finally:
            with self._changed:
                self.lost += len(self._queue)
                self._queue.clear()
                if self._process:
                    self.lost += 1
                    _kill(self._process)
            self._thread.join(1.0)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closing)
                if not self._queue:
                    return
                command, line = self._queue.popleft()
                process = self._process = self._start(command)
            self._moved_s = time.monotonic()
            if process:
                self._await(process, line, command.timeout_s)

    def _start(self, command: Command) -> subprocess.Popen[bytes] | None:
        """Its output joins our messages, and never the events."""
        environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
        try:
            return subprocess.Popen(
                command.words,
                stdin=subprocess.PIPE,
                stdout=2,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            self.lost += 1
            self._fail(f"The --on-alarm command cannot be run: {error.strerror}")
            return None

    def _await(self, process: subprocess.Popen[bytes], line: bytes, timeout_s: float) -> None:
        try:
            process.communicate(line, timeout_s)
            failure = f"ended with status {process.returncode}" if process.returncode else None
        except subprocess.TimeoutExpired:
            _kill(process)
            process.communicate()
            failure = f"was killed after {duration(timeout_s)}; see --on-alarm-timeout"
        with self._changed:
            self._process = None
        if failure:
            self._fail(f"The --on-alarm command {failure}")
        elif len(self._queue) < _CROWDED:
            self._recover("The --on-alarm command works again.")


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With all that it has started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
