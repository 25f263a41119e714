"""An event store's contents as a list for people and as CSV."""

from __future__ import annotations

import csv
import math
import time
from collections.abc import Iterable
from datetime import datetime
from typing import Any, TextIO

from edgelex.errors import InputError
from edgelex.store.reader import Filter, StoreReader
from edgelex.text import values
from edgelex.text.wording import describe, printable, spreadsheet_text

_COLUMNS = (
    *("id", "at", "source", "run", "type", "sample", "time", "end", "peak", "score", "reasons"),
    *("term", "new", "label", "cost", "state"),
    *("samples", "missing", "dropped", "bad_lines", "anomalies"),
)


def parse_when(text: str | None) -> float | None:
    """Seconds since 1970, from an ISO date and time (local, with no zone) or a time ago."""
    if text is None:
        return None
    try:
        if text[-1:].isalpha() and text[-1] != "Z":
            return time.time() - values.seconds(text)
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{text!r} is not a time. Write 2025-03-01, 2025-03-01T09:00, or how long ago: 2h, 7d."
        ) from None


def write_list(store: StoreReader, which: Filter, out: TextIO) -> int:
    """One line an event, with the local time. Returns how many."""
    runs = store.runs()
    rates = {run.id: run.rate_hz for run in runs}
    several = len({run.source for run in runs}) > 1
    count = 0
    for event in store.events(which):
        at = datetime.fromisoformat(event["at"]).astimezone().strftime("%Y-%m-%d %H:%M:%S")
        source = f"{event['source']}  " if several else ""
        words = describe(event, rates.get(event["run"]))
        print(printable(f"{event['id']:>8}  {at}  {source}{words}"), file=out)
        count += 1
    return count


def write_csv(events: Iterable[dict[str, Any]], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows([_cell(event.get(column)) for column in _COLUMNS] for event in events)


def waveform_of(store: StoreReader, event_id: int) -> dict[str, Any]:
    """`samples` has a row for each sample and a column for each channel."""
    waveform = store.waveform(event_id)
    event = next(store.events(Filter(after_id=event_id - 1)), None)
    if waveform is None or event is None:
        raise InputError(
            f"{store.path} has no waveform for the event {event_id}. Give an anomaly's id."
        )
    run = next(run for run in store.runs() if run.id == event["run"])
    described = {"rate_hz": run.rate_hz, "channels": run.channels, "units": run.units}
    return {"first_sample": waveform.first_sample, **described, "samples": waveform.frames}


def write_waveform(store: StoreReader, event_id: int, out: TextIO) -> None:
    waveform = waveform_of(store, event_id)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["sample", *(_cell(name or "value") for name in waveform["channels"])])
    for sample, frame in enumerate(waveform["samples"], waveform["first_sample"]):
        writer.writerow([sample, *("" if math.isnan(value) else str(value) for value in frame)])


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return spreadsheet_text(value) if isinstance(value, str) else value
