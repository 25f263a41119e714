"""From a file's bytes to blocks of lines, whatever the encoding and the line ends."""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from edgelex.errors import InputError
from edgelex.text.numbers import is_number
from edgelex.text.table.dialect import is_comment
from edgelex.text.table.lines import LineCutter, TextDecoder
from edgelex.text.table.terms import HEAD_LINES, Hints

from ..limits import MAX_LINE_CHARS

# Reads the text from its start, in pieces of any size, with "\n" for every line end.
Text = Callable[[], Iterator[str]]

_PIECE_BYTES = 1 << 17
_FEWEST_IN_A_ROW = 3  # Two values alone on a line may be one with a decimal comma.


def file_text(path: Path) -> Text:
    """The text of a plain or gzipped file."""

    def pieces() -> Iterator[str]:
        try:
            with path.open("rb") as raw:
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                data = file.read(_PIECE_BYTES)
                decoder = TextDecoder(data)
                while data:
                    yield decoder.decode(data)
                    data = file.read(_PIECE_BYTES)
                yield decoder.decode(b"", final=True)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"{path.name} is a cut or damaged gzip file. Copy it again."
            ) from error
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from error

    return pieces


def read_head(file: str, text: Text, hints: Hints) -> tuple[Text, list[str], Hints]:
    """The first lines of a text that has at most one sample on each."""
    start = ""
    for piece in text():
        start += piece
        if len(start) > 2 * MAX_LINE_CHARS or start.count("\n") > HEAD_LINES:
            break
    sample = start[:4096].rstrip("\x1a")
    if len(re.findall(r"[\x01-\x08\x0e-\x1a\x1c-\x1f]", sample)) > max(len(sample) / 20, 16):
        raise InputError(f"{file} is not text. Give CSV, .xlsx, .npy, a WFDB .hea, EDF or WAV.")
    if not hints.pattern and (single := _single_line(start.split("\n")[:HEAD_LINES])):
        text = _one_a_line(text, *single)
        decimal = hints.decimal or ("point" if single[1] == "," else None)
        hints = replace(hints, separator="none", decimal=decimal)
    head: list[str] = []
    for _, lines in line_blocks(text, file, 0):
        head += lines
        if len(head) >= HEAD_LINES or sum(map(len, head)) > 2 * MAX_LINE_CHARS:
            break
    return text, head[:HEAD_LINES], hints


def line_blocks(text: Text, file: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Yields the lines after the first `skip`, in blocks, each with its first line's number."""
    number, cutter = 1, LineCutter(MAX_LINE_CHARS)
    for piece in chain(text(), [None]):
        lines = cutter.cut(piece or "", final=piece is None)
        if lines and len(lines[0]) > MAX_LINE_CHARS:
            raise InputError(
                f"Line {number:,} of {file} is longer than {MAX_LINE_CHARS:,} characters. "
                "Save it with one sample a line."
            )
        skipped = max(skip + 1 - number, 0)
        if len(lines) > skipped:
            yield number + skipped, lines[skipped:]
        number += len(lines)


def _single_line(lines: Sequence[str]) -> tuple[int, str] | None:
    """If all the values share a line: how many lines stand above it, and its separator."""
    filled = [n for n, line in enumerate(lines) if line.strip() and not is_comment(line)]
    if not filled:
        return None
    start = lines[filled[-1]][:4096].strip("[] \t")
    mark = next((mark for mark in ('","', ";", "\t", ", ", " ") if mark in start), ",")
    mark = "," if mark == ", " else mark
    cells = [cell for cell in start.split(mark) if cell.strip()]
    if len(cells) < _FEWEST_IN_A_ROW or sum(map(is_number, cells)) < 0.8 * len(cells):
        return None
    for number in filled[:-1]:
        above = lines[number][:4096]
        if len(above.split(mark)) > len(cells) / 2 or is_number(above):
            return None
    return filled[-1], mark


def _one_a_line(text: Text, skip: int, separator: str) -> Text:
    """Rewrites values that share a line, after `skip` other lines, as one value a line."""

    def pieces() -> Iterator[str]:
        left, rest = skip, ""
        for piece in text():
            *above, values = (rest + piece).split("\n", left)
            left -= len(above)
            yield "".join(line + "\n" for line in above)
            if left:
                rest = values
                continue
            *cells, rest = values.replace("[", "").replace("]", "").split(separator)
            empty = "" if separator == " " else "nan"
            yield "".join(f"{cell.strip() or empty}\n" for cell in cells)
            if len(rest) > MAX_LINE_CHARS:
                yield rest
                rest = ""
        yield rest

    return pieces
