"""Standard input or a named pipe as a source."""

from __future__ import annotations

import select
import sys
import time
from collections.abc import Callable
from io import FileIO
from pathlib import Path

from edgelex.sources.base import Source
from edgelex.sources.decoder import Decoder
from edgelex.sources.inbox import Inbox, Mark
from edgelex.sources.live import LineOptions, LiveSource

_BLOCK_BYTES = 65536
_POLL_S = 0.25


class PipeSource(LiveSource):
    """Ends when its input does. A pipe that runs ahead of real time can wait for any sink."""

    def __init__(self, name: str, path: Path | None, options: LineOptions) -> None:
        super().__init__(name, options)
        self._path = path
        self._left_open: Inbox | None = None
        self._is_heir = False

    def leave_open(self) -> None:
        """Closing it would kill its writer, and lose what had been read and half a line."""
        if not self.ended:
            self._left_open, self._inbox = self._inbox, Inbox()

    def take_over(self, earlier: Source) -> None:
        if isinstance(earlier, PipeSource) and earlier._left_open is not None:
            self._inbox, earlier._left_open, self._is_heir = earlier._left_open, None, True
            self._decoder.carry_on(earlier._decoder)

    def let_go(self) -> None:
        if self._left_open is not None:
            self._left_open.closing.set()

    def start(self, wake: Callable[[], None]) -> None:
        if self._is_heir:
            self._inbox.wake = wake
        else:
            super().start(wake)

    def _new_decoder(self) -> Decoder:
        options = self._options
        return Decoder(self._name, options.wanted, mid_line=False, hints=options.hints)

    def _pump(self, inbox: Inbox) -> None:
        try:
            with FileIO(self._path or 0, closefd=bool(self._path)) as pipe:
                while _awaits_data(pipe, inbox) and (data := pipe.read(_BLOCK_BYTES)) != b"":
                    if data is None:
                        time.sleep(0.025)  # Whoever started us left the pipe non-blocking.
                    else:
                        inbox.put(data)
        except OSError as error:
            inbox.fault = f"cannot be read: {error.strerror}. Check what feeds it."
        inbox.put(Mark.ENDED)


def _awaits_data(pipe: FileIO, inbox: Inbox) -> bool:
    """False once it is closed. A reader that waited in `read` would take its successor's block."""
    if sys.platform != "win32":
        while not inbox.closing.is_set() and not select.select([pipe], [], [], _POLL_S)[0]:
            pass
    return not inbox.closing.is_set()
