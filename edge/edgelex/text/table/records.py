"""Lines of named values as the rows of a table. A sample may span several lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from edgelex.text.numbers import is_missing

from .dialect import is_comment, without_remark
from .labels import STAMP, TOPIC, UNNAMED, Fields, LineReader
from .roles import names_time
from .terms import MAX_COLUMNS

_JUDGED_LINES = 120
_MAY_BE_LABELLED = re.compile(r"[^\W\d]")
_AXES = frozenset("XYZxyz")
_FAILED_READING = re.compile(r"(?=.*\b(err|fail|time ?out))(?=.*\b(read|sensor))\D*$", re.I)
_HEADING = re.compile(r"\s*([^\W\d][\w ]{0,40}):\s*")
# One label in a cell of its own, before values that have none.
_ROW_TITLE = re.compile(r"[^\t]*:\t[^:=]*\t[^:=]*|[^:={,;]*\s[-+.]?\d[^:={,;]*")


def are_labelled(lines: Sequence[str], read: LineReader) -> bool:
    """Whether the same labels keep coming, after any titles and boot messages."""
    if not _MAY_BE_LABELLED.search("\n".join(lines[len(lines) // 2 :])) and len(lines) > 100:
        return False
    filled = [line for line in lines if not is_comment(line) and re.search(r"\d", line)]
    judged = filled[len(filled) // 2 if len(filled) > 12 else 0 :][-_JUDGED_LINES:]
    labelled = [(x, tuple(f)) for x in judged if _has_labels(x, f := read(without_remark(x)))]
    kinds = Counter(names for _, names in labelled)
    recurring = [x for x, names in labelled if kinds[names] > 1 or len(labelled) == len(filled)]
    is_one_kind = len(kinds) == 1 and 3 * len(labelled) > 2 * len(judged)
    if is_one_kind and all(_ROW_TITLE.fullmatch(line[:500]) for line in recurring):
        return False
    if any(UNNAMED in names and len(names) > 1 for names in kinds) and _has_header(
        lines, judged[-1]
    ):
        return False
    return 3 * len(recurring) >= len(judged) > 0


def _has_header(lines: Sequence[str], row: str) -> bool:
    """Whether words with the separators of `row` come before any other line that has them."""
    marks = re.sub(r"[^,;|\t]", "", row)
    alike = (line for line in lines if marks and re.sub(r"[^,;|\t]", "", line) == marks)
    return not re.search(r"[:=]|\b\d", next(alike, ":"))


def _has_labels(line: str, fields: Fields) -> bool:
    """A table's row may have words too, but they stand in cells of their own."""
    bare = [name for name in fields if name.startswith(UNNAMED)]
    if len(fields) - (STAMP in fields) <= len(bare):
        return '{"' in line.replace(" ", "") and bool(fields.keys() - {STAMP})
    if re.search(r"[^\d\s,;] ?[:=]|[^\W\d]\w* ?\d{1,2} ?[:=] ", line[:500]):
        return len(bare) < 2
    return not bare and not re.search(r"[,;|\t]\s*[-+.\"]?\d", line)


@dataclass(frozen=True)
class Records:
    """`names` are the columns. The `regular` ones, in their order, make up a sample.

    The `occasional` ones keep their last value. The rest are times, which any line may repeat.
    """

    read: LineReader
    names: tuple[str, ...]
    regular: tuple[str, ...]
    occasional: frozenset[str]
    headings: frozenset[str]
    topics: frozenset[str]
    """Those that are no part of a name, as no other topic had the same fields."""

    @classmethod
    def learn(cls, lines: Sequence[str], read: LineReader) -> tuple[Records, int] | None:
        """Also gives the number of lines above the first sample. None if there is no sample."""
        titles = Counter(line for line in lines if _HEADING.fullmatch(line))
        headings = frozenset(line for line, count in titles.items() if count > 1)
        topics = _lone_topics([read(line) for line in lines if " {" in line])
        found = list(map(_Context(read, headings, topics), lines))
        counts = Counter(name for fields in found for name in fields)
        firsts = {next(iter(fields)) for fields in found if len(fields) > 1}
        alone = {next(iter(fields)) for fields in found if len(fields) == 1}
        times = {name for name in firsts - alone if names_time(name)}
        most = max((count for name, count in counts.items() if name not in times), default=0)
        regular = [n for n in counts if n not in times and 2 * counts[n] > most][:MAX_COLUMNS]
        if not regular:
            return None
        first = next(at for at, fields in enumerate(found) if regular[0] in fields)
        first = next((at for at in reversed(range(first)) if lines[at] in headings), first)
        later = Counter(name for fields in found[first:] for name in fields)
        names = [n for n in later if n in regular or n in times or later[n] > 1 or most < 100]
        occasional = frozenset(names) - times - set(regular)
        names.sort(key=occasional.__contains__)
        kept = tuple(names[:MAX_COLUMNS])
        return cls(read, kept, tuple(regular), occasional, headings, topics), first


def _lone_topics(found: list[Fields]) -> frozenset[str]:
    counts = Counter(fields[TOPIC] for fields in found if TOPIC in fields)
    owners: dict[str, set[str]] = {}
    for fields in found:
        for name in fields.keys() - {TOPIC} if TOPIC in fields else ():
            owners.setdefault(name, set()).add(fields[TOPIC])
    shared = set()
    for name, topics in owners.items():
        usual = {topic for topic in topics if counts[topic] > 1} or topics
        shared |= set() if names_time(name) else topics if len(usual) > 1 else topics - usual
    return frozenset(counts.keys() - shared)


class _Context:
    """Reads lines in turn, so that `Gyro:` on a line of its own names the X, Y and Z below it."""

    def __init__(self, read: LineReader, headings: frozenset[str], topics: frozenset[str]) -> None:
        self._read, self._headings, self._topics, self._heading = read, headings, topics, ""

    def __call__(self, line: str) -> Fields:
        if line[:1] in '#%/`" ' and is_comment(line):
            return {}
        if line in self._headings:
            self._heading = line.strip(" \t:")
        fields = self._read(without_remark(line))
        if (topic := fields.pop(TOPIC, None)) and topic not in self._topics:
            return {n if names_time(n) else f"{topic}/{n}": c for n, c in fields.items()}
        if self._heading:
            return {f"{self._heading} {n}" if n in _AXES else n: c for n, c in fields.items()}
        return fields


class Gatherer:
    """A sample ends with its last regular name, or when an earlier one comes round again."""

    def __init__(self, records: Records, on_bad_line: Callable[[int], None]) -> None:
        self._records, self._on_bad_line = records, on_bad_line
        self._read = _Context(records.read, records.headings, records.topics)
        self._ranks = {name: rank for rank, name in enumerate(records.regular)}
        self._whole_line = None if records.occasional else records.names
        self._sample: Fields = {}
        self._held: Fields = {}
        self._rank = -1
        self._number = 0
        self._was_whole = False

    def rows(self, first: int, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """The cells of each sample that these lines complete, after its last line's number."""
        for number, line in enumerate(lines, first):
            fields = self._read(line)
            self._was_whole = not self._sample and tuple(fields) == self._whole_line
            if self._was_whole:
                yield number, list(fields.values())
                continue
            ranks = [self._ranks[name] for name in fields if name in self._ranks]
            if not ranks and not self._records.occasional.intersection(fields):
                if not (fields := self._in_place_of(number, line)):
                    continue
                ranks = [self._ranks[name] for name in fields]
            if ranks and min(ranks) <= self._rank:
                yield from self.finish()
            if self._records.occasional:
                self._held |= {n: fields[n] for n in self._records.occasional if n in fields}
            if ranks:
                self._sample = fields | self._sample
                self._rank, self._number = max(ranks), number
                if self._rank == len(self._ranks) - 1:
                    yield from self.finish()

    def whole_rows(self, lines: Sequence[str]) -> Iterator[list[str]]:
        """The cells of lines, for as long as each is a sample by itself. It changes nothing."""
        for line in lines if self._was_whole and not self._records.headings else ():
            if tuple(fields := self._read(line)) != self._whole_line:
                return
            yield list(fields.values())

    def finish(self) -> Iterator[tuple[int, list[str]]]:
        if self._sample:
            sample, self._sample, self._rank = self._held | self._sample, {}, -1
            yield self._number, [sample.get(name, "") for name in self._records.names]

    def _in_place_of(self, number: int, line: str) -> Fields:
        """What a line with no known value stands for, if it should have held some."""
        text = line.rpartition("->")[2].strip()
        if not text or is_comment(line) or line in self._records.headings:
            return {}
        if is_missing(text) and not re.fullmatch(r"[-.*]{3,}", text):
            return {self._records.regular[self._rank + 1]: text}
        self._on_bad_line(number)
        label = re.split("[:=]", text, maxsplit=1)[0].strip("> ")
        if label in self._ranks:
            return {label: ""}
        is_lost = reports_failure(text) or (text[0] == "{" and not self._read(line))
        return {self._records.regular[self._rank + 1]: ""} if is_lost else {}


def reports_failure(line: str) -> bool:
    """Whether a line such as `Failed to read from the sensor!` stands in place of a sample."""
    return _FAILED_READING.match(line[:200]) is not None
