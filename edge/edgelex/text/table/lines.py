"""From bytes to lines, whatever the encoding, the line ends and the pieces in which they come."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_BYTES = "edgelex-windows-1252"
_OPEN_CELL = re.compile(r'[,;\t]"[^",;\t][^"]*$')
_LINES_IN_A_CELL = 8


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_BYTES, _as_windows_1252)


class TextDecoder:
    """`start` shows the encoding. Bytes that are not UTF-8 are read as Windows-1252."""

    def __init__(self, start: bytes) -> None:
        encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        even, odd = start[0:512:2], start[1:512:2]
        if not encoding and odd.count(0) > len(odd) / 2 > 4 * even.count(0):
            encoding = "utf-16-le"
        if not encoding and even.count(0) > len(even) / 2 > 4 * odd.count(0):
            encoding = "utf-16-be"
        errors = "replace" if encoding else _WINDOWS_BYTES
        self._decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
        self._after_return = False

    def decode(self, data: bytes, final: bool = False) -> str:
        """The text, with a line feed for every line end."""
        whole = self._decoder.decode(data, final)
        text = whole.removeprefix("\n") if self._after_return else whole
        self._after_return = whole.endswith("\r") if whole else self._after_return
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        # Joined files carry a mark inside; a logger's power cut leaves NULs.
        return text.replace("\ufeff", "").replace("\0", "\x1a")


class LineCutter:
    """A line longer than `limit` stays so, but is not kept whole.

    A quoted cell that spans lines is put on its first, and leaves the others empty.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._rest = ""
        self._open: list[str] = []

    def cut(self, text: str, final: bool = False) -> list[str]:
        text = self._rest + text
        lines = text.split("\n")
        self._rest = "" if final and lines[-1] else lines.pop()[: self._limit + 1]
        if lines and len(lines[0]) > self._limit:
            lines[0] = lines[0][: self._limit + 1]
        if self._open or ('"' in text and any(line.count('"') % 2 for line in lines)):
            lines = [whole for line in lines for whole in self._join(line[: self._limit + 1])]
        if final:
            lines, self._open = lines + self._open, []
        return lines

    def _join(self, line: str) -> list[str]:
        is_odd = line.count('"') % 2
        if is_odd and self._open and re.match(r'[^"]*"([,;\t]|$)', line):
            parts, self._open = [*self._open, line], []
            return [" ".join(parts)] + [""] * (len(parts) - 1)
        if self._open and not is_odd and len(self._open) < _LINES_IN_A_CELL:
            self._open.append(line)
            return []
        given_up, opens = self._open, is_odd and "{" not in line and _OPEN_CELL.search(line)
        self._open = [line] if opens else []
        return given_up if opens else [*given_up, line]
