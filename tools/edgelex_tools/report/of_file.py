"""The report of a file, whichever kind it is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from edgelex.model import Model
from edgelex.sources.base import Description
from edgelex.sources.fit import check_fit
from edgelex.store.reader import StoreReader
from edgelex.text.wording import counted
from edgelex_tools.readers import Recording, RecordingStream
from edgelex_tools.training.model import train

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
        parts, left_out = summarise_store(reader, source)
        footer = f"{counted(left_out, 'earlier run')} left out." if left_out else ""
        return report_page(reader.path.name, parts, footer), parts


def report_recording(
    stream: RecordingStream,
    model: Model | None,
    *,
    profile: str | None,
    columns_chosen: bool,
    notify: Callable[[str], None],
) -> tuple[str, list[dict[str, Any]]]:
    """The page, and its one part."""
    note = None
    if model is None:
        start = _start_of(stream)
        note = f"With no model given, the first {len(start):,} samples were learned as normal."
        notify(note)
        model = train(start, profile=profile, notify=notify)
    described = Description(stream.channels, stream.units, stream.rate_hz, stream.first_sample)
    check_fit(stream.name, described, model, columns_chosen)
    parts = [{**summarise_recording(stream, model), "note": note}]
    return report_page(stream.name, parts), parts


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
