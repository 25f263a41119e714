"""Scores the monitor's beats against reference beats, by the rules of ANSI/AAMI EC57."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex import Model, Monitor
from edgelex.errors import InputError
from edgelex.events import BeatEvent, Event, SignalEvent
from edgelex.profiles import ECG, PPG, PROFILES
from edgelex.system.optional import require
from edgelex_tools.readers import Recording
from edgelex_tools.training.model import untrained_model

MATCH_S = 0.15
LEARNING_S = 300.0

# EC57's five classes, by WFDB annotation symbol. Every other symbol is not a beat.
_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ"}
_CLASSES = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols}
_WRITTEN = {"normal": "N", "early": "S", "abnormal": "V", "unknown": "Q"}
_PREFERRED_LEADS = ("MLII", "II", "ML2", "LEAD II", "ECG II")
_LONGEST_TRANSIT_S = 1.0


@dataclass(frozen=True)
class BeatScore:
    """The counts of one record. Those of several records add up to their gross totals."""

    record: str
    found: int = 0
    missed: int = 0
    extra: int = 0
    ventricular_found: int = 0
    ventricular_missed: int = 0
    ventricular_extra: int = 0
    pure: int = 0  # Found beats that are of their term's commonest class.
    missed_while_bad: int = 0  # Of `missed`, those while the monitor reported a bad signal.
    terms: int = 0  # Born over the whole record, evicted ones included.
    paced: bool = False
    delay_s: float | None = None  # From the ECG's beats to the pulses; None for an ECG.

    def to_dict(self) -> dict[str, Any]:
        """The counts, and the percentages that follow from them (None where undefined)."""
        ventricular = self.ventricular_found
        return {
            **asdict(self),
            "sensitivity": _percent(self.found, self.found + self.missed),
            "positive_predictivity": _percent(self.found, self.found + self.extra),
            "ventricular_sensitivity": _percent(ventricular, ventricular + self.ventricular_missed),
            "ventricular_positive_predictivity": _percent(
                ventricular, ventricular + self.ventricular_extra
            ),
            "purity": _percent(self.pure, self.found) if self.delay_s is None else None,
        }

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        return cls(**{field.name: values[field.name] for field in fields(cls)})


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 2) if whole else None


def beat_classes(symbols: Iterable[str]) -> list[str]:
    """The EC57 class of each annotation, or "" for one that is not a beat."""
    return [_CLASSES.get(symbol, "") for symbol in symbols]


def choose_leads(channels: Sequence[str], count: int = 1) -> list[int]:
    """The indices of `count` leads: lead II first if one is named so, then in the file's order."""
    order = sorted(range(len(channels)), key=lambda i: channels[i].upper() not in _PREFERRED_LEADS)
    return order[:count]


def match_beats(reference: ArrayLike, found: ArrayLike, within: float) -> NDArray[np.intp]:
    """For each of the sorted `reference` beats, the index of its beat in sorted `found`, or -1.

    The closest pairs are made first, and no beat is in two.
    """
    wanted, offered = np.asarray(reference, float), np.asarray(found, float)
    firsts = np.searchsorted(offered, wanted - within, side="left")
    ends = np.searchsorted(offered, wanted + within, side="right")
    pairs = [
        (abs(wanted[i] - offered[j]), i, j)
        for i in range(len(wanted))
        for j in range(firsts[i], ends[i])
    ]
    partners = np.full(len(wanted), -1, np.intp)
    taken = set()
    for _, i, j in sorted(pairs):
        if partners[i] < 0 and j not in taken:
            partners[i] = j
            taken.add(j)
    return partners


def _events(
    recording: Recording, profile: str, model: Model | None = None, leads: int | None = None
) -> list[Event]:
    """What a new monitor reports: on `leads` chosen leads, or else on every channel."""
    rate_hz = _rate_of(recording)
    frames = recording.frames
    if leads is not None:
        frames = frames[:, choose_leads(recording.channels, leads)]
    model = model or untrained_model(profile, rate_hz, frames.shape[1])
    if not PROFILES[model.profile].beats:
        raise InputError("A generic model reports no beats. Give an ecg or ppg model, or none.")
    monitor = Monitor(model, rate_hz=rate_hz, first_sample=recording.first_sample)
    return monitor.update(frames) + monitor.flush()


def _beats_of(events: Iterable[Event]) -> list[BeatEvent]:
    return [event for event in events if isinstance(event, BeatEvent)]


def _is_bad(events: Iterable[Event], samples: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether the signal's reported state at each sample was other than ok."""
    changes = [event for event in events if isinstance(event, SignalEvent)]
    bad = np.array([False, *(change.state != "ok" for change in changes)])
    return bad[np.searchsorted([change.sample for change in changes], samples, side="right")]


def _rate_of(recording: Recording) -> float:
    if recording.rate_hz is None:
        raise InputError(f"{recording.name} has no rate, and beats need one. Give it with --rate.")
    return recording.rate_hz


def score_record(
    recording: Recording,
    reference: tuple[ArrayLike, Sequence[str]],
    *,
    model: Model | None = None,
    leads: int | None = None,
    start_s: float = LEARNING_S,
    annotations_out: Path | None = None,
) -> BeatScore:
    """Monitors an ECG and scores it against (samples, symbols), from `start_s` into the file on."""
    rate_hz = _rate_of(recording)
    events = _events(recording, ECG.name, model, leads)
    if annotations_out is not None:
        write_annotations(annotations_out, _beats_of(events), rate_hz)
    start = max(round(start_s * rate_hz), recording.first_sample)
    span = (start, recording.first_sample + len(recording))
    if span[0] >= span[1]:
        raise InputError(
            f"{recording.name} ends within the first {start_s:g} s, which are not scored. "
            "Give a longer stretch."
        )
    return score_beats(Path(recording.name).stem, events, reference, rate_hz, span)


def score_beats(
    record: str,
    events: Sequence[Event],
    reference: tuple[ArrayLike, Sequence[str]],
    rate_hz: float,
    span: tuple[int, int],
) -> BeatScore:
    """Compares beats with annotations over the samples [start, end), outside ventricular flutter.

    As in EC57, calling a fusion or unclassifiable beat ventricular is neither right nor wrong.
    """
    beats = _beats_of(events)
    marks, symbols = np.asarray(reference[0]), list(reference[1])
    is_beat = np.array([symbol in _CLASSES for symbol in symbols], bool)
    classes = np.array([_CLASSES[symbol] for symbol in symbols if symbol in _CLASSES], str)
    samples = np.array([beat.sample for beat in beats], np.int64)
    abnormal = np.array([beat.label == "abnormal" for beat in beats], bool)
    flutter = _flutter_spans(marks, symbols)
    partners = match_beats(marks[is_beat], samples, MATCH_S * rate_hz)
    extra = _is_scored(samples, span, flutter)
    extra[partners[partners >= 0]] = False
    scored = _is_scored(marks[is_beat], span, flutter)
    hits = scored & (partners >= 0)
    hit_classes, hit_beats = classes[hits], partners[hits]
    flagged = hit_classes[abnormal[hit_beats]]
    return BeatScore(
        record,
        found=int(hits.sum()),
        missed=int(scored.sum() - hits.sum()),
        extra=int(extra.sum()),
        ventricular_found=int(np.sum(flagged == "V")),
        ventricular_missed=int(np.sum(classes[scored] == "V") - np.sum(flagged == "V")),
        ventricular_extra=int(np.isin(flagged, ("N", "S")).sum() + np.sum(extra & abnormal)),
        pure=_count_pure([beats[i].term for i in hit_beats], hit_classes),
        missed_while_bad=int(_is_bad(events, marks[is_beat][scored & ~hits]).sum()),
        terms=_count_terms(beats),
        paced="/" in symbols,
    )


def _flutter_spans(marks: NDArray[Any], symbols: list[str]) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for sample, symbol in zip(marks, symbols, strict=True):
        is_open = bool(spans) and spans[-1][1] == math.inf
        if symbol == "[" and not is_open:
            spans.append((sample, math.inf))
        elif symbol == "]" and is_open:
            spans[-1] = (spans[-1][0], sample)
    return spans


def _is_scored(
    samples: NDArray[Any], span: tuple[float, float], left_out: Iterable[tuple[float, float]] = ()
) -> NDArray[np.bool_]:
    scored = (samples >= span[0]) & (samples < span[1])
    for start, end in left_out:
        scored &= (samples < start) | (samples > end)
    return scored


def _count_pure(terms: list[int | None], classes: Iterable[str]) -> int:
    """Beats without a term count as one more term."""
    commonest: Counter[int | None] = Counter()
    for (term, _), count in Counter(zip(terms, classes, strict=True)).items():
        commonest[term] = max(commonest[term], count)
    return commonest.total()


def _count_terms(beats: Sequence[BeatEvent]) -> int:
    return len({beat.term for beat in beats} - {None})


def score_pulse(pulse: Recording, ecg: Recording, *, model: Model | None = None) -> BeatScore:
    """Scores a pulse wave against the beats found in the ECG beside it, moved by their delay."""
    rate_hz = _rate_of(pulse)
    events = _events(pulse, PPG.name, model)
    pulses = _beats_of(events)
    times = np.array([beat.time for beat in pulses])
    reference = np.array([beat.time for beat in _beats_of(_events(ecg, ECG.name, leads=1))])
    if not len(reference):
        raise InputError(f"The ECG of {ecg.name} has no beats to score against. Check --column.")
    delay_s = _transit_s(reference, times)
    reference += delay_s
    partners = match_beats(reference, times, MATCH_S)
    # A pulse's beat may lie before the recording, and a beat's pulse after it.
    first_s, end_s = pulse.first_sample / rate_hz, (pulse.first_sample + len(pulse)) / rate_hz
    span = (first_s + delay_s + MATCH_S, end_s - MATCH_S)
    scored, extra = _is_scored(reference, span), _is_scored(times, span)
    extra[partners[partners >= 0]] = False
    return BeatScore(
        Path(pulse.name).stem,
        found=int(np.sum(scored & (partners >= 0))),
        missed=int(np.sum(scored & (partners < 0))),
        extra=int(extra.sum()),
        missed_while_bad=int(_is_bad(events, reference[scored & (partners < 0)] * rate_hz).sum()),
        terms=_count_terms(pulses),
        delay_s=round(delay_s, 3),
    )


def _transit_s(beats: NDArray[np.float64], pulses: NDArray[np.float64]) -> float:
    """The commonest time from a beat to a pulse. A fast heart beats again before it is over."""
    latest = np.searchsorted(beats, pulses) - 1
    delays = np.concatenate(
        [(pulses - beats[latest - n])[latest >= n] for n in range(2) if len(beats) > n]
    )
    delays = np.sort(delays[delays < _LONGEST_TRANSIT_S])
    if not len(delays):
        return 0.0
    ends = np.searchsorted(delays, delays + MATCH_S / 2)
    first = int(np.argmax(ends - np.arange(len(delays))))
    return float(np.median(delays[first : ends[first]]))


def write_annotations(path: Path, beats: Sequence[BeatEvent], rate_hz: float) -> None:
    """Writes RECORD.EXTENSION: N for normal, S for early, V for abnormal and Q for unknown."""
    wfdb = require("wfdb", extra="laptop")
    if not beats:
        path.write_bytes(bytes(2))  # The format's end mark; wfdb refuses to write no annotations.
        return
    samples = np.array([beat.sample for beat in beats], np.int64)
    symbols = [_WRITTEN[beat.label] for beat in beats]
    try:
        wfdb.wrann(
            path.stem, path.suffix[1:], samples, symbols, fs=rate_hz, write_dir=str(path.parent)
        )
    except ValueError as error:
        raise InputError(f"{path.name} is no name for a WFDB annotation file: {error}.") from None


def _total(name: str, scores: Sequence[BeatScore]) -> dict[str, Any] | None:
    if not scores:
        return None
    counts = [field.name for field in fields(BeatScore) if field.type is int]
    sums: dict[str, Any] = {count: sum(getattr(s, count) for s in scores) for count in counts}
    total = BeatScore(name, **sums).to_dict()
    with_classes = sum(score.found for score in scores if score.delay_s is None)
    total["purity"] = _percent(sums["pure"], with_classes)
    total["terms"] = round(sums["terms"] / len(scores), 1)
    del total["paced"], total["delay_s"]
    return total


def summarize(scores: Sequence[BeatScore]) -> dict[str, Any]:
    """Each record, and gross totals with paced records apart. A total's `terms` is the mean."""
    return {
        "records": [score.to_dict() for score in scores],
        "total": _total("total", [score for score in scores if not score.paced]),
        "paced": _total("paced", [score for score in scores if score.paced]),
    }


_COLUMNS = {
    "record": "record",
    "found": "found",
    "missed": "missed",
    "extra": "extra",
    "Se": "sensitivity",
    "+P": "positive_predictivity",
    "V found": "ventricular_found",
    "V missed": "ventricular_missed",
    "V extra": "ventricular_extra",
    "V Se": "ventricular_sensitivity",
    "V +P": "ventricular_positive_predictivity",
    "purity": "purity",
    "terms": "terms",
}


def format_table(scores: Sequence[BeatScore]) -> str:
    """A row for each record and their total, and then the same for the paced ones."""
    summary = summarize(scores)
    rows = [list(_COLUMNS)]
    for paced, total in ((False, summary["total"]), (True, summary["paced"])):
        group = [record for record in summary["records"] if record["paced"] == paced]
        for row in [*group, total] if group else []:
            rows.append([_cell(key, row[key]) for key in _COLUMNS.values()])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _cell(key: str, value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}" if isinstance(value, float) and key != "terms" else str(value)
