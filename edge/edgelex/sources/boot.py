"""What a port sends before its samples: noise, boot messages, a greeting and half a line."""

from __future__ import annotations

import re
from collections import Counter

from edgelex.sources.choice import Wanted, names_channel
from edgelex.text.numbers import is_missing
from edgelex.text.table.dialect import is_comment
from edgelex.text.table.exports import stated_rate
from edgelex.text.table.roles import names_time

_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")
_NOISE = re.compile(r"[\0-\x08\x0e-\x1a\ufffd]")
_WORD = re.compile(r"[^\W\d]{2}")
_FEW = 4
_NEIGHBOURS = 16


def is_said(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not is_comment(line)


def shape_of(line: str) -> str:
    """What lines of one kind have in common. Empty for one that has no number."""
    shape, numbers = _NUMBER.subn("0", line[:200])
    is_sample = numbers and not _NOISE.search(line) and not is_comment(line)
    return shape.replace(" ", "") if is_sample else ""


def without_boot(head: list[str], wanted: Wanted) -> list[str]:
    """Of the lines above the usual kind, it keeps those that may be samples or a header."""
    shapes = list(map(shape_of, head))
    counts = Counter(filter(None, shapes))
    least = max(max(counts.values()) / _FEW, min(max(counts.values()), 2))
    first = next(at for at, shape in enumerate(shapes) if counts[shape] >= least)
    last_words = max((at for at in range(first) if _WORD.search(head[at])), default=-1)

    def is_kept(at: int) -> bool:
        line = head[at].strip()
        if counts[shapes[at]] >= _FEW or is_missing(line) or is_comment(line) or line == "{":
            return True
        if not shapes[at] and head[first:].count(head[at]) > 1:
            return True
        if not _WORD.search(line) and shapes[at]:
            return at > max(last_words, 0)
        if _NOISE.search(line) or re.search("[:=]", re.sub(r'"[^"]*"?|\d(?::\d\d)+', "", line)):
            return bool(stated_rate([line]))
        is_row = re.search(r"[,;\t]", line) or names_time(line.split()[0])
        return bool(is_row) or names_channel(line, wanted)

    alike = [line for line, shape in zip(head, shapes, strict=True) if shape == shapes[first]]
    above = [head[at] for at in range(first) if not head[at].strip() or is_kept(at)]
    return above + head[first + (not above and _is_cut(alike[:_NEIGHBOURS])) :]


def _is_cut(lines: list[str]) -> bool:
    """Whether the first line lost its start: it is shorter than the rest, and far from them."""
    starts = [match[0] for line in lines if (match := re.match(r"-?\d+(\.\d*)?", line, re.ASCII))]
    if len(starts) < max(len(lines), 2) or len(starts[0]) >= min(map(len, starts[1:])):
        return False
    value, *near = map(float, starts)
    margin = max(near) - min(near) + 0.1 * max(map(abs, near))
    return not min(near) - margin <= value <= max(near) + margin
