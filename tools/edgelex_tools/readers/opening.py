"""Finds a file's format, then its channels, its rate and the stretch that was asked for."""

from __future__ import annotations

import atexit
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from edgelex.errors import InputError
from edgelex.text.lengths import parse_length
from edgelex.text.table.terms import Channel, Findings, Hints

from .bundle import is_npz, read_mat, read_npz
from .channels import choose
from .edf import EdfSource
from .limits import MAX_RATE_HZ
from .npy import NpySource
from .recording import Recording, RecordingStream
from .source import Signal, Source
from .text.document import document_text
from .text.lines import file_text
from .text.table import TableSource
from .text.workbook import workbook_text
from .wav import WavSource
from .wfdb_record import WfdbSource, find_header

Columns = str | int | Sequence[str | int] | None

# Crystals and host clocks agree far better than this, so more is a mistake worth a word.
_RATE_AGREEMENT = 0.02
# What `monitor` writes is CSV, whatever the name that it was given.
_OUR_TABLES = (b"# edgelex recording", b"sample,")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV",
    b"MATLAB 7.3": "a MATLAB file of version 7.3. Save it with save -v7",
    b"\x89HDF": "an HDF5 file. Save the signal as CSV or .npy",
    b"PAR1": "a Parquet file. Save the signal as CSV or .npy",
    b"%PDF": "a PDF. Export the samples as CSV",
    b"SQLite format": "a database. For an event store, use `edgelex events`",
}


def open_recording(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    rate_hz: float | None = None,
    start: str | int | None = None,
    stop: str | int | None = None,
    profile: str | None = None,
    prefer: Sequence[str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    pattern: str | None = None,
    assumed_rate_hz: float | None = None,
) -> RecordingStream:
    """Opens a recording to be read in chunks. The arguments are those of `read_recording`.

    `assumed_rate_hz`, such as a model's, is the rate if nothing else gives one.
    """
    if rate_hz is not None and not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A rate of {rate_hz:g} Hz is impossible. Give --rate in samples a second."
        )
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A recording is read by its path, not from a {type(path).__name__}. Save it first."
        )
    file = _locate(Path(path))
    findings = Findings()
    source = _open(file, Hints(rate_hz, separator, decimal, date_order, sheet, pattern), findings)
    if columns is None:
        columns = []
    asked = [columns] if isinstance(columns, str) or not hasattr(columns, "__iter__") else columns
    chosen = choose(source, file.name, list(asked), profile, prefer, findings)
    signal = _with_rate(source.select(chosen), rate_hz, findings)
    if assumed_rate_hz and not signal.rate_hz:
        findings.note(f"It gives no rate, so {assumed_rate_hz:g} Hz is assumed; --rate sets one.")
        signal = replace(signal, rate_hz=assumed_rate_hz)
    return RecordingStream(file, chosen, signal, _span(file, signal, start, stop), findings)


def read_recording(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    rate_hz: float | None = None,
    start: str | int | None = None,
    stop: str | int | None = None,
    profile: str | None = None,
    prefer: Sequence[str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    pattern: str | None = None,
) -> Recording:
    """Reads text, CSV, JSON, .xlsx, .npy, .npz, .mat, a WFDB record, EDF, BDF or WAV.

    `columns` are names or positions from 0, or "all". Without them, the channels named in
    `prefer` are taken if the file has them all, else the one that suits `profile`. `rate_hz`
    overrides the file's rate. `start` and `stop` are samples, or times such as "5min".

    The rest settle what a table leaves open: its `separator`, its `decimal` mark ("point" or
    "comma"), its `date_order` ("day-first" or "month-first") and a workbook's `sheet`.
    The named groups of the regular expression `pattern` are the channels of any other lines.

    Raises `InputError`, naming the cause and the cure, for anything that cannot be read.
    """
    return open_recording(
        path,
        columns=columns,
        rate_hz=rate_hz,
        start=start,
        stop=stop,
        profile=profile,
        prefer=prefer,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        pattern=pattern,
    ).read()


def list_channels(path: str | os.PathLike[str], **options: Any) -> list[Channel]:
    """Every column or signal of a file. `options` may be any of `read_recording`."""
    hints = Hints(**{field.name: options.get(field.name) for field in fields(Hints)})
    return _open(_locate(Path(path)), hints, Findings()).channels


def _locate(path: Path) -> Path:
    try:
        if str(path) == "-" or path.is_fifo():
            return _spooled(path)
        if header := find_header(path):
            return header
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a recording in it.")
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is a device, not a file. Record it with `edgelex monitor`.")
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error
    return path


def _spooled(path: Path) -> Path:
    """Copies a pipe to a file, since a table is read more than once."""
    folder = tempfile.mkdtemp(prefix="edgelex-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    is_stdin = str(path) == "-"
    copy = Path(folder, "stdin" if is_stdin else path.name)
    pipe = nullcontext(sys.stdin.buffer) if is_stdin else path.open("rb")
    with pipe as source, copy.open("wb") as out:
        shutil.copyfileobj(source, out)
    return copy


def _open(path: Path, hints: Hints, findings: Findings) -> Source:
    """Goes by a file's first bytes, so that a wrong or missing extension does no harm."""
    try:
        with path.open("rb") as file:
            magic = file.read(256)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error
    suffix = "" if magic.startswith(_OUR_TABLES) else path.suffix.lower()
    tabbed = replace(hints, separator="tab")
    if not magic:
        raise InputError(f"{path.name} is empty. Record or export it again.")
    if suffix == ".hea":
        return WfdbSource(path, findings)
    if array := _open_array(path, magic, suffix, findings):
        if array.has_axis():
            return TableSource(path.name, array.as_text, tabbed, findings, array.rate_hz)
        return array
    if EdfSource.recognises(magic) or suffix in (".edf", ".bdf"):
        return EdfSource(path, findings)
    if magic.startswith((b"RIFF", b"RIFX", b"RF64", b"fLaC")) or suffix == ".wav":
        return WavSource(path, findings)
    if magic.startswith(b"PK\x03\x04"):
        text = workbook_text(path, hints.sheet, findings)
        return TableSource(path.name, text, tabbed, findings)
    for start, advice in _FOREIGN.items():
        if magic.startswith(start):
            raise InputError(f"{path.name} is {advice}.")
    text = file_text(path) if hints.pattern else document_text(path.name, file_text(path))
    return TableSource(path.name, text, hints, findings)


def _open_array(path: Path, magic: bytes, suffix: str, findings: Findings) -> NpySource | None:
    if magic.startswith(b"\x93NUMPY") or suffix == ".npy":
        return NpySource(path, findings)
    if magic.startswith(b"PK\x03\x04") and is_npz(path):
        return NpySource(path, findings, *read_npz(path, findings))
    # Version 4 has no mark of its own.
    if magic.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0\0" in magic[:20]):
        return NpySource(path, findings, *read_mat(path, findings))
    return None


def _with_rate(signal: Signal, rate_hz: float | None, findings: Findings) -> Signal:
    stated = signal.rate_hz
    if stated is not None and not 0 < stated <= MAX_RATE_HZ:
        findings.note(f"The file's rate of {stated:g} Hz is impossible; --rate gives one.")
        stated = None
    if rate_hz and stated and not math.isclose(rate_hz, stated, rel_tol=_RATE_AGREEMENT):
        findings.note(f"--rate {rate_hz:g} looks wrong: the file itself gives {stated:g} Hz.")
    return replace(signal, rate_hz=float(rate_hz) if rate_hz else stated)


def _span(
    path: Path, signal: Signal, start: str | int | None, stop: str | int | None
) -> tuple[int, int | None]:
    first = 0 if start is None else parse_length(start, signal.rate_hz)
    last = None if stop is None else parse_length(stop, signal.rate_hz)
    if last is not None and last <= first:
        raise InputError(f"--to {stop} is not after --from {start or 0}. Give a later --to.")
    if signal.length == 0:
        raise InputError(f"{path.name} holds no samples. Record or export it again.")
    if signal.length is not None and first >= signal.length:
        raise InputError(
            f"{path.name} ends at sample {signal.length:,}, before --from {start}. "
            "Give an earlier --from."
        )
    return first, last
