"""An event store's contents as a list for people and as CSV."""

from __future__ import annotations

import csv
import math
import time
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, TextIO

from edgelex.alarm_board import SOURCE_ENDED
from edgelex.errors import InputError
from edgelex.store.journal import utc_stamp
from edgelex.store.reader import Filter, StoredAlarm, StoreReader
from edgelex.text import values
from edgelex.text.wording import alarm_title, describe, duration, printable, spreadsheet_text

_COLUMNS = (
    *("id", "at", "source", "run", "type", "sample", "time", "end", "peak", "score", "reasons"),
    *("term", "new", "label", "cost", "state"),
    *("samples", "missing", "dropped", "bad_lines", "anomalies"),
    *("alarms", "condition", "active", "priority", "channels"),
)
ALARM_COLUMNS = (
    *("id", "source", "run", "condition", "priority", "channels", "reasons", "sample"),
    *("began_at", "raised_at", "ending", "ended_at", "lasted_s"),
    *("acknowledged_at", "acknowledged_from"),
)
_ENDINGS = {None: "active", "cleared": "cleared", SOURCE_ENDED: "active when the source ended"}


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
        at = _local(datetime.fromisoformat(event["at"]).timestamp())
        source = f"{event['source']}  " if several else ""
        words = describe(event, rates.get(event["run"]))
        print(printable(f"{event['id']:>8}  {at}  {source}{words}"), file=out)
        count += 1
    return count


def write_alarms(store: StoreReader, which: Filter, out: TextIO) -> int:
    """One line an alarm, with the local time at which it began. Returns how many."""
    several = len({run.source for run in store.runs()}) > 1
    count = 0
    for alarm in store.alarms(which):
        source = f"{alarm.source}  " if several else ""
        channels = f" ({', '.join(alarm.channels)})" if alarm.channels else ""
        what = f"{alarm.priority:<6}  {alarm_title(alarm.condition)}{channels}: {_course(alarm)}"
        print(printable(f"{alarm.id:>8}  {_local(alarm.began_at)}  {source}{what}"), file=out)
        count += 1
    return count


def _course(alarm: StoredAlarm) -> str:
    course = _ENDINGS.get(alarm.ending, "ended")
    if alarm.lasted_s is not None:
        course += f"{'' if alarm.ending == 'cleared' else ','} after {duration(alarm.lasted_s)}"
    if alarm.acknowledged_at is not None:
        course += f"; acknowledged {_local(alarm.acknowledged_at)} from {alarm.acknowledged_from}"
    return course


def _local(at: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(at))


def alarm_record(alarm: StoredAlarm) -> dict[str, Any]:
    """Its ALARM_COLUMNS, with times in UTC as an event's `at` is."""
    record = {column: getattr(alarm, column) for column in ALARM_COLUMNS}
    stamps = {k: utc_stamp(at) for k, at in record.items() if k.endswith("_at") and at is not None}
    return record | stamps


def write_csv(
    events: Iterable[dict[str, Any]], out: TextIO, columns: Sequence[str] = _COLUMNS
) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(event.get(column)) for column in columns] for event in events)


def waveform_of(store: StoreReader, event_id: int) -> dict[str, Any]:
    """`samples` has a row for each sample and a column for each channel.

    An alarm that was raised long after it began also has `onset`, a strip of the same form.
    """
    strips = store.strips(event_id)
    event = next(store.events(Filter(after_id=event_id - 1)), None)
    if not strips or event is None:
        raise InputError(
            f"{store.path} has no waveform for the event {event_id}. "
            "Give the id of an anomaly, or of the event that raised an alarm."
        )
    run = next(run for run in store.runs() if run.id == event["run"])
    described = {"rate_hz": run.rate_hz, "channels": run.channels, "units": run.units}
    *onset, waveform = ({"first_sample": s.first_sample, "samples": s.frames} for s in strips)
    return waveform | described | ({"onset": onset[0]} if onset else {})


def write_waveform(store: StoreReader, event_id: int, out: TextIO) -> None:
    waveform = waveform_of(store, event_id)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["sample", *(_cell(name or "value") for name in waveform["channels"])])
    for strip in filter(None, [waveform.get("onset"), waveform]):
        for sample, frame in enumerate(strip["samples"], strip["first_sample"]):
            writer.writerow([sample, *("" if math.isnan(value) else str(value) for value in frame)])


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    return spreadsheet_text(value) if isinstance(value, str) else value
