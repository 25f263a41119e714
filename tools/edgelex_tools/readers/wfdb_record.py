"""WFDB records, through wfdb: one segment or many, each signal at its own rate."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edgelex.errors import InputError
from edgelex.system.optional import require
from edgelex.text.table.terms import (
    MAX_COLUMNS,
    Channel,
    Findings,
    Floats,
    StartTime,
    clean_name,
    unnamed,
)

from .limits import MAX_WFDB_HEADER_BYTES
from .source import CHUNK_VALUES, Signal, crop, gap, note_mixed_rates, parsing, side_by_side, spans

# Bytes a sample in each uncompressed signal format (the WFDB Applications Guide, signal(5)).
_SAMPLE_BYTES = {
    **dict.fromkeys(("8", "80"), 1.0),
    **dict.fromkeys(("16", "61", "160"), 2.0),
    **dict.fromkeys(("310", "311"), 4 / 3),
    "212": 1.5,
    "24": 3.0,
    "32": 4.0,
}
_ABSENT = "~"
_KIND = "a WFDB record"


def sibling(path: Path, name: str) -> Path | None:
    """The file called `name` beside `path`, or the same with its extension in another case."""
    stem, dot, extension = name.rpartition(".")
    spellings = (name, stem + dot + extension.upper(), name.upper(), name.lower())
    return next((path.parent / n for n in spellings if (path.parent / n).is_file()), None)


def find_header(path: Path) -> Path | None:
    """The header of a record that was named without an extension, or by its data file."""
    if path.suffix.lower() in (".dat", ".mat") and path.is_file():
        return sibling(path, path.stem + ".hea")
    return None if path.is_file() or not path.name else sibling(path, path.name + ".hea")


def segment_names(header: Path) -> list[str]:
    """The segments of a record that has several. Unlike wfdb, this is quick and never fails."""
    lines = _first_words(header)
    return [name for name in lines[1:] if name != _ABSENT] if lines and "/" in lines[0] else []


def record_files(header: Path) -> list[Path]:
    """The headers and data files of a record, present or not."""
    segments = [sibling(header, f"{name}.hea") or header for name in segment_names(header)]
    data = {name for part in segments or [header] for name in _first_words(part)[1:]} - {_ABSENT}
    return [header, *segments, *(sibling(header, n) or header.parent / n for n in sorted(data))]


def _first_words(header: Path) -> list[str]:
    """A header's first line starts with the record's name, and each other with a file's."""
    try:
        with header.open(encoding="ascii", errors="ignore") as file:
            return re.findall(
                r"^[ \t]*([\w~][\w./~-]{0,200})", file.read(MAX_WFDB_HEADER_BYTES), re.M
            )
    except OSError:
        return []


def _restated(record: Path, *rate_and_length: str) -> Path:
    """A copy of a record's header, with a plain name and this rate and length, or else its own.

    wfdb refuses a name with an extension, and reads a record of no stated length whole.
    """
    text = Path(f"{record}.hea").read_text(encoding="ascii", errors="ignore")
    first, *signals = (x for x in map(str.strip, text.splitlines()) if x and x[0] != "#")
    name, *counts = first.split()[:4]
    stated = " ".join([name.partition(".")[0], *counts[:1], *(rate_and_length or counts[1:])])
    Path(f"{record}_stated.hea").write_text("\n".join([stated, *signals, ""]))
    return Path(f"{record}_stated")


def _has_extension(header: Path) -> bool:
    return "." in "".join(_first_words(header)[:1])


class PlainNames:
    """Lets wfdb open files whose names it would misread.

    It wants exact letter case, and takes `[`, `*` and `::` in a path for patterns and URLs.
    Such files are linked under the expected names in a temporary folder.
    """

    def __init__(self, beside: Path) -> None:
        self._beside = beside.absolute()
        self._links: tempfile.TemporaryDirectory[str] | None = None

    def folder_with(self, names: Sequence[str], *, our_own: bool = False) -> Path:
        """A folder that has the files `names`. One of `our_own` may be written to."""
        found = {name: sibling(self._beside, name) for name in names}
        for name, path in found.items():
            if path is None:
                raise InputError(f"{self._beside.name} needs {name}. Put it in the same folder.")
        exact = all(path and path.name == name for name, path in found.items())
        if exact and not our_own and not re.search(r"[\[*?]|::", str(self._beside.parent)):
            return self._beside.parent
        self._links = self._links or tempfile.TemporaryDirectory(prefix="edgelex-")
        for name, path in found.items():
            if path and not (link := Path(self._links.name, name)).exists():
                try:
                    link.symlink_to(path)
                except OSError:  # Windows lets few users make links.
                    shutil.copyfile(path, link)
        return Path(self._links.name)


class WfdbSource:
    has_default = True

    def __init__(self, path: Path, findings: Findings) -> None:
        self._wfdb = require("wfdb", extra="laptop")
        self._path = path
        self._findings = findings
        self._names = PlainNames(path)
        header = self._header(path.stem)
        self._frame_rate_hz = float(header.fs)
        self._start_time: StartTime = header.base_time
        if header.base_date and header.base_time is not None:
            self._start_time = datetime.combine(header.base_date, header.base_time)
        self._is_segmented = hasattr(header, "seg_name")
        if self._is_segmented:
            self._segments = list(zip(header.seg_name, map(int, header.seg_len), strict=True))
            named = [name for name, _ in self._segments if name != _ABSENT]
            header = self._header(named[0]) if named else header
        if not getattr(header, "file_name", None) or header.n_sig > MAX_COLUMNS:
            raise InputError(f"{path.name} must describe 1 to {MAX_COLUMNS:,} signals. Check it.")
        if len(header.file_name) != header.n_sig:
            raise InputError(
                f"{path.name} counts {header.n_sig} signals but describes {len(header.file_name)}. "
                "Copy it again."
            )
        if not self._is_segmented:
            self._segments = [(path.stem, header.sig_len or self._frames_held(header)[0] or 0)]
        self._layout = header
        self.channels = [
            Channel(i, clean_name(name or "") or unnamed(i, header.n_sig), clean_name(unit or ""))
            for i, (name, unit) in enumerate(zip(header.sig_name, header.units, strict=True))
        ]

    def select(self, chosen: Sequence[Channel]) -> Signal:
        counts = [self._layout.samps_per_frame[channel.index] or 1 for channel in chosen]
        note_mixed_rates(chosen, [n * self._frame_rate_hz for n in counts], self._findings)
        per_frame = max(counts)
        frames = sum(length for _, length in self._segments)

        def blocks(begin: int, end: int) -> Iterator[Floats]:
            at = 0
            for name, length in self._segments:
                first, last = max(begin - at, 0), min(end - at, length)
                if first < last:
                    yield from self._read_segment(name, (first, last), chosen, per_frame)
                at += length

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            begin, end = start // per_frame, -(-stop // per_frame) if stop else frames
            return crop(blocks(begin, end), begin * per_frame, start, stop)

        return Signal(self._frame_rate_hz * per_frame, frames * per_frame, read, self._start_time)

    def _header(self, record: str) -> Any:
        folder = self._names.folder_with([record + ".hea"])
        if (folder / (record + ".hea")).stat().st_size > MAX_WFDB_HEADER_BYTES:
            raise InputError(
                f"{record}.hea is larger than {MAX_WFDB_HEADER_BYTES >> 20} MiB, which no WFDB "
                "header is. Check the name."
            )
        with parsing(self._path, _KIND):
            if _has_extension(folder / f"{record}.hea"):
                folder = self._names.folder_with([record + ".hea"], our_own=True)
                record = _restated(folder / record).name
            return self._wfdb.rdheader(str(folder / record))

    def _frames_held(self, header: Any) -> tuple[int | None, str]:
        """The frames in a segment's shortest uncompressed data file, and that file's name."""
        held = []
        for name in set(header.file_name) - {_ABSENT}:
            signals = [i for i, file in enumerate(header.file_name) if file == name]
            size = (self._names.folder_with([name]) / name).stat().st_size
            if sample_bytes := _SAMPLE_BYTES.get(header.fmt[signals[0]]):
                samples = max(size - (header.byte_offset[signals[0]] or 0), 0) / sample_bytes
                per_frame = sum(header.samps_per_frame[i] or 1 for i in signals)
                held.append((int(samples + 1e-6) // per_frame, name))
        return min(held) if held else (None, "")

    def _read_segment(
        self, name: str, span: tuple[int, int], chosen: Sequence[Channel], per_frame: int
    ) -> Iterator[Floats]:
        header = (
            None if name == _ABSENT else self._header(name) if self._is_segmented else self._layout
        )
        places = [self._place(header, channel) for channel in chosen]
        present = sorted({place for place in places if place is not None})
        if header is None or not present:
            yield from gap((span[1] - span[0]) * per_frame, len(chosen))
            return
        held, file = self._frames_held(header)
        if held is not None and held < span[1]:
            cure = "" if self._is_segmented or not held else f", or read it --to {held * per_frame}"
            raise InputError(
                f"{file} is shorter than {name}.hea says: it holds {held:,} of "
                f"{header.sig_len or span[1]:,} samples a signal. Copy it again{cure}."
            )
        files = [name + ".hea", *set(header.file_name) - {_ABSENT}]
        is_odd = not header.sig_len or _has_extension(self._names.folder_with(files) / files[0])
        record = self._names.folder_with(files, our_own=is_odd) / name
        if is_odd:
            record = _restated(
                record, f"{float(header.fs):f}", str(header.sig_len or held or span[1])
            )
        for first, last, signals in self._decode(record, header, span, present):
            by_place = dict(zip(present, signals, strict=True))
            values = [np.full(1, np.nan) if p is None else by_place[p] for p in places]
            yield side_by_side(values, (last - first) * per_frame)

    def _decode(
        self, record: Path, header: Any, span: tuple[int, int], places: list[int]
    ) -> Iterator[tuple[int, int, list[Floats]]]:
        # wfdb cannot start inside a file of differences.
        whole = "8" in header.fmt
        size = max(2 * CHUNK_VALUES // sum(n or 1 for n in header.samps_per_frame), 1)
        for first, last in [span] if whole else spans(*span, size):
            with parsing(self._path, _KIND):
                signals = self._wfdb.rdrecord(
                    str(record),
                    sampfrom=0 if whole else first,
                    sampto=None if whole else last,
                    channels=places,
                    smooth_frames=False,
                ).e_p_signal
            if whole:
                counts = [header.samps_per_frame[place] or 1 for place in places]
                signals = [s[first * n : last * n] for s, n in zip(signals, counts, strict=True)]
            yield first, last, signals

    def _place(self, header: Any, channel: Channel) -> int | None:
        """Where a segment keeps a channel, if it has it."""
        names = list(getattr(header, "sig_name", None) or [])
        wanted = self._layout.sig_name[channel.index]
        if names[channel.index : channel.index + 1] == [wanted]:
            return channel.index
        return names.index(wanted) if wanted in names else None
