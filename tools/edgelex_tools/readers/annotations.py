"""Reference labels in WFDB annotation files."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgelex.errors import InputError
from edgelex.system.optional import require

from .source import parsing
from .wfdb_record import PlainNames, sibling


def annotation_file(path: str | os.PathLike[str], extension: str) -> Path | None:
    """The annotation file beside a recording, such as 119.atr for 119.hea, if there is one."""
    record = Path(path)
    stem = record.stem if record.is_file() or record.suffix.lower() == ".hea" else record.name
    return sibling(record, f"{stem}.{extension.lstrip('.')}")


def read_annotations(
    path: str | os.PathLike[str], extension: str = "atr", rate_hz: float | None = None
) -> tuple[NDArray[np.int64], list[str]]:
    """Returns the position and the symbol of every annotation of the recording at `path`.

    Positions count from the start of the file. Give the `rate_hz` of a channel that has several
    samples in each of the record's frames, and they count that channel's samples.
    """
    return read_marks(path, extension, rate_hz)[:2]


def read_marks(
    path: str | os.PathLike[str], extension: str, rate_hz: float | None
) -> tuple[NDArray[np.int64], list[str], list[str]]:
    """Like `read_annotations`, with each one's note too, such as `(AFIB` where that begins."""
    file = annotation_file(path, extension)
    if file is None:
        raise InputError(
            f"{Path(path).name} has no .{extension.lstrip('.')} annotation file beside it. "
            "Put it there, or name another extension."
        )
    wfdb = require("wfdb", extra="laptop")
    names = PlainNames(file)
    header = [f"{file.stem}.hea"] if sibling(file, f"{file.stem}.hea") else []
    with parsing(file, "WFDB annotations"):
        folder = names.folder_with([file.name, *header])
        labels = wfdb.rdann(str(folder / file.stem), file.suffix[1:])
    samples = np.asarray(labels.sample, dtype=np.int64)
    if rate_hz and labels.fs and rate_hz != labels.fs:
        samples = np.rint(samples * (rate_hz / labels.fs)).astype(np.int64)
    symbols = [symbol if isinstance(symbol, str) else "?" for symbol in labels.symbol]
    return samples, symbols, [(note or "").strip("\0 ") for note in labels.aux_note]
