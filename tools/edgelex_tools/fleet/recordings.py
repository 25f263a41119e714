"""Turns the paths that a user gave into one named recording a job."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from edgelex.errors import InputError
from edgelex_tools.readers.wfdb_record import find_header, record_files, segment_names

_SUFFIXES = {".hea", ".csv", ".tsv", ".txt", ".npy", ".edf", ".bdf", ".wav", ".flac", ".xlsx"}


def name_recordings(paths: Iterable[str | os.PathLike[str]]) -> dict[str, Path]:
    """Absolute paths by short, distinct names. A folder stands for the recordings in it.

    A name is the file's stem. Stems that clash get their folder in front, or else their suffix.
    """
    files = list(
        dict.fromkeys(Path(os.path.normpath(file.absolute())) for file in _expanded(paths))
    )
    names = {file: _stem(file) for file in files}
    for longer in (
        lambda file: f"{file.parent.name}-{_stem(file)}",
        lambda file: file.name,
        lambda file: "-".join(file.parts[1:]),
    ):
        groups: dict[str, list[Path]] = {}
        for file, name in names.items():
            groups.setdefault(name.casefold(), []).append(file)
        for group in groups.values():
            if len(group) > 1 and len({longer(file).casefold() for file in group}) == len(group):
                names.update({file: longer(file) for file in group})
    for name, count in Counter(name.casefold() for name in names.values()).items():
        if count > 1:
            raise InputError(f"{count} recordings are called {name}. Rename all but one.")
    return {name: file for file, name in names.items()}


def files_read(path: Path) -> tuple[Path, ...]:
    """Every file that reading the recording at `path` opens."""
    return tuple(record_files(path)) if path.suffix.lower() == ".hea" else (path,)


def _expanded(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Path]:
    for path in map(Path, paths):
        if str(path) == "-":
            raise InputError("Several processes cannot share stdin. Save the recording to a file.")
        if not path.is_dir():
            yield find_header(path) or path
            continue
        found = [file for file in sorted(path.iterdir()) if _is_recording(file)]
        headers = [file for file in found if file.suffix.lower() == ".hea"]
        segments = {f"{name}.hea" for header in headers for name in segment_names(header)}
        if not found:
            raise InputError(f"{path} holds no recordings. Name the files.")
        yield from (file for file in found if file.name not in segments)


def _is_recording(file: Path) -> bool:
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    return suffix in _SUFFIXES and not file.name.startswith((".", "~$")) and file.is_file()


def _stem(file: Path) -> str:
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
