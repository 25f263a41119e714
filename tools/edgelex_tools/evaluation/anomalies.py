"""Scores anomaly events against the UCR anomaly archive's labels, or a column of labels."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex import Model, Monitor
from edgelex.errors import InputError
from edgelex.events import AnomalyEvent
from edgelex.profiles import GENERIC
from edgelex_tools.evaluation import sounding
from edgelex_tools.readers import Recording, read_recording
from edgelex_tools.series.gaps import runs
from edgelex_tools.training.model import train

# The archive's own allowance on each side of a label.
UCR_TOLERANCE = 100

_UCR_NAME = re.compile(r".+_(\d+)_(\d+)_(\d+)\.(?:txt|npy)", re.IGNORECASE)
_CHUNK_FRAMES = 1 << 16


@dataclass(frozen=True)
class UcrResult:
    """`peak`, `score` and `reasons` are those of the highest-scoring anomaly, if there was one."""

    record: str
    start: int
    end: int
    anomalies: int
    peak: int | None
    score: float | None
    reasons: tuple[str, ...]

    @property
    def hit(self) -> bool:
        return (
            self.peak is not None
            and self.start - UCR_TOLERANCE <= self.peak <= self.end + UCR_TOLERANCE
        )

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "reasons": list(self.reasons), "hit": self.hit}


@dataclass(frozen=True)
class LabelledResult:
    """A fault is a run of abnormal labels. It is found if any anomaly's span overlaps it."""

    record: str
    samples: int
    faults: int
    found: int
    anomalies: int
    false_alarms: int
    abnormal_samples: int
    flagged_samples: int
    flagged_abnormal_samples: int
    # Tallies of the `abnormal` alarm, and of a range rule if the training data was at hand.
    alarm: dict[str, Any] | None = None
    range_rule: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            **asdict(self),
            "recall": _share(self.found, self.faults),
            "precision": _share(self.anomalies - self.false_alarms, self.anomalies),
            "sample_recall": _share(self.flagged_abnormal_samples, self.abnormal_samples),
            "sample_precision": _share(self.flagged_abnormal_samples, self.flagged_samples),
        }


def is_ucr(path: str | PathLike[str]) -> bool:
    """Whether the name ends in _TRAIN_START_END, as those of the archive do."""
    return _UCR_NAME.fullmatch(Path(path).name) is not None


def score_ucr(path: str | PathLike[str], **train_options: Any) -> UcrResult:
    """Trains on the file's stated prefix, and monitors the rest."""
    path = Path(path)
    named = _UCR_NAME.fullmatch(path.name)
    if named is None:
        raise InputError(f"{path.name} does not end in _TRAIN_START_END. Keep the archive's name.")
    prefix, start, end = map(int, named.groups())
    recording = read_recording(path)
    if not 0 < prefix < len(recording) or not start <= min(end, len(recording)):
        raise InputError(
            f"The name of {path.name} does not fit its {len(recording):,} samples. "
            "Check that the file is whole."
        )
    model = train(_part(recording, 0, prefix), **{"profile": GENERIC.name, **train_options})
    anomalies = find_anomalies(model, _part(recording, prefix, len(recording)))
    top = max(anomalies, key=lambda anomaly: anomaly.score, default=None)
    if top is None:
        return UcrResult(path.stem, start, end, 0, None, None, ())
    return UcrResult(path.stem, start, end, len(anomalies), top.peak, top.score, top.reasons)


def score_labelled(
    recording: Recording,
    labels: ArrayLike,
    *,
    model: Model | None = None,
    train_samples: int | None = None,
    **train_options: Any,
) -> LabelledResult:
    """Scores a recording against one label a sample, where any but 0 or NaN is abnormal.

    With no model, one is trained on the normal samples among the first `train_samples`, and only
    the rest is scored.
    """
    abnormal = np.nan_to_num(np.asarray(labels, np.float64).reshape(-1)) != 0
    if len(abnormal) != len(recording):
        raise InputError(
            f"{recording.name} has {len(recording):,} samples and {len(abnormal):,} labels. "
            "Give one label a sample."
        )
    first, normal = 0, None
    if model is None:
        first = _default_prefix(abnormal) if train_samples is None else train_samples
        if not 0 < first < len(recording):
            raise InputError(
                f"{recording.name} cannot be split at sample {first:,} to train and to score. "
                "Give a model, or another length to train on."
            )
        normal = np.where(abnormal[:first, None], np.nan, recording.frames[:first])
        model = train(replace(recording, samples=normal), **train_options)
    rest = _part(recording, first, len(recording))
    found, heard = sounding.watch(model, rest)
    spans = [(one.sample - rest.first_sample, one.end - rest.first_sample) for one in found]
    labelled = abnormal[first:], rest.rate_hz
    plain = None if normal is None else sounding.out_of_range(normal, rest)
    return replace(
        count_overlaps(recording.name, abnormal[first:], spans),
        alarm=sounding.tally(heard, *labelled),
        range_rule=None if plain is None else sounding.tally(plain, *labelled),
    )


def _default_prefix(abnormal: NDArray[np.bool_]) -> int:
    """A third of the recording, or three quarters of the lead-in if a fault comes before that.

    Where the lead-in is very short, it is a third again, less the faults within it.
    """
    third = len(abnormal) // 3
    lead_in = int(abnormal.argmax()) if abnormal.any() else len(abnormal)
    return min(third, 3 * lead_in // 4) if lead_in >= third // 4 else third


def count_overlaps(
    record: str, abnormal: NDArray[np.bool_], spans: Sequence[tuple[int, int]]
) -> LabelledResult:
    flagged = np.zeros(len(abnormal), np.bool_)
    parts = [slice(max(start, 0), max(end, 0)) for start, end in spans]
    for part in parts:
        flagged[part] = True
    faults = runs(abnormal)
    return LabelledResult(
        record,
        samples=len(abnormal),
        faults=len(faults),
        found=sum(bool(flagged[start:end].any()) for start, end in faults),
        anomalies=len(parts),
        false_alarms=sum(not abnormal[part].any() for part in parts),
        abnormal_samples=int(abnormal.sum()),
        flagged_samples=int(flagged.sum()),
        flagged_abnormal_samples=int((flagged & abnormal).sum()),
    )


def find_anomalies(model: Model, recording: Recording) -> list[AnomalyEvent]:
    monitor = Monitor(model, rate_hz=recording.rate_hz, first_sample=recording.first_sample)

    def events() -> Iterable[object]:
        for start in range(0, len(recording), _CHUNK_FRAMES):
            yield from monitor.update(recording.frames[start : start + _CHUNK_FRAMES])
        yield from monitor.flush()

    return [event for event in events() if isinstance(event, AnomalyEvent)]


def totals(results: Sequence[UcrResult] | Sequence[LabelledResult]) -> dict[str, Any]:
    """The sum of results of one kind."""
    labelled = [result for result in results if isinstance(result, LabelledResult)]
    if labelled:
        return _summed(labelled).to_dict()
    hits = sum(result.hit for result in results if isinstance(result, UcrResult))
    return {"files": len(results), "hits": hits, "accuracy": _share(hits, len(results))}


def table(
    results: Sequence[UcrResult] | Sequence[LabelledResult],
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each result and then for their total."""
    labelled = [result for result in results if isinstance(result, LabelledResult)]
    if labelled:
        header = ["record", "faults", "found", "anomalies", "false", "recall %", "precision %"]
        return header, [_labelled_row(result) for result in [*labelled, _summed(labelled)]]
    rows = [_ucr_row(result) for result in results if isinstance(result, UcrResult)]
    total = totals(results)
    summary = f"{total['hits']} of {total['files']} ({_percent(total['accuracy'])}%)"
    header = ["record", "label", "anomalies", "peak", "score", "reasons", "hit"]
    return header, [*rows, ["total", "", "", "", "", "", summary]]


def alarm_table(results: Sequence[LabelledResult]) -> tuple[list[str], list[list[str]]]:
    """A header, and the totals of the alarm and of the range rule."""
    total = _summed(results)
    rules = {"edgelex": total.alarm, "range rule": total.range_rule}
    return sounding.HEADER, [sounding.row(name, one) for name, one in rules.items() if one]


def _summed(results: Sequence[LabelledResult]) -> LabelledResult:
    rows = [list(asdict(result).values())[1:-2] for result in results]
    counts: list[Any] = [sum(column) for column in zip(*rows, strict=True)]
    return replace(
        LabelledResult("total", *counts),
        alarm=sounding.summed([result.alarm for result in results]),
        range_rule=sounding.summed([result.range_rule for result in results]),
    )


def _ucr_row(result: UcrResult) -> list[str]:
    return [
        result.record,
        f"{result.start}-{result.end}",
        str(result.anomalies),
        "-" if result.peak is None else str(result.peak),
        "-" if result.score is None else f"{result.score:.2f}",
        ",".join(result.reasons),
        "yes" if result.hit else "no",
    ]


def _labelled_row(result: LabelledResult) -> list[str]:
    counts = result.faults, result.found, result.anomalies, result.false_alarms
    shares = result.to_dict()
    return [
        result.record,
        *map(str, counts),
        _percent(shares["recall"]),
        _percent(shares["precision"]),
    ]


def _part(recording: Recording, start: int, end: int) -> Recording:
    return replace(
        recording, samples=recording.samples[start:end], first_sample=recording.first_sample + start
    )


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"
