"""The report's content from an event store: one part for each source, across all of its runs."""

import dataclasses
import heapq
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex.conditions import urgency
from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.profiles import PROFILES
from edgelex.store.reader import Filter, Run, StoreReader
from edgelex.text.wording import counted
from edgelex.web.normal import NormalStretches
from edgelex.web.pictures import anomaly_picture, strip_picture, term_picture

from .elements import ElementShares
from .run_axis import PlacedRun, lay_out
from .tally import TOP_ANOMALIES, Tally

_NEIGHBOURS = 600  # The events around an anomaly, whose waveforms stand for the normal signal.
_MOST_WAVEFORMS = 60
_PLACES = ("sample", "end", "peak")


def summarise_store(reader: StoreReader, source: str | None) -> list[dict[str, Any]]:
    """The sources with the gravest alarms come first."""
    sources: dict[str, list[PlacedRun]] = {}
    for run in reader.runs():
        if source in (None, run.source) and (placed := PlacedRun(run, _events(reader, run))):
            sources.setdefault(run.source, []).append(placed)
    if not sources:
        whose = "" if source is None else f" of {source}"
        raise InputError(
            f"{reader.path} holds no events{whose}. 'edgelex events' lists what it has."
        )
    parts = [_summarise_source(reader, runs) for runs in sources.values()]
    return sorted(parts, key=_gravity)


def _gravity(part: Mapping[str, Any]) -> tuple[int, int]:
    return urgency(part["alarms"][0]["condition"] if part["alarms"] else "")


def _events(reader: StoreReader, run: Run, after_id: int = 0) -> Iterator[dict[str, Any]]:
    return reader.events(Filter(run=run.id, after_id=after_id))


def _summarise_source(reader: StoreReader, runs: Sequence[PlacedRun]) -> dict[str, Any]:
    judged = [placed for placed in runs if placed.run.model]
    latest = (judged or runs)[-1].run
    if judged:
        runs = _with_waiting_runs(reader, runs, latest.rate_hz)
    origin_s = lay_out(runs, latest.rate_hz)
    tally = Tally(runs[0].place(runs[0].first), latest.rate_hz, _has_beats(latest))
    top: list[tuple[float, int, dict[str, Any], PlacedRun]] = []
    end, was_waiting = None, False
    for placed in runs:
        if end is not None:
            tally.interrupt(end, placed.place(placed.first), restarted=not was_waiting)
        for event in _tally_run(reader, placed, tally, placed.run.model == latest.model):
            heapq.heappush(top, (event["score"] or 0, -event["id"], event, placed))
            if len(top) > TOP_ANOMALIES:
                heapq.heappop(top)
        end, was_waiting = placed.place(placed.end), not placed.run.model
    totals = tally.finish(runs[-1].place(runs[-1].end))
    _add_what_alarms_left(reader, runs, totals["alarms"])

    shares = ElementShares(_model_of(reader, latest), latest.rate_hz)
    for last in reader.events(Filter(types=["anomaly"], run=latest.id, last=1)):
        shares.add(_normal_near(reader, latest, last["id"]).astype(np.float64))
    terms = next(filter(None, (reader.terms(placed.run.id) for placed in reversed(runs))), [])
    note = f"{counted(len(judged or runs), 'run')} of the monitor."
    if len(runs) > 1 and not origin_s:
        note += " Not all ran in real time, so they are laid end to end."
    return {
        **_stream(latest),
        "name": latest.source,
        "note": note,
        "model": latest.model,
        "profile": latest.profile,
        "clock": origin_s and {"origin_s": origin_s, "dated": True, "zone": None},
        "samples": sum(placed.end - placed.first for placed in runs),
        "stored": True,
        "terms": [term_picture(t.number, t.count, t.normal, t.waveform) for t in terms],
        "anomalies": [
            _moved(anomaly_picture(event, waveform, _normal_near(reader, placed.run, -id)), placed)
            for _, id, event, placed in sorted(top, reverse=True)
            if (waveform := reader.waveform(-id))
        ],
        **totals,
        **shares.finish(),
    }


def _with_waiting_runs(
    reader: StoreReader, runs: Sequence[PlacedRun], rate_hz: float | None
) -> list[PlacedRun]:
    """A run with no model judged nothing, so only its alarms count, such as a missing port's.

    It takes no samples of the axis: those that came meanwhile were judged in the next run.
    """
    kept = []
    for placed in runs:
        if not placed.run.model:
            alarms = reader.events(Filter(types=["alarm"], run=placed.run.id))
            first = [event | {"sample": 0} for event in itertools.islice(alarms, 1)]
            placed = PlacedRun(dataclasses.replace(placed.run, rate_hz=rate_hz), first)
        if placed:
            kept.append(placed)
    return kept


def _tally_run(
    reader: StoreReader, placed: PlacedRun, tally: Tally, with_terms: bool
) -> Iterator[dict[str, Any]]:
    """Yields its anomalies as they were stored. Another model's terms are not the latest one's."""
    jumps = placed.jumps()[::-1]
    for event in _events(reader, placed.run):
        while jumps and max(event["sample"], event.get("end", 0)) >= jumps[-1][0]:
            jump, is_stall = jumps.pop()
            before = placed.place(jump - 1)
            tally.interrupt(before, placed.place(jump) if is_stall else before, restarted=False)
        if event["type"] == "signal" and not placed.run.model:
            continue
        moved = {key: placed.place(min(event[key], placed.end)) for key in _PLACES if key in event}
        tally.add(event | moved | ({} if with_terms else {"term": None}))
        if event["type"] == "anomaly":
            yield event


def _add_what_alarms_left(
    reader: StoreReader, runs: Sequence[PlacedRun], kinds: Sequence[dict[str, Any]]
) -> None:
    """Gives the listed alarms their acknowledgements, and each kind the strips of its longest."""
    listed = {episode["id"]: episode for kind in kinds for episode in kind["episodes"]}
    by_id = {placed.run.id: placed for placed in runs}
    run_of = {}
    for alarm in reader.alarms(Filter(source=runs[0].run.source)):
        if episode := listed.get(alarm.id):
            episode["acknowledged_at"] = alarm.acknowledged_at
            episode["acknowledged_from"] = alarm.acknowledged_from
            run_of[alarm.id] = by_id[alarm.run]
    for kind in kinds:
        id = kind["episodes"][0]["id"]
        strips = reader.strips(id) if id in run_of else []
        kind["strips"] = [_moved(strip_picture(strip), run_of[id]) for strip in strips]


def _moved(picture: dict[str, Any], placed: PlacedRun) -> dict[str, Any]:
    """A picture keeps its own run's rate and channels, and takes the axis's times."""
    shift = placed.shift_of(picture.get("sample", picture["first"]))
    moved = {key: picture[key] + shift for key in ("first", *_PLACES) if key in picture}
    return picture | moved | {"stream": _stream(placed.run)}


def _stream(run: Run) -> dict[str, Any]:
    return {"rate_hz": run.rate_hz, "channels": run.channels, "units": run.units}


def _has_beats(run: Run) -> bool:
    return run.profile in PROFILES and bool(PROFILES[run.profile].beats)


def _normal_near(reader: StoreReader, run: Run, event_id: int) -> NDArray[np.float32]:
    """The normal samples that are stored near an event, with NaN between the pieces."""
    after_id = max(event_id - _NEIGHBOURS // 2, 0)
    events = list(itertools.islice(_events(reader, run, after_id), _NEIGHBOURS))
    normal = NormalStretches(max(len(run.channels), 1), _has_beats(run), _model_of(reader, run))
    for event in events:
        normal.add(event)
    ids = [event["id"] for event in events if event["type"] == "anomaly"]
    nearest = sorted(sorted(ids, key=lambda id: abs(id - event_id))[:_MOST_WAVEFORMS])
    return normal.of(filter(None, map(reader.waveform, nearest)))


def _model_of(reader: StoreReader, run: Run) -> Model | None:
    data = reader.model_bytes(run.model)
    return Model.from_bytes(data) if data else None
