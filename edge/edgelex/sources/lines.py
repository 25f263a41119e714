"""Bytes of text to samples: a state machine with no I/O, no clock and bounded memory."""

from __future__ import annotations

import codecs
import math
import re
from collections import Counter

import numpy as np

from edgelex.sources.base import Description, Gap, Item
from edgelex.sources.layout import Layout, Wanted, choose_shape, find_layout, names_channel
from edgelex.text.fields import Row, Shape, parse_row

MAX_LINE_BYTES = 4096
# Boot messages hold numbers too, but not this many lines of one shape.
_PROBE_ROWS = 16
_MAX_PROBE_LINES = 256
_LEAD_OFF = b"!"
_NOT_PLAIN = re.compile(rb"[^-+.0-9eE \n]")
_REMARK = re.compile(r"^(?:# |//).*|(?<=\d)\s+# [^,;\t]*$")
_UTF16 = {
    "utf-16-le": re.compile(rb"(?:\xff\xfe|[\t-~]\0)[\t-~]\0"),
    "utf-16-be": re.compile(rb"(?:\xfe\xff|\0[\t-~])\0[\t-~]"),
}


class LineParser:
    """Reads numbers a line. Any split of the bytes gives the same samples.

    It first holds lines back until enough agree on a shape, and then gives a `Description`
    followed by frames and lead-off gaps. Other lines are counted in `bad_lines`, as is a NaN,
    which alone keeps its place in time.
    `mid_line` says that the bytes may begin inside a line, as when a port opens.
    """

    def __init__(
        self, source: str, wanted: Wanted, *, mid_line: bool = False, decimal_comma: bool = False
    ) -> None:
        self.layout: Layout | None = None
        self.bad_lines = 0
        self.bad_run = 0
        self.last_bad = b""
        self._source, self._wanted = source, wanted
        self._mid_line, self._decimal_comma = mid_line, decimal_comma
        self._start: bytes | None = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._partial = b""
        self._overlong = False
        self._probe: list[tuple[bytes, Row | None]] = []
        self._titles: list[Row] = []
        self._first_rows: list[Row] = []
        self._rivals: list[Shape] = []
        self._lead_off_before = 0

    def feed(self, data: bytes) -> list[Item]:
        """Raises InputError if the stream's columns do not settle which is the signal."""
        lines = self._split(self._decode(data))
        items: list[Item] = []
        position = 0
        while self.layout is None and position < len(lines):
            items += self._examine(lines[position])
            position += 1
        return items + self._convert(lines[position:])

    def carry_on(self, earlier: LineParser) -> None:
        """Takes over the header, the encoding and whatever `earlier` has not yet given out."""
        self._start, self._decoder, self._titles = earlier._start, earlier._decoder, earlier._titles
        self._partial, self._overlong = earlier._partial, earlier._overlong
        self._probe = earlier._probe

    def layout_for(self, wanted: Wanted) -> Layout:
        """What the lines on which it settled offer to a reader who wants that."""
        shape = choose_shape(self._source, self._rivals, wanted)
        rows = [row for row in self._first_rows if row.shape == shape]
        return find_layout(self._source, rows, self._header(rows[0]), wanted)

    def settle(self, least_rows: int = 2) -> list[Item]:
        """Stops waiting for more lines of one shape: for a slow sensor, or at the end."""
        shapes = Counter(row.shape for _, row in self._probe if row)
        if not shapes or (most := max(shapes.values())) < least_rows:
            return []
        self._rivals = [shape for shape, count in shapes.most_common() if 2 * count > most]
        self._first_rows = [row for _, row in self._probe if row]
        self.layout = self.layout_for(self._wanted)
        rows = [row for row in self._first_rows if row.shape == self.layout.shape]
        if self.layout.named and self.bad_lines:
            self.bad_lines -= 1
        lines = [line for line, _ in self._probe]
        if self._mid_line and self._probe[0][1] is rows[0] and _is_cut(rows[0], rows[1:]):
            self._reject(lines.pop(0))
        self._probe = []
        items: list[Item] = [Description(self.layout.channels, self.layout.units)]
        if self._lead_off_before:
            items.append(Gap(self._lead_off_before, "lead_off"))
        return items + self._convert(lines)

    def finish(self) -> list[Item]:
        """Ends a stream that was sent whole, whose last line may lack its newline."""
        held, self._start = self._start or b"", None
        self._decoder = None
        return self.feed(held + b"\n") + self.settle(least_rows=1)

    @property
    def only_lead_off(self) -> bool:
        """Whether the sensor has reported lead-off and no number yet."""
        return self.layout is None and self._lead_off_before > 1

    def _decode(self, data: bytes) -> bytes:
        if self._start is not None:
            data = self._start + data
            if len(data) < 4:
                self._start = data
                return b""
            self._start = None
            for encoding, opening in _UTF16.items():
                if opening.match(data):
                    self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        return self._decoder.decode(data).encode() if self._decoder else data

    def _split(self, data: bytes) -> list[bytes]:
        *lines, self._partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        if self._overlong and lines:
            self._overlong = False
            del lines[0]
        if len(self._partial) > MAX_LINE_BYTES:
            if not self._overlong:
                self._reject(self._partial)
            self._overlong, self._partial = True, b""
        return list(filter(None, lines))

    def _examine(self, line: bytes) -> list[Item]:
        """Takes one line while the layout is unknown."""
        if line.strip() == _LEAD_OFF:
            if self._probe:
                self._probe.append((line, None))
                return self.settle(1) if len(self._probe) >= _MAX_PROBE_LINES else []
            self._lead_off_before, self.bad_run = self._lead_off_before + 1, 0
            return []
        row = self._row(line)
        if row is None or not self._is_data(row):
            self._note_title(line, row)
            if self._mid_line and self.bad_run >= _PROBE_ROWS:
                self._forget_probe()
            return []
        self.bad_run = 0
        self._probe.append((line, row))
        alike = sum(other is not None and other.shape == row.shape for _, other in self._probe)
        if alike >= _PROBE_ROWS or len(self._probe) >= _MAX_PROBE_LINES:
            return self.settle(1)
        return []

    def _forget_probe(self) -> None:
        """Noise spells a number now and then, which must not pass for the stream."""
        self.bad_lines += len(self._probe) + self._lead_off_before
        self._probe, self._lead_off_before = [], 0

    def _is_data(self, row: Row) -> bool:
        if row.has_words:
            return row.has_number and bool(self._header(row))
        return any(row.fields) and any(value is not None for value in row.values)

    def _note_title(self, line: bytes, row: Row | None) -> None:
        """Counts a line that is not data, and keeps it if it could be a header."""
        if row is None or any(row.fields):
            self._reject(line)
        if row is None or self._probe:
            return
        title = parse_row(_text(line).lstrip("#% "))
        lone = len(title.fields) == 1 and self._mid_line
        greeting = lone and not names_channel(title.fields[0], self._wanted)
        if title.has_words and not title.has_number and not greeting:
            self._titles = [*self._titles[-2:], title]

    def _header(self, row: Row) -> tuple[str, ...]:
        """The first title as wide as `row`; one below it would be a row of units."""
        titles = [title.fields for title in self._titles if row.could_have(len(title.fields))]
        return titles[0 if len(titles[0]) > 1 else -1] if titles else ()

    def _row(self, line: bytes) -> Row | None:
        if len(line) > MAX_LINE_BYTES:
            return None
        return parse_row(_REMARK.sub("", _text(line).strip()), self._decimal_comma)

    def _convert(self, lines: list[bytes]) -> list[Item]:
        if not lines or self.layout is None:
            return []
        if (plain := self._plain_frames(lines, self.layout)) is not None:
            self.bad_run = 0
            return [plain]
        items: list[Item] = []
        frames: list[list[float]] = []
        lead_off = 0
        for line in lines:
            if line.strip() == _LEAD_OFF:
                if frames:
                    items.append(np.array(frames))
                    frames = []
                lead_off += 1
            elif (frame := self._frame(line, self.layout)) is not None:
                if lead_off:
                    items.append(Gap(lead_off, "lead_off"))
                    lead_off = 0
                frames.append(frame)
        if frames:
            items.append(np.array(frames))
        if lead_off:
            items.append(Gap(lead_off, "lead_off"))
        return items

    def _plain_frames(self, lines: list[bytes], layout: Layout) -> Item | None:
        """The usual case, many times faster: every line is one bare number."""
        if layout.shape != (1, ()) or len(layout.picks) > 1:
            return None
        if _NOT_PLAIN.search(b"\n".join(lines)) or max(map(len, lines)) > MAX_LINE_BYTES:
            return None
        try:
            frames = np.array(list(map(float, lines))).reshape(-1, 1)
        except ValueError:
            return None
        return frames if np.isfinite(frames).all() else None

    def _frame(self, line: bytes, layout: Layout) -> list[float] | None:
        row = self._row(line)
        if row is not None and not any(row.fields):
            return None
        frame = layout.take(row) if row else None
        if frame is None or any(map(math.isnan, frame)):
            self._reject(line)
        if frame is not None:
            self.bad_run = 0
        return frame

    def _reject(self, line: bytes) -> None:
        self.bad_lines += 1
        self.bad_run += 1
        self.last_bad = line[:40]


def _text(line: bytes) -> str:
    try:
        return line.removeprefix(codecs.BOM_UTF8).decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _is_cut(first: Row, others: list[Row]) -> bool:
    """Whether the first line lost its start: it is shorter than the rest, and far from them."""
    value = first.values[0]
    near = [v for row in others if (v := row.values[0]) is not None and not math.isnan(v)]
    if value is None or not near or first.names:
        return False
    if len(first.fields[0]) >= min(len(row.fields[0]) for row in others):
        return False
    margin = max(near) - min(near) + 0.1 * max(map(abs, near))
    return not min(near) - margin <= value <= max(near) + margin
