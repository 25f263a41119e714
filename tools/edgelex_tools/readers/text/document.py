"""A file that is one JSON document, as JSON lines: it is then read like any text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from edgelex.errors import InputError
from edgelex.text.table.labels import DOCUMENT_START, json_fields
from edgelex.text.table.terms import MAX_JSON_DEPTH

from ..limits import MAX_JSON_CHARS
from ..source import spans
from .lines import Text

_PIECE_ROWS = 1024
_FEWEST_ROWS = 2
_RATES = {"rate_hz", "fs", "samplerate", "sample_rate", "sampling_rate", "samplingrate"}
_NAMES = ("sensors", "columns", "channels", "names")


def document_text(file: str, text: Text) -> Text:
    """`text` itself, unless it is a single JSON document."""
    start = next(filter(None, text()), "")
    if not DOCUMENT_START.match(start):
        return text
    first, _, rest = start.lstrip().partition("\n")
    is_whole = first.rstrip(" ,")[-1:] in ("}", "]") and not first.startswith(("[[", "[{"))
    if is_whole and rest.strip():
        return text  # A record a line.
    document = _load(file, text)
    if document is None:
        return text
    try:
        above, rows = _table(document)
    except ValueError as error:
        raise InputError(
            f"{file} is JSON of an unknown layout: {error}. Save one record a sample, or CSV."
        ) from None

    def pieces() -> Iterator[str]:
        yield above
        for begin, end in spans(0, len(rows), _PIECE_ROWS):
            yield "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows[begin:end])

    return pieces


def _load(file: str, text: Text) -> Any:
    """None if the text only starts like a document, as a log does whose first record is cut."""
    pieces, size = [], 0
    for piece in text():
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_JSON_CHARS:
            raise InputError(
                f"{file} is JSON of over {MAX_JSON_CHARS >> 20} MiB. Save it with a record a line."
            )
    whole = "".join(pieces).rstrip("\x1a")
    try:
        return json.loads(whole)
    except RecursionError:
        raise InputError(f"{file} is JSON nested too deeply. Save one record a sample.") from None
    except ValueError as error:
        if re.search(r"^\{.*\}$", whole[:65536], re.MULTILINE):
            return None
        raise InputError(f"{file} is damaged JSON ({str(error)[:80]}). Export it again.") from None


def _table(document: Any) -> tuple[str, list[Any]]:
    """A line that states the rate, if the document does, and a flat record for each sample."""
    found = list(_lists({"value": document} if isinstance(document, list) else document, 0))
    if not found:
        raise ValueError(f"it has no list of samples within {MAX_JSON_DEPTH} levels")
    owner, key = max(found, key=lambda place: len(place[0][place[1]]))
    rows = owner[key]
    if sum(other is not owner and len(other[k]) == len(rows) for other, k in found):
        raise ValueError("it has several lists of samples")
    if isinstance(rows[0], list):
        if len(rows[0]) > len(rows) and all(isinstance(row, list) for row in rows):
            raise ValueError("its rows are longer than its list of them")
        names = _names(owner, len(rows[0]))
        rows = [dict(zip(names, r, strict=False)) if isinstance(r, list) else {} for r in rows]
    elif not isinstance(rows[0], dict):
        columns = {k: v for k, v in owner.items() if isinstance(v, list) and len(v) == len(rows)}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if any(re.search(r"\.4$", name) for name in json_fields(rows[0])):
        raise ValueError("each of its records holds a list of samples")
    return _rate_line(owner), rows


def _lists(node: dict[str, Any], depth: int) -> Iterator[tuple[dict[str, Any], str]]:
    for key, child in node.items():
        if isinstance(child, list) and len(child) >= _FEWEST_ROWS and key not in _NAMES:
            yield node, key
        elif isinstance(child, dict) and depth < MAX_JSON_DEPTH:
            yield from _lists(child, depth + 1)


def _names(owner: dict[str, Any], width: int) -> list[str]:
    """From a list beside the rows, of names or, as Edge Impulse has it, of names and units."""
    for listed in map(owner.get, _NAMES):
        if isinstance(listed, list) and len(listed) == width:
            return [
                f"{one.get('name')} [{one.get('units', '')}]" if isinstance(one, dict) else str(one)
                for one in listed
            ]
    return [f"column {at}" for at in range(width)]


def _rate_line(owner: dict[str, Any]) -> str:
    for key, value in owner.items():
        is_named = key.lower() in _RATES or key == "interval_ms"
        if is_named and isinstance(value, int | float) and 1e-9 < value < 1e9:
            return f"# rate_hz: {1000 / value if key == 'interval_ms' else value:.12f}\n"
    return ""
