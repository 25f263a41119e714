"""The report of a file, whichever kind it is."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.profiles import profile_named
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.store.reader import StoreReader
from edgelex.text.wording import counted, duration
from edgelex_tools.readers import Recording, RecordingStream
from edgelex_tools.training.front_end import default_profile
from edgelex_tools.training.model import train, untrained_model

from .of_recording import summarise_recording
from .of_store import summarise_store
from .page import report_page

# With no model, a recording's start stands for what is normal: this share of it, up to five
# minutes of an ECG.
_LEARNING_SHARE = 1 / 3
_MOST_LEARNING_SAMPLES = 108_000


def report_store(path: str, source: str | None) -> tuple[str, list[dict[str, Any]]]:
    """The page, and the parts that it shows."""
    with StoreReader(path) as reader:
        parts = summarise_store(reader, source)
        return report_page(reader.path.name, parts), parts


def report_recording(
    stream: RecordingStream,
    model: Model | None,
    *,
    profile: str | None,
    columns_chosen: bool,
    notify: Callable[[str], None],
    limits: Mapping[str, float] | None = None,
    disable: Sequence[str] = (),
) -> tuple[str, list[dict[str, Any]]]:
    """The page, and its one part."""
    note = None
    if model is None:
        model, note = _learn(stream, profile, notify)
    described = Description(stream.channels, stream.units, stream.rate_hz, stream.first_sample)
    check_fit(stream.name, described, model, columns_chosen)
    parts = [{**summarise_recording(stream, model, limits, disable), "note": note}]
    return report_page(stream.name, parts), parts


def _learn(
    stream: RecordingStream, profile: str | None, notify: Callable[[str], None]
) -> tuple[Model, str]:
    """A model from the recording's start, and the sentence that says so."""
    start, rate_hz = _start_of(stream), stream.rate_hz
    length = duration(len(start) / rate_hz) if rate_hz else counted(len(start), "sample")
    note = f"With no model given, the first {length} served to learn what is normal."
    notify(note)
    try:
        return train(start, profile=profile, notify=notify), note
    except InputError as error:
        profile = profile or default_profile(stream.channels, stream.units, rate_hz)[0]
        if not rate_hz or not profile_named(profile).beats:
            raise
        # A heart that is ill from the start needs its report most of all.
        model = untrained_model(profile, rate_hz, stream.channels)
        note = f"The first {length} taught no model, so what is normal was learned on the way."
        notify(f"{error} {note}")
        return model, note


def _start_of(stream: RecordingStream) -> Recording:
    chunks, count = [], 0
    for chunk in stream.chunks():
        chunks.append(chunk)
        count += len(chunk)
        if count * _LEARNING_SHARE >= _MOST_LEARNING_SAMPLES:
            break
    length = min(round(count * _LEARNING_SHARE), _MOST_LEARNING_SAMPLES)
    samples = np.concatenate(chunks)[:length]
    name = f"The start of {stream.name}"
    return Recording(
        samples, stream.rate_hz, stream.channels, stream.units, stream.first_sample, name
    )
