"""Standard input or a named pipe as a source."""

from __future__ import annotations

import time
from pathlib import Path

from edgelex.sources.decoder import Decoder
from edgelex.sources.inbox import Inbox, Mark
from edgelex.sources.live import LineOptions, LiveSource

_BLOCK_BYTES = 65536


class PipeSource(LiveSource):
    """Ends when its input does. A pipe that runs ahead of real time can wait for any sink."""

    def __init__(self, name: str, path: Path | None, options: LineOptions) -> None:
        super().__init__(name, options)
        self._path = path

    def _new_decoder(self) -> Decoder:
        options = self._options
        return Decoder(
            self._name, options.wanted, mid_line=False, decimal_comma=options.decimal_comma
        )

    def _pump(self, inbox: Inbox) -> None:
        try:
            with open(self._path or 0, "rb", buffering=0, closefd=bool(self._path)) as pipe:
                while not inbox.closing.is_set() and (data := pipe.read(_BLOCK_BYTES)) != b"":
                    if data is None:
                        time.sleep(0.025)  # Whoever started us left the pipe non-blocking.
                    else:
                        inbox.put(data)
        except OSError as error:
            self.fault = f"{self._name} cannot be read: {error.strerror}. Check what feeds it."
        inbox.put(Mark.ENDED)
