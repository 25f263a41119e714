"""`train(more, extend=model)`: a model of the old normal and the new."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from edgelex.errors import InputError
from edgelex.model import Model, assemble_model, facts_of, sections_of, stream_of
from edgelex.model.stream import Stream
from edgelex.profiles import GENERIC
from edgelex.store.reader import Filter, StoreReader
from edgelex_tools.progress import Progress
from edgelex_tools.readers import Recording

from .codes import without_codes
from .front_end import generic_stream
from .generic.extension import extend_generic
from .inputs import check_values
from .job import TrainingJob
from .span import span_section
from .stretches import cut_stretches


def extend_model(
    model: Model,
    recordings: Sequence[Recording],
    budget_bytes: int | None,
    progress: Progress,
    notify: Callable[[str], None],
) -> Model:
    _check_kind(model, recordings)
    check_values(recordings, may_be_constant=True)
    recordings = [without_codes(recording, notify) for recording in recordings]
    stream = _allowing_holds(stream_of(model), recordings)
    stretches = [part.frames for one in recordings for part in cut_stretches(one, stream, None)]
    if not stretches:
        raise InputError(f"All of {recordings[0].name} is missing. Choose another stretch.")
    job = TrainingJob(
        model.profile,
        stretches,
        stream.inner_rate_hz or None,
        budget_bytes=budget_bytes,
        progress=progress,
    )
    sections = {
        tag: part for tag, part in sections_of(model).items() if tag not in ("STRM", "INFO")
    }
    facts = dict(facts_of(model))
    trained = extend_generic(job, sections, facts)
    for note in trained.notes:
        notify(note)
    if "STAT" in sections:
        notify("The states stay as they were. To change them, train on all the recordings.")
    if "SPAN" in sections:
        sections |= span_section(recordings, sections["SPAN"])
    facts |= trained.facts | {"extends": model.id}
    info = {"channels": list(model.channels), "units": list(model.units), "facts": facts}
    return assemble_model(stream, sections | trained.sections, info)


def stored_alarms(path: str | PathLike[str], ids: Sequence[int]) -> list[Recording]:
    """The samples that an event store kept of these alarms."""
    recordings = []
    with StoreReader(path) as store:
        runs = {run.id: run for run in store.runs()}
        for id in ids:
            alarm = next(store.alarms(Filter(after_id=max(id - 1, 0))), None)
            if alarm is None or alarm.id != id:
                raise InputError(f"{path} has no alarm {id}. 'edgelex events' lists their ids.")
            if alarm.condition != "abnormal":
                raise InputError(
                    f"Alarm {id} is {alarm.condition}, which training does not decide. "
                    "Change it with --limit or --disable."
                )
            if not (strips := store.strips(id)):
                raise InputError(f"{path} holds no samples of alarm {id}. Give a recording of it.")
            run = runs[alarm.run]
            recordings += [
                Recording(
                    strip.frames.astype(float),
                    run.rate_hz,
                    run.channels,
                    run.units,
                    name=f"Alarm {id}",
                )
                for strip in strips
            ]
    return recordings


def _check_kind(model: Model, recordings: Sequence[Recording]) -> None:
    if not isinstance(model, Model):
        raise InputError(f"extend is a {type(model).__name__}. Give a Model, as from Model.load.")
    if model.profile != GENERIC.name:
        raise InputError(
            f"Only a generic model can be extended, and this is {model.profile}. "
            "Train a new one on all the recordings."
        )
    for recording in recordings:
        if (count := recording.frames.shape[1]) != len(model.channels):
            raise InputError(
                f"{recording.name} has {count} channels, and the model {len(model.channels)}. "
                "Choose the model's with --column."
            )
        for ours, theirs in zip(model.units, recording.units, strict=False):
            if ours and theirs and ours.casefold() != theirs.casefold():
                raise InputError(f"{recording.name} is in {theirs}, not {ours}. Convert it.")
        names, known = ([name.casefold() for name in one.channels] for one in (recording, model))
        if names != known and sorted(names) == sorted(known):
            raise InputError(
                f"{recording.name} has the model's channels in another order. "
                f"Give --column for each of {', '.join(model.channels)}."
            )


def _allowing_holds(stream: Stream, recordings: Sequence[Recording]) -> Stream:
    """A value that the new data holds for long is no flat line any more."""
    if not stream.flat_s:
        return stream
    rate_hz = (recordings[0].rate_hz or stream.rate_hz) if stream.rate_hz else None
    # A last frame that differs keeps a constant recording from turning the checks off.
    ended = [
        replace(one, samples=np.vstack([one.frames, np.nanmax(one.frames, axis=0) * 2 + 1]))
        for one in recordings
    ]
    new = generic_stream([replace(one, rate_hz=rate_hz) for one in ended])
    return replace(
        stream,
        flat_s=max(stream.flat_s, new.flat_s),
        clipped_s=max(stream.clipped_s, new.clipped_s),
    )
