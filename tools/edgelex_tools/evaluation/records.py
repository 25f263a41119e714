"""Scores many recordings, each against whatever reference it comes with."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from edgelex import Model
from edgelex.errors import InputError
from edgelex.profiles import ECG, PPG, profile_named
from edgelex.text.lengths import parse_length
from edgelex_tools.fleet import Job, Outcome, Product, run_jobs
from edgelex_tools.fleet.recordings import files_read, name_recordings
from edgelex_tools.readers import Recording, open_recording, read_recording
from edgelex_tools.readers.annotations import annotation_file, read_marks
from edgelex_tools.readers.channels import profile_of
from edgelex_tools.readers.opening import list_channels
from edgelex_tools.training.model import untrained_model

from . import alarms, anomalies, beats

ANNOTATOR = "edgelex"
_LABEL_NAME = re.compile(r"labels?|(is.?)?(anomaly|outlier)|abnormal|class", re.IGNORECASE)


@dataclass(frozen=True)
class Method:
    """How to score. `reading` holds options of `read_recording`, `model` a model file's bytes."""

    reading: Mapping[str, Any] = field(default_factory=dict)
    model: bytes | None = None
    labels: str | None = None
    leads: int | None = None
    learning: str | None = None
    false_alarms_per_hour: float | None = None


def evaluate(
    paths: Iterable[str | os.PathLike[str]],
    method: Method,
    ledger_folder: Path,
    annotations_folder: Path | None = None,
    **running: Any,
) -> list[Outcome]:
    """Each outcome's value has the `kind` of reference, the `score`, what was `read` and `notes`.

    An annotated ECG's has its `alarms` too, and its beats go to
    `annotations_folder`. `running` is for `run_jobs`.
    """
    if method.model is not None:
        Model.from_bytes(method.model)
    jobs = []
    for name, path in name_recordings(paths).items():
        labels = annotation_file(path, method.labels or "atr")
        outputs = (annotations_folder / f"{name}.{ANNOTATOR}",) if annotations_folder else ()
        arguments = {"name": name, "path": str(path), "method": method, "annotate": bool(outputs)}
        inputs = (*files_read(path), *filter(None, [labels]))
        jobs.append(Job(name, _score, arguments, inputs, outputs))
    return run_jobs(jobs, ledger_folder, **running)


def summarize(kind: str, scores: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The `records` and the `total` of scores of one kind; for beats, also the `paced` total."""
    if kind in ("beats", "pulse"):
        return beats.summarize(_rebuilt(beats.BeatScore, scores))
    return {"records": list(scores), "total": anomalies.totals(anomaly_results(kind, scores))}


def anomaly_results(kind: str, scores: Sequence[Mapping[str, Any]]) -> list[Any]:
    return _rebuilt(anomalies.UcrResult if kind == "ucr" else anomalies.LabelledResult, scores)


def _rebuilt(result: type[Any], scores: Sequence[Mapping[str, Any]]) -> list[Any]:
    return [result(**{f.name: score[f.name] for f in fields(result)}) for score in scores]


def _score(name: str, path: str, method: Method, annotate: bool) -> Product:
    record = _Record(Path(path), method)
    kind = record.kind()
    if annotate and kind != "beats":
        raise InputError("Only an annotated ECG's beats are written. Leave out --annotations.")
    files: tuple[bytes, ...] = ()
    if kind == "beats":
        score, files = record.score_beats(annotate)
    else:
        scorers = {
            "pulse": record.score_pulse,
            "ucr": record.score_ucr,
            "labelled": record.score_labelled,
        }
        score = scorers[kind]()
    value = {"kind": kind, "score": {**score, "record": name}, "read": "; ".join(record.read)}
    if record.alarms:
        value["alarms"] = {"record": name, **record.alarms}
    return Product({**value, "notes": record.notes}, files)


class _Record:
    """One recording on a worker. `read` and `notes` gather what its reader said."""

    def __init__(self, path: Path, method: Method) -> None:
        self._path = path
        self._method = method
        self._model = None if method.model is None else Model.from_bytes(method.model)
        self._profile = self._model.profile if self._model else method.reading.get("profile")
        self._channels = list_channels(path, **method.reading)
        self.read: list[str] = []
        self.notes: list[str] = []
        self.alarms: dict[str, Any] = {}

    def kind(self) -> str:
        is_annotated = annotation_file(self._path, self._method.labels or "atr") is not None
        if is_annotated and self._profile != PPG.name:
            return "beats"
        if self._label_column() is not None:
            return "labelled"
        if anomalies.is_ucr(self._path):
            return "ucr"
        has_pulse = self._named(PPG.name) or self._profile == PPG.name
        if has_pulse and self._named(ECG.name) and self._profile in (None, PPG.name):
            return "pulse"
        raise InputError(
            f"{self._path.name} has no reference to score against. It needs a "
            f".{self._method.labels or 'atr'} file beside it, a label column, a UCR archive's "
            "name, or an ECG beside its pulse wave."
        )

    def score_beats(self, annotate: bool) -> tuple[dict[str, Any], tuple[bytes, ...]]:
        if self._profile and not profile_named(self._profile).beats:
            raise InputError(
                f"The {self._profile} profile reports no beats. Use ecg for annotated beats."
            )
        recording = self._read(profile=ECG.name, **self._leads())
        if recording.rate_hz is None:
            raise InputError(f"{recording.name} has no rate, and beats need one. Give --rate.")
        own_rate_hz = None if "rate_hz" in self._method.reading else recording.rate_hz
        marks = read_marks(self._path, self._method.labels or "atr", own_rate_hz)
        leads = recording.frames.shape[1]
        model = self._model or untrained_model(ECG.name, recording.rate_hz, leads)
        self.alarms = {
            "hours": len(recording) / recording.rate_hz / 3600,
            "conditions": alarms.score_alarms(recording, model, marks),
        }
        start = parse_length(self._method.learning or f"{beats.LEARNING_S}s", recording.rate_hz)
        with tempfile.TemporaryDirectory(prefix="edgelex-") as folder:
            out = Path(folder, f"beats.{ANNOTATOR}") if annotate else None
            score = beats.score_record(
                recording,
                marks[:2],
                model=model,
                start_s=start / recording.rate_hz,
                annotations_out=out,
            )
            return score.to_dict(), (out.read_bytes(),) if out else ()

    def score_pulse(self) -> dict[str, Any]:
        pulse = self._read(profile=PPG.name)
        # A position in samples counts the pulse's, and the ECG may have another rate.
        span = [pulse.first_sample, pulse.first_sample + len(pulse)]
        start, stop = (f"{sample / pulse.rate_hz}s" if pulse.rate_hz else sample for sample in span)
        leads = self._named(ECG.name)
        lead = leads[beats.choose_leads([self._channels[i].name for i in leads])[0]]
        ecg = self._read(columns=[lead], start=start, stop=stop)
        return beats.score_pulse(pulse, ecg, model=self._model).to_dict()

    def score_ucr(self) -> dict[str, Any]:
        if self._model or self._method.learning or {"start", "stop"} & self._method.reading.keys():
            raise InputError(
                "A UCR file's name says what to train on and what to score. "
                "Leave out --model, --learning, --from and --to."
            )
        self._read()
        return anomalies.score_ucr(self._path, **self._training()).to_dict()

    def score_labelled(self) -> dict[str, Any]:
        column = self._label_column()
        signals = [c.index for c in self._channels if c.role == "signal" and c.index != column]
        is_plain = len(signals) == 1 and "columns" not in self._method.reading
        recording = self._read(columns=signals) if is_plain else self._read()
        if column is None or self._channels[column].name in recording.channels:
            raise InputError("The labels cannot be a signal too. Name the signals with --column.")
        labels = read_recording(self._path, **{**self._method.reading, "columns": [column]})
        learning = self._method.learning
        return anomalies.score_labelled(
            recording,
            labels.samples,
            model=self._model,
            train_samples=parse_length(learning, recording.rate_hz) if learning else None,
            **self._training(),
        ).to_dict()

    def _training(self) -> dict[str, Any]:
        options = {
            "profile": self._profile,
            "false_alarms_per_hour": self._method.false_alarms_per_hour,
        }
        return {name: value for name, value in options.items() if value is not None}

    def _label_column(self) -> int | None:
        asked = self._method.labels
        for channel in self._channels:
            if (
                channel.name.casefold() == asked.casefold()
                if asked
                else _LABEL_NAME.fullmatch(channel.name)
            ):
                return channel.index
        return None

    def _leads(self) -> dict[str, list[int]]:
        """The columns to read, where the user did not choose and the reader's one is too few."""
        count = self._method.leads or 1
        if count == 1 or "columns" in self._method.reading:
            return {}
        leads = self._named(ECG.name) or [c.index for c in self._channels if c.role == "signal"]
        if len(leads) < count:
            raise InputError(f"{self._path.name} has fewer than {count} leads. Lower --leads.")
        chosen = beats.choose_leads([self._channels[i].name for i in leads], count)
        return {"columns": [leads[i] for i in chosen]}

    def _named(self, profile: str) -> list[int]:
        names = [channel.name for channel in self._channels]
        return [c.index for c in self._channels if profile_of(c.name, c.unit, names) == profile]

    def _read(self, **options: Any) -> Recording:
        prefer = self._model.channels if self._model else ()
        stream = open_recording(self._path, **{**self._method.reading, **options}, prefer=prefer)
        recording = stream.read()
        self.read.append(stream.describe())
        self.notes += stream.notes
        return recording
