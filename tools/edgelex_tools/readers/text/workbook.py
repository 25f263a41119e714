"""An .xlsx sheet, through openpyxl, as tab-separated text: it is then read like any table."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from edgelex.errors import InputError
from edgelex.system.optional import require
from edgelex.text.table.terms import MAX_COLUMNS, Findings, clean_name

from ..limits import MAX_WORKBOOK_PART_BYTES
from ..source import parsing
from .lines import Text

_KIND = "an .xlsx workbook"
_PIECE_ROWS = 2048
_JUDGED_ROWS = 200


def workbook_text(path: Path, sheet: str | None, findings: Findings) -> Text:
    """The text of the sheet called `sheet`, or else of the first that is full of numbers."""
    _check_archive(path)
    with _opened(path) as book:
        sheets = {each.title: each for each in book.worksheets}
        listed = ", ".join(map(clean_name, sheets))
        if sheet is None:
            title = max(sheets, key=lambda title: _numeric_rows(sheets[title]))
            if len(sheets) > 1:
                findings.note(f"Took the sheet {clean_name(title)} of {listed}; --sheet chooses.")
        else:
            title = next((title for title in sheets if title.lower() == sheet.lower()), None)
            if title is None:
                raise InputError(f"{path.name} has no sheet {sheet!r}. Choose from {listed}.")

    def pieces() -> Iterator[str]:
        with _opened(path) as book:
            rows = _rows(book[title])
            while True:
                with warnings.catch_warnings(action="ignore"):
                    some = list(islice(rows, _PIECE_ROWS))
                if not some:
                    return
                yield "".join("\t".join(map(_spelled, row)) + "\n" for row in some)

    return pieces


def _check_archive(path: Path) -> None:
    with parsing(path, _KIND), zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError(f"{path.name} is an archive. Unpack it and name a recording in it.")
    loaded = [
        part for part in parts if not part.filename.startswith(("xl/worksheets/", "xl/media/"))
    ]
    if sum(part.file_size for part in loaded) > MAX_WORKBOOK_PART_BYTES:
        raise InputError(
            f"{path.name} holds more than {MAX_WORKBOOK_PART_BYTES >> 20} MiB of text and styles. "
            "Save the sheet as CSV."
        )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    openpyxl = require("openpyxl", extra="laptop")
    with parsing(path, _KIND), path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            yield book


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the sheet short.
    return (row[: MAX_COLUMNS + 1] for row in sheet.iter_rows(values_only=True))


def _numeric_rows(sheet: Any) -> int:
    """Counted in steps of 50, so that a title above one sheet's table does not decide."""
    rows = islice(_rows(sheet), _JUDGED_ROWS)
    count = sum(any(isinstance(cell, int | float) for cell in row) for row in rows)
    return count if count < 50 else 50 + min(count // 50, 2)


def _spelled(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, float):
        return f"{cell:.17e}"  # With an exponent, 1.234 cannot be taken for thousands.
    return " ".join(str(cell).replace('"', "").split())
