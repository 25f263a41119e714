"""A model for each recording: `edgelex train --each`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from edgelex.errors import InputError
from edgelex_tools.fleet import Job, Outcome, Product, run_jobs
from edgelex_tools.fleet.recordings import files_read, name_recordings
from edgelex_tools.readers import open_recording
from edgelex_tools.readers.annotations import annotation_file

from .model import train

_LEDGER = ".edgelex-done"


def train_each(
    paths: Iterable[str | os.PathLike[str]],
    folder: str | os.PathLike[str],
    reading: Mapping[str, Any],
    training: Mapping[str, Any],
    **running: Any,
) -> list[Outcome]:
    """Writes `folder/NAME.elx` for each recording, unless an earlier run has.

    The options are those of `read_recording`, of `train` and of `run_jobs`. An outcome's value
    has the model's `id`, `profile` and sizes, what was `read`, and the `notes` of its training.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. With --each, give -o a folder.")
    extension = training.get("normal_labels")
    jobs = []
    for name, path in name_recordings(paths).items():
        labels = annotation_file(path, extension) if extension else None
        arguments = {"path": str(path), "reading": dict(reading), "training": dict(training)}
        inputs = (*files_read(path), *filter(None, [labels]))
        jobs.append(Job(name, _train_one, arguments, inputs, (folder / f"{name}.elx",)))
    folder.mkdir(parents=True, exist_ok=True)
    return run_jobs(jobs, folder / _LEDGER, **running)


def _train_one(path: str, reading: Mapping[str, Any], training: Mapping[str, Any]) -> Product:
    stream = open_recording(path, **reading)
    recording = stream.read()
    notes = list(recording.notes)
    model = train(recording, **training, notify=notes.append)
    value = {
        "id": model.id,
        "profile": model.profile,
        "ram_bytes": model.ram_bytes,
        "flash_bytes": model.flash_bytes,
        "read": stream.describe(),
        "notes": notes,
    }
    return Product(value, (model.to_bytes(),))
