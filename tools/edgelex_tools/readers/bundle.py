"""Files of named arrays: NumPy's .npz, and MATLAB's .mat through scipy."""

from __future__ import annotations

import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.system.optional import require
from edgelex.text.table.roles import RATE_NAME, words_of
from edgelex.text.table.terms import MAX_COLUMNS, Findings, clean_name

from .limits import MAX_BUNDLE_BYTES
from .source import parsing

Array = np.ndarray[Any, Any]
_STRUCT_DEPTH = 4


def is_npz(path: Path) -> bool:
    with parsing(path, "an archive"), zipfile.ZipFile(path) as archive:
        return any(name.endswith(".npy") for name in archive.namelist())


def read_npz(path: Path, findings: Findings) -> tuple[Array, float | None]:
    """Its longest arrays as the fields of one, and the rate if a variable gives it."""
    with parsing(path, "NumPy arrays"):
        with zipfile.ZipFile(path) as archive:
            _check_size(path, sum(part.file_size for part in archive.infolist()))
        with np.load(path, allow_pickle=False) as arrays:
            named = {name: arrays[name] for name in arrays.files}
    return _side_by_side(path, named, findings)


def read_mat(path: Path, findings: Findings) -> tuple[Array, float | None]:
    """As `read_npz`. A struct's field is called STRUCT.FIELD."""
    io = require("scipy.io", extra="laptop")
    quietly = warnings.catch_warnings(action="ignore")
    with parsing(path, "a MATLAB file"), path.open("rb") as file, quietly:
        _check_size(path, 8 * sum(math.prod(shape) for _, shape, _ in io.whosmat(file)))
        file.seek(0)
        variables = io.loadmat(file, simplify_cells=True)
    return _side_by_side(path, dict(_flat(variables, "", 0)), findings)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BUNDLE_BYTES:
        raise InputError(
            f"{path.name} unpacks to over {MAX_BUNDLE_BYTES >> 20} MiB. Save the signal as .npy."
        )


def _flat(variables: dict[str, Any], outer: str, depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict) and depth < _STRUCT_DEPTH:
            yield from _flat(value, f"{outer}{name}.", depth + 1)
        elif isinstance(value, np.ndarray | int | float):
            yield outer + name, value


def _side_by_side(
    path: Path, variables: dict[str, Any], findings: Findings
) -> tuple[Array, float | None]:
    columns: dict[str, Array] = {}
    rate_hz = None
    for name, value in variables.items():
        array = np.asarray(value).squeeze()
        if array.dtype.kind not in "biufM" or not array.size or array.ndim > 2:
            continue
        if array.ndim == 1:
            columns[clean_name(name) or "value"] = array
        elif array.ndim == 2 and min(array.shape) <= MAX_COLUMNS:
            rows = array if array.shape[0] < array.shape[1] else array.T
            columns |= {f"{clean_name(name)} {at}": row for at, row in enumerate(rows)}
        elif array.ndim == 0 and array.dtype.kind != "M":
            is_rate = RATE_NAME.fullmatch(" ".join(words_of(name.rpartition(".")[2])))
            rate_hz = float(array) if is_rate else rate_hz
    if not columns:
        raise InputError(f"{path.name} holds no array of real numbers. Save the signal as one.")
    length = max(map(len, columns.values()))
    if shorter := [name for name, column in columns.items() if len(column) < length]:
        findings.note(f"Left out the shorter {', '.join(shorter[:12])}.")
    names = [name for name in columns if len(columns[name]) == length][:MAX_COLUMNS]
    table = np.empty(length, [(name, columns[name].dtype) for name in names])
    for name in names:
        table[name] = columns[name]
    return table, rate_hz
