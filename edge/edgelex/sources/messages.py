"""Messages on topics to samples on a steady clock. No I/O, no clock of its own, bounded memory."""

from __future__ import annotations

import contextlib
import math
from collections import Counter, deque
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from edgelex.errors import InputError
from edgelex.sources.base import Description, Gap, Item
from edgelex.sources.choice import Wanted, pick_columns
from edgelex.text.table.axis import AxisReader, cut_note, roundest_rate_hz, shortened
from edgelex.text.table.labels import UNNAMED, pattern_reader, read_labelled
from edgelex.text.table.layout import Column, Layout, NoNumbersError, record_layout
from edgelex.text.table.rows import RowParser
from edgelex.text.table.sensors import names_device
from edgelex.text.table.terms import Findings, Floats, Hints, clean_name

MAX_PAYLOAD_BYTES = 16_384
_MAX_TOPICS = 256
_HEAD_MESSAGES = 2048
_HEAD_CHARS = 1 << 21
# Four steps outvote one odd one, such as the extra message of a device that has just started.
_TELLING_MESSAGES = 5
_TELLING_S = 2.0
_SAME_RATE = 0.1
# A network can hold a message up for this long without losing any.
_ARRIVAL_SLACK_S = 1.0
# The share of its lateness by which each message moves the clock, which so follows a drift.
_PULL = 0.1
_STALE_PERIODS = 10
_MAX_NOTES = 100

_Origin = tuple[str, str]
"""A topic, and the device that its message names, if any."""


class SteadyClock:
    """Gives each message the next sample, unless it is clearly too late or too early for that."""

    def __init__(self, period_s: float, slack_s: float) -> None:
        self._period_s, self._slack_s = period_s, max(slack_s, 0.75 * period_s)
        self._due_s: float | None = None
        self._owed = 0

    def place(self, time_s: float) -> int | None:
        """The samples lost before this one, or None if there is no room for it."""
        late_s = 0.0 if self._due_s is None else time_s - self._due_s
        lost = 0
        if late_s > self._slack_s:
            lost = self._owed = round(min(late_s / self._period_s, 2**62))
        elif late_s >= -self._slack_s:
            time_s -= (1 - _PULL) * late_s
            self._owed = self._owed if late_s < -self._period_s / 2 else 0
        elif self._owed:  # What seemed lost was only held up.
            self._owed -= 1
        elif late_s > -self._slack_s - 3 * self._period_s:  # Else its clock was set back.
            return None
        self._due_s = time_s + self._period_s
        return lost


@dataclass
class _Topic:
    """`parser` reads the `places` of a frame from its messages."""

    parser: RowParser
    places: list[int]
    heard_s: float = -math.inf
    values: Floats = field(default_factory=lambda: np.empty(0))


class MessageReader:
    """The first channel's topic keeps time. The channels of other topics hold their last values.

    A topic that `topics` matches with a wildcard gives its channels the levels that it matched.
    Devices that share a topic, and name themselves in a field, each count as a topic of its own.
    `rate_hz` is the user's, and `expected_hz` the model's.
    """

    def __init__(
        self,
        source: str,
        topics: str,
        wanted: Wanted,
        hints: Hints,
        rate_hz: float | None = None,
        expected_hz: float | None = None,
    ) -> None:
        self._source, self._wanted, self._hints = source, wanted, hints
        self._levels, self._rate_hz, self._expected_hz = topics.split("/"), rate_hz, expected_hz
        self._is_wild = "+" in self._levels or "#" in self._levels
        labelled = partial(read_labelled, decimal_comma=hints.decimal == "comma")
        self._read = pattern_reader(hints.pattern) if hints.pattern else labelled
        self.stream: Description | None = None
        self.notes: list[str] = []
        self.bad_messages = self.surplus = 0
        self.last_bad = self.complaint = ""
        self._head: deque[tuple[float, str, str]] = deque()
        self._head_chars = self._heard = self._next_try = 0
        self._topics: dict[_Origin, _Topic] = {}
        self._stamps: RowParser | None = None
        self._keys: list[str] = []
        self._heads: dict[_Origin, list[str]] = {}
        self._samples = 0

    def feed(self, arrival_s: float, topic: str, payload: bytes) -> list[Item]:
        """Raises InputError if the first messages do not settle which values are the signal."""
        fits = len(payload) <= MAX_PAYLOAD_BYTES
        line = " ".join(payload.decode(errors="replace").splitlines()) if fits else "(too long)"
        if self.stream:
            return self._take(arrival_s, topic, line)
        if not self._read(line):
            self._reject(line)
            return []
        self._head.append((arrival_s, topic, line))
        self._head_chars, self._heard = self._head_chars + len(line) + len(topic), self._heard + 1
        while len(self._head) > _HEAD_MESSAGES or self._head_chars > _HEAD_CHARS:
            self._head_chars -= sum(map(len, self._head.popleft()[1:]))
        if self._heard < self._next_try:
            return []
        self._next_try = self._heard + len(self._head) // 4
        return self._settle()

    def describe(self, wanted: Wanted) -> Description | None:
        """What the first messages offer to a reader who wants that."""
        return _description(self._choose(wanted)) if self.stream else None

    def _settle(self) -> list[Item]:
        least = 2 if self._rate_hz else 3 if self._expected_hz else _TELLING_MESSAGES
        self._sort_head()
        if max(map(len, self._heads.values())) < least:
            return []
        try:
            chosen = self._choose(self._wanted)
        except InputError as error:
            # What is asked for may yet come, on a slower topic or in another kind of message.
            is_asked = self._wanted.columns or any(self._wanted.channels)
            is_awaited = is_asked and (self._is_wild or self._keys)
            if not is_awaited and not isinstance(error, NoNumbersError):
                raise
            self.complaint = str(error)
            return []
        self._topics = {}
        for topic, layout in {topic: layout for topic, layout, _ in chosen}.items():
            places = [at for at, choice in enumerate(chosen) if choice[0] == topic]
            columns = [chosen[at][2] for at in places]
            self._topics[topic] = _Topic(RowParser(layout, columns, {}, Findings()), places)
        if not (rate_hz := self._find_clock(*chosen[0], least)):
            return []
        self.stream = replace(_description(chosen), rate_hz=rate_hz)
        return [self.stream, *(item for message in self._head for item in self._take(*message))]

    def _sort_head(self) -> None:
        """A bare `id` that never comes again numbers the messages, and names no device."""
        fields = Counter(field for _, _, line in self._head for field in self._read(line).items())
        named = (
            n
            for (n, cell), count in fields.items()
            if names_device(n, cell) and (count > 1 or n.lower().rpartition(".")[2] != "id")
        )
        self._keys, self._heads = list(dict.fromkeys(named)), {}
        for _, topic, line in self._head:
            if (origin := self._origin(topic, line)) in self._heads or len(
                self._heads
            ) < _MAX_TOPICS:
                self._heads.setdefault(origin, []).append(line)

    def _origin(self, topic: str, line: str) -> _Origin:
        fields = self._read(line) if self._keys else {}
        return topic, clean_name(" ".join(fields.get(key, "") for key in self._keys))

    def _choose(self, wanted: Wanted) -> list[tuple[_Origin, Layout, Column]]:
        offered = []
        for topic, lines in self._heads.items():
            with contextlib.suppress(NoNumbersError):
                layout = record_layout(self._source, lines, self._read, self._hints)
                offered += [
                    (
                        topic,
                        layout,
                        replace(c, channel=replace(c.channel, name=self._name(topic, c))),
                    )
                    for c in layout.columns
                    if c.kind in ("number", "flag")
                ]
        if not offered:
            raise NoNumbersError(f"{self._source} has sent no number yet.")
        names = [column.channel.name for _, _, column in offered]
        signals = [at for at, (_, _, c) in enumerate(offered) if c.channel.role == "signal"]
        whole = Wanted(
            *(tuple(_whole(n, names) for n in part) for part in (wanted.columns, wanted.channels))
        )
        picks = pick_columns(self._source, names, signals, whole, self._head[-1][2])
        asked = dict(
            zip(whole.columns + whole.channels, wanted.columns + wanted.channels, strict=True)
        )
        chosen = []
        for topic, layout, column in (offered[pick] for pick in picks):
            name = column.channel.name
            name = name[-len(asked.get(name, name)) :]  # As much of it as was asked for.
            chosen.append(
                (topic, layout, replace(column, channel=replace(column.channel, name=name)))
            )
        return chosen

    def _name(self, origin: _Origin, column: Column) -> str:
        (topic, device), name = origin, column.channel.name
        levels = topic.split("/")
        matched = [
            level for level, asked in zip(levels, self._levels, strict=False) if asked == "+"
        ]
        matched += levels[len(self._levels) - 1 :] if self._levels[-1] == "#" else []
        is_shared = sum(other == topic for other, _ in self._heads) > 1
        asked = (*self._wanted.columns, *self._wanted.channels)
        if device and (is_shared or any(f"/{device}/" in f"/{one}" for one in asked)):
            matched.append(device)
        if name == UNNAMED:
            return clean_name("/".join(matched or levels[-1:])) or name
        return clean_name("/".join([*matched, name]))

    def _find_clock(self, topic: _Origin, layout: Layout, lead: Column, least: int) -> float | None:
        """Stamps keep time if they have a known unit and always move on. None if it is too soon."""
        parser = self._topics[topic].parser
        heard = [
            (s, x)
            for s, t, x in self._head
            if self._origin(t, x) == topic and np.isfinite(_values(parser, x)).any()
        ]
        if len(heard) < least:
            return None
        times, slack_s = np.array([arrival_s for arrival_s, _ in heard]), _ARRIVAL_SLACK_S
        reader = AxisReader(self._source, layout, [lead.channel.index], self._hints, Findings())
        self._stamps = None
        if reader.unit_s and not reader.assumption:
            stamps = RowParser(layout, reader.columns, reader.parsers(), Findings())
            stamped = np.array([_values(stamps, line).sum() for _, line in heard]) * reader.unit_s
            if np.isfinite(stamped).all() and (np.diff(stamped) > 0).mean() > 0.7:
                is_coarse = (stamped == stamped.round()).all()
                times, slack_s = stamped, _ARRIVAL_SLACK_S if is_coarse else 0.0
                self._stamps, self._unit_s = stamps, reader.unit_s
        is_brief = not self._stamps and times[-1] - times[0] < _TELLING_S
        if is_brief and not self._rate_hz and self._heard < _HEAD_MESSAGES:
            return None
        rate_hz = self._rate_hz or _rate_hz(times, slack_s)
        if not self._rate_hz and self._expected_hz:
            is_same = rate_hz and abs(rate_hz / self._expected_hz - 1) < _SAME_RATE
            if not is_same and len(heard) < _TELLING_MESSAGES:
                return None
            rate_hz = self._expected_hz if is_same else rate_hz
        if rate_hz:
            self._lead, self._clock = topic, SteadyClock(1 / rate_hz, slack_s)
            by = "their own stamps" if self._stamps else "their arrival"
            self.notes.append(
                f"messages on {clean_name(' '.join(topic))} keep time by {by}, at {rate_hz:.4g} Hz."
            )
        return rate_hz

    def _take(self, arrival_s: float, subject: str, line: str) -> list[Item]:
        assert self.stream and self.stream.rate_hz
        if not (topic := self._topics.get(name := self._origin(subject, line))):
            if name not in self._heads and name[1]:
                self._note(f"leaving out the messages of another device, {name[1]}.")
            elif name not in self._heads and any(subject == known for known, _ in self._topics):
                self._reject(line)
            return []
        values = _values(topic.parser, line)
        time_s = arrival_s
        if self._stamps and name == self._lead:
            time_s = float(_values(self._stamps, line).sum()) * self._unit_s
        if not (np.isfinite(values).any() and math.isfinite(time_s)):
            self._reject(line)
            return []
        topic.values, topic.heard_s = values, arrival_s
        if name != self._lead:
            return []
        if (lost := self._clock.place(time_s)) is None:
            self.surplus += 1
            return []
        if lost and (kept := int(shortened(np.array([float(lost)]), self._samples)[0])) < lost:
            self._note(cut_note(lost := kept, self._samples))
        self._samples += lost + 1
        frame = np.full((1, len(self.stream.channels)), np.nan)
        for other in self._topics.values():
            if arrival_s - other.heard_s <= max(_STALE_PERIODS / self.stream.rate_hz, _TELLING_S):
                frame[0, other.places] = other.values
        return [Gap(lost, "gap"), frame] if lost else [frame]

    def _note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < _MAX_NOTES:
            self.notes.append(text)

    def _reject(self, line: str) -> None:
        self.bad_messages, self.last_bad = self.bad_messages + 1, line[:40]


def _values(parser: RowParser, line: str) -> Floats:
    """A message is a whole sample."""
    rows = np.concatenate([parser.parse(0, [line]).values, parser.finish().values])
    values: Floats = rows[-1] if len(rows) else np.full(rows.shape[1], np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _whole(name: str, names: list[str]) -> str:
    """A name may leave out the topic's levels, if it then fits only one."""
    fitting = [whole for whole in names if f"/{whole}".casefold().endswith(f"/{name}".casefold())]
    return fitting[0] if len(fitting) == 1 and name not in names else name


def _description(chosen: list[tuple[_Origin, Layout, Column]]) -> Description:
    channels = [column.channel for _, _, column in chosen]
    return Description(tuple(c.name for c in channels), tuple(c.unit for c in channels))


def _rate_hz(times: Floats, slack_s: float) -> float | None:
    """From the usual step; or from the whole span, if messages may come in bursts."""
    steps = np.diff(times)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if 2 * usual > slack_s:
        steps = steps[np.abs(steps - usual) <= max(usual / 2, slack_s)]
    rate_hz = roundest_rate_hz(float(steps.mean()), 0.02) if len(steps) else None
    return rate_hz if rate_hz and 1e-9 <= rate_hz <= 1e9 else None
