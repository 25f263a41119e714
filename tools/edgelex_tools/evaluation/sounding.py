"""When a sensor's alarm sounded, and when a plain range rule would have, against labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex import Model, Monitor
from edgelex.events import AlarmEvent, AnomalyEvent
from edgelex_tools.readers import Recording
from edgelex_tools.series.gaps import runs

Mask = NDArray[np.bool_]

HEADER = ["alarm by", "faults", "found", "delay", "false", "false an hour", "normal time %"]
# A recording is fed in about this many steps, which sets how finely a delay is known.
_STEPS = 20_000
# The range rule clears as the alarm does: after this many seconds and samples.
_CLEAR_S = 5
_CLEAR_SAMPLES = 10


def watch(model: Model, recording: Recording) -> tuple[list[AnomalyEvent], Mask]:
    """The anomalies, and for each sample whether `abnormal` was active once it had been taken."""
    monitor = Monitor(model, rate_hz=recording.rate_hz, first_sample=recording.first_sample)
    frames, sounding = recording.frames, np.zeros(len(recording), np.bool_)
    step, events, is_active = len(frames) // _STEPS + 1, [], False
    for start in range(0, len(frames), step):
        end, was_raised = min(start + step, len(frames)), False
        sounding[start:end] = is_active
        for event in monitor.update(frames[start:end]):
            if isinstance(event, AnomalyEvent):
                events.append(event)
            elif isinstance(event, AlarmEvent) and event.condition == "abnormal":
                is_active, was_raised = event.active, was_raised or event.active
        sounding[end - 1] = is_active or was_raised
    return events + [e for e in monitor.flush() if isinstance(e, AnomalyEvent)], sounding


def out_of_range(normal: NDArray[np.float64], recording: Recording) -> Mask:
    """The plain rule: some channel is, or lately was, outside the range of the normal frames."""
    frames = recording.frames
    outside = ((frames < np.fmin.reduce(normal)) | (frames > np.fmax.reduce(normal))).any(axis=1)
    places = np.arange(len(frames))
    latest = np.maximum.accumulate(np.where(outside, places, -np.inf))
    sounding: Mask = places - latest < max(_CLEAR_S * (recording.rate_hz or 1), _CLEAR_SAMPLES)
    return sounding


def tally(sounding: Mask, abnormal: Mask, rate_hz: float | None) -> dict[str, Any]:
    """A fault is found if the alarm sounded in it. An alarm that touched no fault is false."""
    heard = [sounding[start:end] for start, end in runs(abnormal)]
    normal = int((~abnormal).sum())
    return {
        "faults": len(heard),
        "delays_samples": [int(part.argmax()) for part in heard if part.any()],
        "false_alarms": sum(not abnormal[start:end].any() for start, end in runs(sounding)),
        "normal_samples": normal,
        "normal_samples_in_alarm": int((sounding & ~abnormal).sum()),
        "normal_hours": normal / rate_hz / 3600 if rate_hz else None,
    }


def summed(tallies: Sequence[Mapping[str, Any] | None]) -> dict[str, Any] | None:
    """None unless every recording has one. So is a figure that any of them lacks."""
    known = [one for one in tallies if one]
    if not known or len(known) < len(tallies):
        return None
    columns = {key: [one[key] for one in known] for key in known[0]}
    return {
        key: None if None in column else sum(column[1:], column[0])
        for key, column in columns.items()
    }


def row(name: str, one: Mapping[str, Any]) -> list[str]:
    delays, hours, normal = one["delays_samples"], one["normal_hours"], one["normal_samples"]
    return [
        name,
        str(one["faults"]),
        str(len(delays)),
        f"{np.median(delays):,.0f} samples" if delays else "-",
        str(one["false_alarms"]),
        f"{one['false_alarms'] / hours:.3g}" if hours else "-",
        f"{100 * one['normal_samples_in_alarm'] / normal:.1f}" if normal else "-",
    ]
