"""From a file's bytes to blocks of lines, whatever the encoding and the line ends."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from edgelex.errors import InputError

from ..limits import MAX_LINE_CHARS

# Reads the text from its start, in pieces of any size, with "\n" for every line end.
Text = Callable[[], Iterator[str]]

_PIECE_BYTES = 1 << 17
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_BYTES = "edgelex-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_BYTES, _as_windows_1252)


def file_text(path: Path) -> Text:
    """The text of a plain or gzipped file. Bytes that are not UTF-8 are read as Windows-1252."""

    def pieces() -> Iterator[str]:
        try:
            with path.open("rb") as raw:
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                data = file.read(_PIECE_BYTES)
                decoder = io.IncrementalNewlineDecoder(_decoder(data), translate=True)
                while data:
                    # Joined files carry a mark inside; a logger's power cut leaves NULs.
                    yield decoder.decode(data).replace("\ufeff", "").replace("\0", "\x1a")
                    data = file.read(_PIECE_BYTES)
                yield decoder.decode(b"", final=True)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"{path.name} is a cut or damaged gzip file. Copy it again."
            ) from error
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from error

    return pieces


def _decoder(start: bytes) -> codecs.IncrementalDecoder:
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    even, odd = start[0:512:2], start[1:512:2]
    if not encoding and odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        encoding = "utf-16-le"
    if not encoding and even.count(0) > len(even) / 2 > 4 * odd.count(0):
        encoding = "utf-16-be"
    return codecs.getincrementaldecoder(encoding or "utf-8")(
        "replace" if encoding else _WINDOWS_BYTES
    )


def head(text: Text, lines: int, chars: int) -> tuple[list[str], bool]:
    """The first `lines` lines within about `chars` characters, and whether the last is cut."""
    start = ""
    for piece in text():
        start += piece
        if len(start) > chars or start.count("\n") > lines:
            found = start.split("\n")
            return found[:lines], len(found) <= lines
    return start.split("\n"), False


def line_blocks(text: Text, file: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Yields the lines after the first `skip`, in blocks, each with its first line's number."""
    number, rest = 1, ""
    for piece in text():
        *lines, rest = (rest + piece).split("\n")
        if len(rest) > MAX_LINE_CHARS or (lines and len(lines[0]) > MAX_LINE_CHARS):
            raise InputError(
                f"Line {number:,} of {file} is longer than {MAX_LINE_CHARS:,} characters. "
                "Save it with one sample a line."
            )
        skipped = max(skip + 1 - number, 0)
        if len(lines) > skipped:
            yield number + skipped, lines[skipped:]
        number += len(lines)
    if rest and number > skip:
        yield number, [rest]


def without_quotes(text: Text) -> Text:
    return lambda: (piece.replace('"', "") for piece in text())


def one_a_line(text: Text, skip: int, separator: str) -> Text:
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
