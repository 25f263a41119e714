"""`--trace` and `--record`: one row a sample, added to what the file already holds."""

from __future__ import annotations

import csv
import errno
import io
import itertools
import logging
import math
import os
from pathlib import Path

from edgelex.arrays.frames import Frames
from edgelex.sinks.base import Chunk, FeedStatus, Sink
from edgelex.sinks.writer import LineWriter
from edgelex.text.wording import spreadsheet_text

log = logging.getLogger(__name__)

_TRACE_HEADER = "sample,value,score,forecast\n"
_TAIL_BYTES = 8192


class _CsvFile(Sink):
    """The rows of one feed. The file is opened at its first row, when the header is known."""

    def __init__(self, path: Path, feed_name: str) -> None:
        _check_writable(path)
        self._path, self._feed_name = path, feed_name
        self._writer: LineWriter | None = None
        self._header = ""
        self._unopened_rows = 0

    def _open(self, header: str) -> str | None:
        """Returns the file's last row ("" for none), or None if it cannot be opened."""
        try:
            path, last_row = _find_file(self._path, header)
            flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
            descriptor = os.open(path, flags | getattr(os, "O_NONBLOCK", 0), 0o666)
        except OSError as error:
            self._fail(f"Cannot write {self._path}: {error.strerror}")
            return None
        self.close(1.0)
        self.problem, self._header = None, header
        self._writer = LineWriter(self.name, descriptor, str(path), own_file=True)
        if path != self._path:
            log.warning(f"{self._path} holds something else, and is kept. Writing {path}.")
        if last_row is None:
            self._writer.write(header)
        else:
            log.info(f"Adding to {path}.")
        return last_row or ""

    def _add(self, rows: list[str]) -> None:
        if self._writer:
            self._writer.write("".join(rows))
        else:
            self._unopened_rows += len(rows)

    def close(self, patience_s: float) -> None:
        """Lets go of the file, so that the next row opens whatever then has its name."""
        if writer := self._writer:
            writer.close(patience_s)
            self._unopened_rows += writer.lost
            self._writer, self._header = None, ""
        self.lost = self._unopened_rows

    def tick(self, feeds: object) -> None:
        self.lost = self._unopened_rows + (self._writer.lost if self._writer else 0)
        if self._writer:
            self.problem = self._writer.problem

    @property
    def waiting(self) -> int:
        return writer.waiting if (writer := self._writer) else 0

    def crowded_s(self) -> float | None:
        return self._writer.crowded_s() if self._writer else None


class TraceFile(_CsvFile):
    """The first channel, its join distance and its forecast. What is unknown is left empty."""

    name = "trace"
    wants_trace = True

    def publish(self, chunk: Chunk) -> None:
        if chunk.feed.name != self._feed_name or not len(chunk.frames):
            return
        if not self._header:
            self._open(_TRACE_HEADER)
        unknown = [math.nan] * len(chunk.frames)
        columns = zip(
            itertools.count(chunk.first_sample),
            chunk.frames[:, 0].tolist(),
            chunk.trace.score.tolist() if chunk.trace else unknown,
            chunk.trace.forecast.tolist() if chunk.trace else unknown,
        )
        self._add([f"{n},{v!r},{s:.6g},{f:.8g}\n".replace("nan", "") for n, v, s, f in columns])


class RecordFile(_CsvFile):
    """The samples as they came, in a file that `edgelex train` reads."""

    name = "record"
    _offset = 0

    def arrive(self, feed: FeedStatus, first_sample: int, frames: Frames) -> None:
        if feed.name != self._feed_name:
            return
        rate_hz = feed.rate_hz
        values = [",".join(map(repr, frame)) for frame in frames.tolist()]
        header = _record_header(feed)
        if header != self._header and (last_row := self._open(header)) is not None:
            self._offset = -first_sample
            if last_row:
                # A missing sample between runs keeps training from joining their ends.
                values.insert(0, ",".join(["nan"] * frames.shape[1]))
                last = round(float(last_row.partition(",")[0]) * (rate_hz or 1))
                self._offset += last + 2
                first_sample -= 1
        numbered = enumerate(values, first_sample + self._offset)
        if rate_hz:
            self._add([f"{n / rate_hz:.7f},{row}\n" for n, row in numbered])
        else:
            self._add([f"{n},{row}\n" for n, row in numbered])


def _record_header(feed: FeedStatus) -> str:
    text = io.StringIO()
    if feed.rate_hz:
        text.write(f"# edgelex recording, rate_hz: {feed.rate_hz:.9g}\n")
    titles = ["time (s)" if feed.rate_hz else "sample"]
    for index, (name, unit) in enumerate(zip(feed.channels, feed.units, strict=True)):
        name = name or ("value" if len(feed.channels) == 1 else f"value{index}")
        titles.append(spreadsheet_text(f"{name} ({unit})" if unit else name))
    csv.writer(text, lineterminator="\n").writerow(titles)
    return text.getvalue()


def _check_writable(path: Path) -> None:
    """Fails at the start for a mistake in the name, and leaves no empty file behind."""
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not path.parent.is_dir():
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _find_file(path: Path, header: str) -> tuple[Path, str | None]:
    """`path` or a numbered sibling that is new (None), or is ours and whole (its last row)."""
    start = header.encode(errors="replace")
    candidate = path
    for number in itertools.count(2):
        if not candidate.is_file() or not (size := candidate.stat().st_size):
            break
        with candidate.open("rb") as file:
            if file.read(len(start)) == start:
                file.seek(max(len(start), size - _TAIL_BYTES))
                *rows, torn = file.read().split(b"\n")
                if not torn and (not rows or _begins_with_number(rows[-1])):
                    return candidate, rows[-1].decode(errors="replace") if rows else ""
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate, None


def _begins_with_number(row: bytes) -> bool:
    first = row.partition(b",")[0]
    return len(first) < 30 and first.replace(b".", b"", 1).isdigit()
