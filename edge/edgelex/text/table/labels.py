"""One line whose values carry their names: `X: 0.5 g, Y: 0.1 g`, `S462`, JSON, or a --pattern."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

from edgelex.errors import InputError
from edgelex.system.optional import require
from edgelex.text.units import UNIT

from .terms import MAX_COLUMNS, MAX_JSON_DEPTH, clean_name

Fields = dict[str, str]
"""The cells of a line by their names, in its order. A cell may end in a unit."""
LineReader = Callable[[str], Fields]

STAMP = "time"
UNNAMED = "value"
TOPIC = "/"  # No label is so named.
DOCUMENT_START = re.compile(r'\s*(\{\s*"|\[\s*(\{\s*"|\[\s*[-\d"]|\n))')

_DIGITS = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
# A number that a colon follows is part of a label, as in `Sensor 2: 21.5`.
_VALUE = re.compile(
    rf"(?<![^\s,;|:=(\[])((?>{_DIGITS})(?![\w.]{{0,20}} ?[:=]|[x./-]\w)"
    r"|(?:(?<=[:=])|(?<=[:=] ))(?i:-?(?:nan|inf)|ovf|err(?:or)?|null|none|n/a|--+)(?![\w:=]))"
)
_TAGGED = re.compile(rf"([A-Za-z]{{1,3}})({_DIGITS})")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LOG_PREFIX = re.compile(r"[IWEDV] \((\d+)\) ")  # ESP-IDF's level and milliseconds.
_STAMP = re.compile(
    r"\[?((?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:[.:]\d+)?"
    r"(?:Z|[+-]\d\d:?\d\d)?)\]?"
    r"(?: ->|[,;:])?\s*"
)
_TELEPLOT = re.compile(r"(>[^:]+:)(\d+):(?=[-\d])")
_MAY_HAVE_PREFIX = re.compile(r"[\[\d]|. \(|>[^:]+:\d+:")
_BREAK = re.compile(r"[,;|\t>]|  |\] ?\[|\S{1,64}[:=] ?[^\s:=]{1,64} (?=\S)")
_UNIT = re.compile(rf" {{0,2}}[(\[]?({UNIT})[)\]]?(?=$|[,;|\t]| +(?![ :=]))")
_AXIS = re.compile(r"(.*?)\b([XYZxyz])")


def read_labelled(line: str, decimal_comma: bool = False) -> Fields:
    """A value with no label of its own is numbered after the label before it, if there is one."""
    fields: Fields = {}
    line = line.strip()
    if not line.isascii() or "\x1b" in line:
        line = _COLOUR.sub("", line).replace("\u2212", "-").replace("\u00a0", " ")
    if _MAY_HAVE_PREFIX.match(line):
        fields, line = _without_prefix(line)
    if (at := line.find("{")) >= 0 and '"' in line and not re.search(r"\d[,;\t]", line[:at]):
        record = read_json(line[at:])
        topic = at and record and re.fullmatch(r"[^\s/]*/\S+ ", line[:at])
        return fields | record | ({TOPIC: clean_name(line[:at])} if topic else {})
    if decimal_comma or ";" in line:
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    parts = _VALUE.split(line, MAX_COLUMNS)
    if len(parts) == 1:
        tags = [_TAGGED.fullmatch(word) for word in re.split("[ ,;\t]+", line, maxsplit=16)]
        return fields | {tag[1]: tag[2] for tag in tags if tag} if all(tags) else {}
    words = tuple(parts[::2])
    headings = _headings(words) if len(line) < 512 else _headings.__wrapped__(words)
    for (name, unit), value in zip(headings, parts[1::2], strict=True):
        fields[name] = value + unit
    return fields


def _without_prefix(line: str) -> tuple[Fields, str]:
    """The time that a serial monitor, a logger or a plotter's line has, and the rest."""
    if stamp := _STAMP.match(line):
        return {STAMP: stamp[1]}, line[stamp.end() :]
    if prefix := _LOG_PREFIX.match(line):
        return {STAMP: f"{prefix[1]} ms"}, line[prefix.end() :]
    if plot := _TELEPLOT.match(line):
        return {STAMP: f"{plot[2]} ms"}, plot[1] + line[plot.end() :]
    return {}, line


@lru_cache(maxsize=256)
def _headings(words: tuple[str, ...]) -> list[tuple[str, str]]:
    """The name and unit of each value, from the words before, between and after the values."""
    units = [_UNIT.match(after) for after in words[1:]]
    labels, group = [], ""
    for before, unit in zip(words, [None, *units[:-1]], strict=False):
        # With no colon to say otherwise, a word between two values names the second.
        bare = before[unit.end() :] if unit and before[unit.end() :].strip(" ") else before
        label = _BREAK.split(bare.rstrip(" \t([").rstrip(":= "))[-1]
        label = clean_name(label.replace(":", " ").strip(" \"'*-/(){}[]"))
        if axis := _AXIS.fullmatch(label):
            group = axis[1] or group
            label = group + axis[2]
        labels.append(label)
    spelled = [f" {unit[1]}" if unit and unit[1] not in labels else "" for unit in units]
    names: list[str] = []
    stem, count = "", 0
    for at, label in enumerate(labels):
        stem, count = (label, 1) if label else (stem, count + 1)
        is_one_of_several = count > 1 or labels[at + 1 : at + 2] == [""]
        name = f"{stem or UNNAMED} {count}" if is_one_of_several else stem or UNNAMED
        names.append(f"{name} {at + 1}" if name in names else name)
    for at in reversed(range(len(names) - 1)):  # One unit after Z serves X and Y too.
        if _AXIS.fullmatch(names[at]) and names[at][:-1] == names[at + 1][:-1]:
            spelled[at] = spelled[at] or spelled[at + 1]
    return list(zip(names, spelled, strict=True))


def opens_document(lines: Sequence[str]) -> bool:
    """Whether the lines begin with JSON that is not a record a line."""
    first, second = [*islice(filter(None, map(str.strip, lines)), 2), "", ""][:2]
    if not DOCUMENT_START.match(f"{first}\n") or re.fullmatch(r"\{.*\}", second):
        return False
    is_open = sum(map(first.count, "[{")) > sum(map(first.count, "]}"))
    return is_open or ("[" in first and not second)


def read_json(text: str) -> Fields:
    """Nothing, unless it is JSON within the limits."""
    try:
        return json_fields(_JSON.decode(text.rstrip(", ")))
    except (ValueError, RecursionError):
        return {}


_JSON = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def json_fields(record: object) -> Fields:
    """`{"a": {"b": [7]}}` has the field a.b.0. ValueError if it is too deep or has too many."""
    fields: Fields = {}
    for name, cell in _leaves(record, "", 0):
        fields[_json_name(name[-200:])] = cell
        if len(fields) > MAX_COLUMNS:
            raise ValueError(f"a record has more than {MAX_COLUMNS:,} fields")
    return fields


_json_name = lru_cache(maxsize=2 * MAX_COLUMNS)(lambda name: clean_name(name[1:]) or UNNAMED)


def _leaves(node: object, path: str, depth: int) -> Iterator[tuple[str, str]]:
    if not isinstance(node, dict | list):
        yield path, "null" if node is None else str(node)[:100]
    elif depth >= MAX_JSON_DEPTH:
        raise ValueError(f"it is nested more than {MAX_JSON_DEPTH} deep")
    else:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, f"{path[-200:]}.{key}", depth + 1)


def pattern_reader(pattern: str) -> LineReader:
    """RE2 takes time in proportion to the line, and bounded memory, whatever the pattern."""
    re2 = require("re2", extra="pattern")
    options = re2.Options()
    options.log_errors, options.max_mem = False, 1 << 18
    try:
        compiled = re2.compile(pattern, options)
    except (re2.error, UnicodeError) as error:
        cause = error.args[0].decode(errors="replace") if type(error) is re2.error else error
        raise InputError(
            f"--pattern cannot be used ({clean_name(str(cause))}). Write it in RE2's syntax, "
            "which has no lookaround and no backreferences."
        ) from None
    groups = sorted(compiled.groupindex.items(), key=lambda group: group[1])
    if not groups or compiled.groups > 64:
        raise InputError(r"--pattern needs 1 to 64 groups with names, as in T=(?P<temp>\S+).")

    def read(line: str) -> Fields:
        match = compiled.search(line[:4096].encode(errors="replace"))
        cells = [(name, match[number]) for name, number in groups] if match else []
        return {name: cell.decode(errors="replace") for name, cell in cells if cell is not None}

    return read
