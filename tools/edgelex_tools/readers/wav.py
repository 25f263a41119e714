"""WAV and FLAC, through soundfile. Integer samples are scaled to the range -1 to 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from edgelex.system.optional import require
from edgelex.text.table.terms import Channel, Findings, Floats, unnamed

from .source import CHUNK_VALUES, Signal, parsing, spans

_UNKNOWN_SIZE = 0x7FFF0000  # Recorders that stream write this or more in place of a size.


class WavSource:
    has_default = True

    def __init__(self, path: Path, findings: Findings) -> None:
        self._soundfile = require("soundfile", extra="laptop")
        self._path = path
        with parsing(path, "WAV"), self._soundfile.SoundFile(path) as sound:
            count, self._rate_hz, self._length = sound.channels, sound.samplerate, sound.frames
        self.channels = [Channel(index, unnamed(index, count)) for index in range(count)]
        with path.open("rb") as file:
            riff = file.read(8)
        promised = int.from_bytes(riff[4:], "little")
        if riff.startswith(b"RIFF") and path.stat().st_size < promised < _UNKNOWN_SIZE:
            findings.note("It is shorter than its header says; the samples present are read.")

    def select(self, chosen: Sequence[Channel]) -> Signal:
        wanted = [channel.index for channel in chosen]

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            size = max(CHUNK_VALUES // len(self.channels), 1)
            with parsing(self._path, "WAV"), self._soundfile.SoundFile(self._path) as sound:
                sound.seek(start)
                for first, last in spans(start, stop or self._length, size):
                    frames = sound.read(last - first, dtype="float64", always_2d=True)
                    if not len(frames):
                        return
                    yield frames[:, wanted]

        return Signal(float(self._rate_hz), self._length, read)
