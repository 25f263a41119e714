"""A feed's bytes through the grammar: a state machine with no I/O, no clock and bounded memory."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgelex.errors import InputError
from edgelex.sources.base import Description, Gap, Item
from edgelex.sources.boot import is_said, shape_of, without_boot
from edgelex.sources.choice import Wanted, past_stamp, pick_columns, with_doubtful_clocks
from edgelex.text.numbers import is_missing
from edgelex.text.table.axis import Axis, AxisReader
from edgelex.text.table.dialect import OneNumberOrTwoError
from edgelex.text.table.follower import UNLIKE_A_FILE, Follower
from edgelex.text.table.habits import habit_of
from edgelex.text.table.labels import opens_document
from edgelex.text.table.layout import Column, Layout, NoNumbersError, find_layout, signal_columns
from edgelex.text.table.lines import LineCutter, TextDecoder
from edgelex.text.table.rows import Blocks, RowParser, Rows
from edgelex.text.table.sensors import Strangers, by_sensor
from edgelex.text.table.terms import HEAD_LINES, LEAD_OFF_BITS, Findings, Floats, Hints
from edgelex.text.table.timing import Timing

MAX_LINE_CHARS = 16_384
_HEAD_CHARS = 1 << 19
# Boot messages hold numbers too, but not this many lines of one shape.
_PLAIN_ROWS = 16
_TELLING_ROWS = 5  # Fewer may be out of order because a board was reset.
_WIDE_TEXT = re.compile(rb"(?:\xff\xfe|[\t-~]\0)[\t-~]\0|(?:\xfe\xff|\0[\t-~])\0[\t-~]")
_NO_HINTS = Hints()
_TOO_LONG = f"A line of over {MAX_LINE_CHARS:,} characters is dropped. {UNLIKE_A_FILE}"


class _Choice(NamedTuple):
    """`table` is the layout as a file of the same lines would begin with."""

    layout: Layout
    picks: tuple[int, ...]
    table: Layout


class LineParser:
    """Any split of the bytes gives the same samples, which are those of a file of that text.

    It holds the head back until that is full or `settle` is called, and then gives a `Description`
    followed by frames and gaps. Other lines are counted in `bad_lines`, as is a NaN.
    `notes` grows by what the user should hear, which includes wherever a file may read otherwise.
    `mid_line` says that the bytes may begin with noise or inside a line, as when a port opens.
    """

    def __init__(
        self, source: str, wanted: Wanted, *, mid_line: bool = False, hints: Hints = _NO_HINTS
    ) -> None:
        self.layout: Layout | None = None
        self.axis = Axis()
        self.bad_lines = self.bad_run = 0
        self.last_bad = ""
        self._source, self._wanted, self._mid_line, self._hints = source, wanted, mid_line, hints
        self._start = b""
        self._decoder: TextDecoder | None = None
        self._cutter = LineCutter(MAX_LINE_CHARS)
        self._head: list[str] = []
        self._head_chars = self._tried = self._lead_off_before = 0
        self._shapes: Counter[str] = Counter()
        self._titles: list[str] = []
        self._findings = _BadLines()
        self.notes = self._findings.notes
        self._number = 0

    def feed(self, data: bytes, final: bool = False) -> list[Item]:
        """Raises InputError if the stream's columns do not settle which is the signal."""
        lines = self._cutter.cut(self._decode(data, final), final)
        if lines and max(map(len, lines)) > MAX_LINE_CHARS:
            self._findings.note(_TOO_LONG)
            lines = [line if len(line) <= MAX_LINE_CHARS else "(line: too long)" for line in lines]
        if self.layout:
            return self._convert(lines)
        items: list[Item] = []
        at = 0
        while self.layout is None and at < len(lines):
            self._hold(lines[at])
            at += 1
            if len(self._head) >= HEAD_LINES or self._head_chars > _HEAD_CHARS:
                items += self.settle(1) or self._forget(len(self._head))
        return items + self._convert(lines[at:])

    def carry_on(self, earlier: LineParser) -> None:
        """Takes over the header, the encoding and whatever `earlier` has not yet given out."""
        self._start, self._decoder, self._cutter = earlier._start, earlier._decoder, earlier._cutter
        for line in earlier._titles if earlier.layout else earlier._head:
            self._hold(line)

    def describe(self, wanted: Wanted) -> Description | None:
        """What the lines on which it settled offer to a reader who wants that."""
        return _description(*self._choose(self._head, wanted)[:2]) if self.layout else None

    @property
    def only_lead_off(self) -> bool:
        """Whether the sensor has reported lead-off and no number yet."""
        said = self._lead_off_before + self._head.count("!")
        return self.layout is None and not self._shapes and said > 1

    @property
    def makes_sense(self) -> bool:
        """Whether the bytes so far look like samples, though they may still be held."""
        is_untried = self._alike() >= _PLAIN_ROWS and not self._tried
        return bool(self.layout) or is_untried or self.only_lead_off

    def settle_if_plain(self) -> list[Item]:
        """Stops waiting if many lines are alike and leave no doubt."""
        with contextlib.suppress(InputError):
            return self.settle(_PLAIN_ROWS)
        return []

    def settle(self, least_rows: int = 2) -> list[Item]:
        """Stops waiting for a full head: for a sensor that keeps real time, or at the end."""
        if self.layout or self._alike() < least_rows:
            return []
        if least_rows > 1 and len(self._head) < 1.25 * self._tried:
            return []
        if opens_document(self._head):
            raise InputError(
                f"{self._source} is one JSON document. Name it as a file, or send a record a line."
            )
        head = without_boot(self._head, self._wanted) if self._mid_line else self._head
        try:
            layout, picks, table = self._choose(head, self._wanted)
        except NoNumbersError:
            self._tried, self.last_bad = len(self._head), self._head[-1][:40]
            return []
        self._begin(head, layout, picks, table)
        self._titles, self._number = head[: layout.skip], layout.skip + 1
        above = [line for line in head[layout.export.skip : layout.skip] if is_said(line)]
        is_named = bool(layout.names and above and not layout.records)
        self.bad_lines += sum(map(is_said, self._head)) - sum(map(is_said, head))
        self.bad_lines += len(above) - is_named
        self.layout, self._head, self.bad_run = layout, head, 0
        items: list[Item] = [_description(layout, picks)]
        if self._lead_off_before:
            items.append(Gap(self._lead_off_before, "lead_off"))
        return items + self._convert(head[layout.skip :])

    def finish(self) -> list[Item]:
        """Ends a stream that was sent whole, whose last line may lack its newline."""
        items = self.feed(b"", final=True) + self.settle(least_rows=1)
        if self.layout is None and _TOO_LONG in self.notes:
            raise InputError(f"{self._source} has a line too long for a feed. Name it as a file.")
        if self.layout is None:
            return self._forget(len(self._head))
        return items + self._items(self._parser.finish(), [])

    def _decode(self, data: bytes, final: bool) -> str:
        if self._decoder is None:
            data = self._start = self._start + data
            if len(data) < 4 and not final:
                return ""
            is_noise = self._mid_line and not _WIDE_TEXT.match(data)
            self._decoder, self._start = TextDecoder(b"" if is_noise else data[:4]), b""
        return self._decoder.decode(data, final)

    def _hold(self, line: str) -> None:
        self._head.append(line)
        self._head_chars += len(line)
        if shape := shape_of(line):
            self._shapes[shape] += 1
            self.bad_run = 0
        elif is_said(line) and not is_missing(line):
            self.bad_run, self.last_bad = self.bad_run + 1, line[:40]
            if self._mid_line and self.bad_run >= _PLAIN_ROWS > self._alike():
                self._forget(len(self._head) - 2)  # Noise spells a number now and then.

    def _alike(self) -> int:
        return max(self._shapes.values(), default=0)

    def _forget(self, count: int) -> list[Item]:
        gone, self._head = self._head[:count], self._head[count:]
        lead_off = 0 if self.bad_run >= _PLAIN_ROWS else gone.count("!")
        self._lead_off_before += lead_off
        self.bad_lines += sum(map(is_said, gone)) - lead_off
        self._shapes = Counter(filter(None, map(shape_of, self._head)))
        self._head_chars, self._tried = sum(map(len, self._head)), min(self._tried, 1)
        return []

    def _choose(self, head: list[str], wanted: Wanted) -> _Choice:
        """Where `1,5` may be one number or two, a feed has two, if that is what is wanted."""
        hints = self._hints
        try:
            return self._pick(head, wanted, hints)
        except InputError as error:
            if not (hints.separator or hints.decimal == "comma"):
                if isinstance(error, OneNumberOrTwoError):
                    return self._pick(head, wanted, replace(hints, separator="comma"))
                with contextlib.suppress(InputError):
                    if "," in head[-1] and (wanted.columns or len(wanted.channels) > 1):
                        return self._pick(head, wanted, replace(hints, separator="comma"))
            raise

    def _pick(self, head: list[str], wanted: Wanted, hints: Hints) -> _Choice:
        table = find_layout(self._source, head, hints)
        layout = with_doubtful_clocks(by_sensor(self._source, table, head, hints), wanted)
        signals = [c.channel.index for c in layout.columns if c.channel.role == "signal"]
        if not signals and not any(map(shape_of, head[layout.skip :])):
            raise NoNumbersError
        if layout.dialect.has_arrow:
            wanted = past_stamp(wanted)
        picks = pick_columns(self._source, _names(layout), signals, wanted, head[layout.skip])
        signal_columns(self._source, layout, picks, Findings())
        return _Choice(layout, picks, table)

    def _begin(
        self, head: list[str], layout: Layout, picks: tuple[int, ...], table: Layout
    ) -> None:
        said = self._findings
        columns = signal_columns(self._source, layout, picks, said)
        if len(picks) < len(layout.columns):
            taken = ", ".join(column.channel.name for column in columns)
            said.note(f"Of {len(layout.columns)} columns, reading {taken}.")
        if layout.records is not table.records:
            said.note(f"Its sensors' rows are matched by their turns. {UNLIKE_A_FILE}")
        elif any(table.columns[c.channel.index].channel != c.channel for c in columns):
            said.note(f"A column that rises like a clock is read as a signal. {UNLIKE_A_FILE}")
        reader = AxisReader(self._source, layout, picks, self._hints, said)
        self.axis = self._axis(reader, lambda skip: [(skip + 1, head[skip:])], columns)
        times = reader.columns if self.axis.period else []
        self._follower = Follower(reader, self.axis, said) if times else None
        self._parser = RowParser(layout, columns + times, reader.parsers() if times else {}, said)
        self._sift, self._width = Strangers(table, head, said).sift, len(columns)

    def _axis(self, reader: AxisReader, head: Blocks, columns: list[Column]) -> Axis:
        """Refuses a logger's table that only the whole file could put in order."""
        axis, timing, habit = Axis(), Timing(), ""
        try:
            timing = reader.measure(head)
            if reader.has_times:
                blocks = (rows.values for rows in reader.timed_rows(head, columns, Findings()))
                habit = habit_of(timing, reader.columns[0], columns[0], blocks)
            axis = reader.axis(timing)
        except InputError:
            self._findings.note(
                f"Its times are in doubt; rows are read as they come. {UNLIKE_A_FILE}"
            )
        if habit and timing.rows >= _TELLING_ROWS and not self._hints.rate_hz:
            raise InputError(
                f"{self._source} has {habit}, which a feed cannot put right. Name it as a file, "
                "or give --rate to read the rows as they come."
            )
        if habit:
            self._findings.note(f"It has {habit}; rows are read as they come. {UNLIKE_A_FILE}")
        return axis

    def _convert(self, lines: list[str]) -> list[Item]:
        if not lines or self.layout is None:
            return []
        lines, width = self._sift(self._number, lines), self._width
        values, follower = self._parser.plain_values(lines), self._follower
        if values and (not follower or follower.follow_on(values[width :: width + 1])):
            if follower:
                del values[width :: width + 1]
            items: list[Item] = [np.fromiter(values, np.float64, len(values)).reshape(-1, width)]
            self.bad_run = 0
        else:
            items = self._items(self._parser.parse(self._number, lines), lines)
        self._number += len(lines)
        return items

    def _items(self, rows: Rows, lines: list[str]) -> list[Item]:
        frames, bad, first = rows.values, self._findings.take(), self._number
        lost: Sequence[int] = ()
        if self._follower:
            times = frames[:, self._width :].sum(axis=1)
            if not self._follower.follow_on(times.tolist()):
                lost = self._follower.lost_before(times).tolist()
            frames = np.ascontiguousarray(frames[:, : self._width])
        finite = np.isfinite(frames)
        if not lost and not bad and np.count_nonzero(finite) == finite.size:
            self.bad_run = 0 if len(frames) else self.bad_run
            return [frames] if len(frames) else []
        frames = np.where(np.isinf(frames), np.nan, frames)
        bad.update(rows.lines[~finite.all(axis=1) & ~_is_lead_off(frames)].tolist())
        self.bad_lines += len(bad)
        if bad and lines and max(bad) >= first:
            self.last_bad = lines[max(bad) - first][:40]
        self.bad_run = 0 if finite.any() else self.bad_run + len(bad)
        items: list[Item] = []
        start = 0
        for row in np.flatnonzero(lost).tolist():
            items += [*with_lead_off(frames[start:row]), Gap(lost[row], "gap")]
            start = row
        return items + with_lead_off(frames[start:])


def with_lead_off(frames: Floats) -> list[Item]:
    """The frames, with a gap in place of each run that the text marked with `!`."""
    is_off = _is_lead_off(frames)
    cuts = [0, *(np.flatnonzero(np.diff(is_off)) + 1).tolist(), len(frames)]
    runs = ((start, stop) for start, stop in pairwise(cuts) if start < stop)
    return [Gap(b - a, "lead_off") if is_off[a] else frames[a:b] for a, b in runs]


def _is_lead_off(frames: Floats) -> NDArray[np.bool_]:
    return np.atleast_1d((frames.view(np.uint64) == LEAD_OFF_BITS).all(axis=1))


class _BadLines(Findings):
    """Keeps the numbers of bad lines until they are taken."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers: set[int] = set()

    def bad_line(self, number: int) -> None:
        self._numbers.add(number)

    def take(self) -> set[int]:
        taken, self._numbers = self._numbers, set()
        return taken


def _names(layout: Layout) -> list[str]:
    """A column that the text does not name has no name, so that the model's is used."""
    given = layout.names + ("",) * len(layout.columns)
    return [
        name and column.channel.name for name, column in zip(given, layout.columns, strict=False)
    ]


def _description(layout: Layout, picks: tuple[int, ...]) -> Description:
    units = (layout.columns[pick].channel.unit for pick in picks)
    return Description(tuple(_names(layout)[pick] for pick in picks), tuple(units))
