"""The report's content from an event store: one part for each run of a source."""

import heapq
import itertools
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.store.reader import Filter, Run, StoreReader
from edgelex.web.pictures import anomaly_picture, term_picture

from .elements import ElementShares
from .tally import TOP_ANOMALIES, Tally

MOST_RUNS = 12
_MOST_WAVEFORMS = 200  # The latest ones, whose margins stand for the normal signal.


def summarise_store(reader: StoreReader, source: str | None) -> tuple[list[dict[str, Any]], int]:
    """The parts of the latest runs, newest first, and how many earlier runs were left out."""
    runs = [
        run
        for run in reversed(reader.runs())
        if source in (None, run.source) and any(reader.events(Filter(run=run.id)))
    ]
    if not runs:
        whose = "" if source is None else f" of {source}"
        raise InputError(
            f"{reader.path} holds no events{whose}. 'edgelex events' lists what it has."
        )
    return [_summarise_run(reader, run) for run in runs[:MOST_RUNS]], max(len(runs) - MOST_RUNS, 0)


def _summarise_run(reader: StoreReader, run: Run) -> dict[str, Any]:
    events = reader.events(Filter(run=run.id))
    first = next(events)
    tally, end = Tally(first["sample"], run.rate_hz), 0
    for event in itertools.chain([first], events):
        tally.add(event)
        end = max(end, event["sample"], event.get("end", 0))

    data = reader.model_bytes(run.model)
    shares = ElementShares(Model.from_bytes(data) if data else None, run.rate_hz)
    normal = _normal_margins(reader, run)
    shares.add(normal.astype(np.float64))
    anomalies = reader.events(Filter(types=["anomaly"], run=run.id))
    pictures = [
        anomaly_picture(event, waveform, normal)
        for event in heapq.nlargest(TOP_ANOMALIES, anomalies, key=lambda event: event["score"] or 0)
        if (waveform := reader.waveform(event["id"]))
    ]
    terms = sorted(reader.terms(run.id), key=lambda term: -term.count)
    return {
        "name": run.source,
        "note": f"Started {time.strftime('%Y-%m-%d %H:%M %Z', time.localtime(run.started))}. "
        "A store keeps samples only around anomalies, so the elements' shares are of those.",
        "rate_hz": run.rate_hz,
        "channels": run.channels,
        "units": run.units,
        "model": run.model,
        "profile": run.profile,
        "terms": [term_picture(t.number, t.count, t.normal, t.waveform) for t in terms],
        "anomalies": pictures,
        **tally.finish(end),
        **shares.finish(),
    }


def _normal_margins(reader: StoreReader, run: Run) -> NDArray[np.float32]:
    """The stored samples that lie in no anomaly, with NaN between the pieces."""
    anomalies = list(reader.events(Filter(types=["anomaly"], run=run.id, last=_MOST_WAVEFORMS)))
    gap = np.full((1, max(len(run.channels), 1)), np.nan, np.float32)
    pieces = [gap]
    for anomaly in anomalies:
        if waveform := reader.waveform(anomaly["id"]):
            frames = waveform.frames.copy()
            for other in anomalies:
                start, end = (
                    max(other[key] - waveform.first_sample, 0) for key in ("sample", "end")
                )
                frames[start:end] = np.nan
            pieces += [frames, gap]
    return np.concatenate(pieces)
