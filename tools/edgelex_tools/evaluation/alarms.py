"""Scores a monitor's alarms against a record's rhythm labels and reference beats."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex import AlarmEvent, Model, Monitor
from edgelex.conditions import CONDITIONS, urgency
from edgelex.text.wording import duration
from edgelex_tools.readers import Recording
from edgelex_tools.series.gaps import runs

from .beats import beat_classes

Span = tuple[float, float]

_STEP_S = 0.25  # Delays are known to this.
_SLACK_S = 10.0  # An alarm that comes this long after an episode's end is still about it.
_RHYTHMS = {
    "(AFIB": "atrial_fibrillation",
    "(AFL": "atrial_flutter",
    "(VT": "ventricular_tachycardia",
    "(VF": "ventricular_fibrillation",
    "(VFL": "ventricular_fibrillation",
    "(ASYS": "asystole",
}
# A shorter episode may pass unalarmed: 30 s is the usual definition of atrial fibrillation.
_SHORTEST_S = {"atrial_fibrillation": 30.0, "ventricular_fibrillation": 4.0, "asystole": 4.0}


@dataclass(frozen=True)
class _Reference:
    """In seconds. A `due` episode must be alarmed, and an alarm outside `near` is false."""

    due: list[Span]
    near: list[Span]


def score_alarms(
    recording: Recording, model: Model, marks: tuple[NDArray[np.int64], list[str], list[str]]
) -> dict[str, dict[str, Any]]:
    """For each condition: the `alarms` raised and, where the labels can tell, how many were
    `false`, the `episodes`, and the `delays_s` of those that were alarmed."""
    rate_hz = recording.rate_hz or 1.0
    first_s, end_s = (np.array([0, len(recording)]) + recording.first_sample) / rate_hz
    references = _references(marks[0] / rate_hz, marks[1], marks[2], end_s)
    if not any(note.startswith("(") for note in marks[2]):
        del references["atrial_fibrillation"]  # Beats alone do not tell.
    raised = _sounding(recording, model)
    scores: dict[str, dict[str, Any]] = {
        condition: {"alarms": len(spans)} for condition, spans in raised.items()
    }
    for condition, reference in references.items():
        own = raised.get(condition, [])
        # Either ventricular alarm brings a person to either ventricular rhythm.
        kin = [name for name in raised if name == condition or _are_ventricular(name, condition)]
        answers = [span for name in kin for span in raised[name]]
        due = [span for span in reference.due if first_s <= span[0] < end_s]
        delays = [
            min(
                (max(start - begin, 0) for start, _ in _touching(answers, (begin, end))), default=-1
            )
            for begin, end in due
        ]
        scores[condition] = {
            "alarms": len(own),
            "false": sum(
                not any(_touching([alarm], span) for span in reference.near) for alarm in own
            ),
            "episodes": len(due),
            "delays_s": [round(float(delay), 2) for delay in delays if delay >= 0],
        }
    return scores


def _are_ventricular(*conditions: str) -> bool:
    return all(condition.startswith("ventricular") for condition in conditions)


def _touching(alarms: Iterable[Span], episode: Span) -> list[Span]:
    return [
        (start, end)
        for start, end in alarms
        if start <= episode[1] + _SLACK_S and end >= episode[0]
    ]


def _sounding(recording: Recording, model: Model) -> dict[str, list[Span]]:
    """From when each alarm came out of the monitor to when its clearing did."""
    rate_hz = recording.rate_hz or 1.0
    monitor = Monitor(model, rate_hz=rate_hz, first_sample=recording.first_sample)
    step = max(round(_STEP_S * rate_hz), 1)
    spans: dict[str, list[Span]] = {}
    for at in [*range(0, len(recording), step), None]:
        events = monitor.flush() if at is None else monitor.update(recording.frames[at : at + step])
        for event in events:
            if isinstance(event, AlarmEvent):
                own, now_s = spans.setdefault(event.condition, []), monitor.next_sample / rate_hz
                own.append((now_s, np.inf) if event.active else (own.pop()[0], now_s))
    return spans


def _references(
    times: NDArray[np.float64], symbols: Sequence[str], notes: Sequence[str], end_s: float
) -> dict[str, _Reference]:
    """The strict figures are the 2015 PhysioNet Challenge's definitions."""
    labelled = _labelled_rhythms(times, symbols, notes, end_s)
    classes = np.array(beat_classes(symbols))
    beats, kinds = times[classes != ""], classes[classes != ""]
    fibrillation = labelled["ventricular_fibrillation"]

    def windows(
        count: int, slowest_bpm: float, fastest_bpm: float, of: str = "NSVFQ"
    ) -> list[Span]:
        """From the beat that completes `count` in a row at such a rate, for as long as any does."""
        if len(beats) < count:
            return []
        bpm = 60 * (count - 1) / np.maximum(beats[count - 1 :] - beats[: 1 - count], 1e-3)
        are_of = np.convolve(np.isin(kinds, list(of)), np.ones(count), "valid") == count
        found = runs((bpm > slowest_bpm) & (bpm < fastest_bpm) & are_of) + count - 1
        spans = [(beats[start], beats[end - 1]) for start, end in found]
        return [
            (a, b)
            for a, b in spans
            if not any(start < a <= end + _SLACK_S for start, end in fibrillation)
        ]

    def lasting(condition: str) -> list[Span]:
        return [(a, b) for a, b in labelled[condition] if b - a >= _SHORTEST_S[condition]]

    def silences(least_s: float) -> list[Span]:
        spans = [
            (beats[i] + least_s, beats[i + 1]) for i in np.flatnonzero(np.diff(beats) >= least_s)
        ]
        return [
            (a, b)
            for a, b in spans
            if not any(a < end and start < b for start, end in fibrillation)
        ]

    ventricular = [
        *fibrillation,
        *labelled["ventricular_tachycardia"],
        *windows(3, 0, np.inf, "VF"),
    ]
    atrial = [*labelled["atrial_fibrillation"], *labelled["atrial_flutter"]]
    return {
        "asystole": _Reference(
            silences(4) or lasting("asystole"), [*silences(3.5), *labelled["asystole"]]
        ),
        "ventricular_fibrillation": _Reference(lasting("ventricular_fibrillation"), ventricular),
        "ventricular_tachycardia": _Reference(windows(5, 100, np.inf, "V"), ventricular),
        "extreme_bradycardia": _Reference(windows(5, 0, 40), windows(5, 0, 46)),
        "extreme_tachycardia": _Reference(
            windows(17, 140, np.inf), [*windows(13, 130, np.inf), *fibrillation]
        ),
        "atrial_fibrillation": _Reference(lasting("atrial_fibrillation"), atrial),
    }


def _labelled_rhythms(
    times: NDArray[np.float64], symbols: Sequence[str], notes: Sequence[str], end_s: float
) -> dict[str, list[Span]]:
    """A rhythm lasts from its note to the next. `[` and `]` enclose a flutter, with or without."""
    spans: dict[str, list[Span]] = {condition: [] for condition in _RHYTHMS.values()}
    changes = [(at, note) for at, note in zip(times, notes, strict=True) if note.startswith("(")]
    for (start, note), (end, _) in zip(changes, [*changes[1:], (end_s, "")], strict=False):
        if note in _RHYTHMS:
            spans[_RHYTHMS[note]].append((start, end))
    brackets = [
        (at, symbol) for at, symbol in zip(times, symbols, strict=True) if symbol in ("[", "]")
    ]
    for (start, symbol), (end, _) in zip(brackets, [*brackets[1:], (end_s, "")], strict=False):
        known = spans["ventricular_fibrillation"]
        if symbol == "[" and not any(a < end and start < b for a, b in known):
            known.append((start, end))
    return spans


def summarize(scores: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The `records`, each with its `hours` and `conditions`, and their `total`."""
    total: dict[str, dict[str, Any]] = {}
    for score in scores:
        for condition, counts in score["conditions"].items():
            sums = total.setdefault(condition, {})
            for name, value in counts.items():
                sums[name] = sums[name] + value if name in sums else value
    ordered = {condition: total[condition] for condition in sorted(total, key=urgency)}
    hours = sum(score["hours"] for score in scores)
    return {"records": list(scores), "total": {"hours": hours, "conditions": ordered}}


def table(scores: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The headings and a row for each condition that was raised or should have been."""
    total = summarize(scores)["total"]
    rows = []
    for condition, counts in total["conditions"].items():
        delays = counts.get("delays_s")
        if counts["alarms"] or counts.get("episodes"):
            rows.append(
                [
                    CONDITIONS[condition].title,
                    str(counts.get("episodes", "")),
                    "" if delays is None else str(len(delays)),
                    duration(float(np.median(delays))) if delays else "",
                    str(counts["alarms"]),
                    str(counts.get("false", "")),
                    f"{counts['alarms'] / total['hours']:.2f}",
                ]
            )
    return ["alarm", "episodes", "alarmed", "median delay", "raised", "false", "an hour"], rows
