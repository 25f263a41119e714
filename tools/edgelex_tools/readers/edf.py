"""EDF, EDF+ and BDF, through edfio.

edfio decodes whole files, so it is handed the header with a few data records at a time.
The onsets of a discontinuous file's records, which it does not expose, are read here.
"""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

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

from .limits import MAX_EDF_RECORD_BYTES, MAX_GAP_SAMPLES
from .source import CHUNK_VALUES, Signal, crop, gap, note_mixed_rates, parsing, side_by_side, spans

_FIXED_BYTES = 256  # of the file's header, and of each signal's
_RECORDING = slice(88, 168)
_START = slice(168, 184)
_RESERVED = slice(192, 236)
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES = 16
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_CLIPPING_YEAR = 1985  # A year of two digits is this one or later.
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")


class EdfSource:
    has_default = True

    @staticmethod
    def recognises(magic: bytes) -> bool:
        dated = re.fullmatch(rb"(\d\d\.\d\d\.\d\d){2}", magic[168:184]) is not None
        return magic.startswith(b"\xffBIOSEMI") or (magic.startswith(b"0       ") and dated)

    def __init__(self, path: Path, findings: Findings) -> None:
        self._edfio = require("edfio", extra="laptop")
        self._path = path
        self._findings = findings
        with parsing(path, "EDF"):
            self._read_header()
            self._records = self._count_records()
            first = self._decode(0, 1)
            self._record_s = float(first.data_record_duration)
            self._per_record = [signal.samples_per_data_record for signal in first.signals]
            self.channels = [
                Channel(
                    index,
                    clean_name(signal.label) or unnamed(index, len(first.signals)),
                    clean_name(signal.physical_dimension),
                )
                for index, signal in enumerate(first.signals)
            ]
        if not self.channels or not self._record_s > 0:
            raise InputError(f"{path.name} holds annotations only. Name the file with the signals.")

    def select(self, chosen: Sequence[Channel]) -> Signal:
        counts = [self._per_record[channel.index] for channel in chosen]
        note_mixed_rates(chosen, [count / self._record_s for count in counts], self._findings)
        per_record = max(counts)
        with parsing(self._path, "EDF"):
            runs = self._runs(per_record)
        length = runs[-1][0] + (runs[-1][2] - runs[-1][1]) * per_record
        if length - self._records * per_record > MAX_GAP_SAMPLES:
            raise InputError(
                f"{self._path.name} has gaps of more than {MAX_GAP_SAMPLES:,} samples in all. "
                "Split it at the longest one."
            )

        def blocks(skipped: int) -> Iterator[Floats]:
            at = skipped * per_record
            size = max(2 * CHUNK_VALUES * self._sample_bytes // self._record_bytes, 1)
            for position, begin, end in runs:
                yield from gap(position - at, len(chosen))
                for first, last in spans(max(begin, skipped), end, size):
                    with parsing(self._path, "EDF"), warnings.catch_warnings(action="ignore"):
                        signals = self._decode(first, last).signals
                        values = [signals[channel.index].data for channel in chosen]
                        frames = side_by_side(values, (last - first) * per_record)
                    yield frames
                at = position + (end - begin) * per_record

        def read(start: int, stop: int | None) -> Iterator[Floats]:
            skipped = min(start // per_record, runs[0][2])
            return crop(blocks(skipped), skipped * per_record, start, stop)

        return Signal(per_record / self._record_s, length, read, self._start_time())

    def _start_time(self) -> StartTime:
        """EDF+ has the whole year, or `X` for a date that is withheld, among the recording's
        words. Its first data record may begin some time after the header's second."""
        stated = re.fullmatch(rb"(\d\d)\D(\d\d)\D(..)(\d\d)\D(\d\d)\D(\d\d)", self._header[_START])
        if not stated:
            return None
        day, month, short_year, *clock = stated.groups()
        plus = re.match(rb"Startdate (?:X|\d\d-\w{3}-(\d{4}))", self._header[_RECORDING])
        with contextlib.suppress(ValueError, OverflowError):
            hour, minute, second = map(int, clock)
            if plus and not plus[1]:
                return time(hour, minute, second) if hour or minute or second else None
            year = int(plus[1]) if plus else _CLIPPING_YEAR + (int(short_year) - 85) % 100
            onset_s = 0.0 if self._onset_offset is None else next(self._onsets(self._onset_offset))
            start = datetime(year, int(month), int(day), hour, minute, second)
            # What anonymising leaves in a plain EDF.
            return (
                None if start == datetime(_CLIPPING_YEAR, 1, 1) else start + timedelta(0, onset_s)
            )
        return None

    def _read_header(self) -> None:
        with self._path.open("rb") as file:
            fixed = file.read(_FIXED_BYTES)
            # The error of int() would quote the field, which in a shifted header is the patient.
            count = int(fixed[_SIGNAL_COUNT]) if fixed[_SIGNAL_COUNT].strip().isdigit() else 0
            if not 0 < count <= MAX_COLUMNS:
                raise ValueError(f"its header does not give 1 to {MAX_COLUMNS:,} signals")
            fields = file.read(_FIXED_BYTES * count)
        if len(fields) < _FIXED_BYTES * count:
            raise ValueError("it ends inside its header")
        self._header = fixed + fields
        self._sample_bytes = 3 if fixed.startswith(b"\xff") else 2
        at = _BYTES_BEFORE_SAMPLE_COUNTS * count
        sizes = [int(fields[at + 8 * i :][:8]) * self._sample_bytes for i in range(count)]
        self._record_bytes = sum(sizes)
        if min(sizes) <= 0 or self._record_bytes > MAX_EDF_RECORD_BYTES:
            raise ValueError(f"a data record must hold 1 to {MAX_EDF_RECORD_BYTES:,} bytes")
        labels = [fields[_LABEL_BYTES * i :][:_LABEL_BYTES] for i in range(count)]
        self._onset_offset = next(
            (sum(sizes[:i]) for i in range(count) if labels[i][1:].startswith(b"DF Annotations")),
            None,
        )

    def _count_records(self) -> int:
        data_bytes = self._path.stat().st_size - len(self._header)
        whole, rest = divmod(data_bytes, self._record_bytes)
        stated = int(self._header[_RECORD_COUNT])
        if not whole:
            raise ValueError("it holds no whole data record")
        if stated != whole:
            self._findings.note(
                f"Its header counts {stated:,} data records, but it holds {whole:,} whole ones, "
                "which are read."
            )
        if rest:
            self._findings.note("Its last data record is incomplete and is left out.")
        return whole

    def _decode(self, first: int, last: int) -> Any:
        header = bytearray(self._header)
        header[_RECORD_COUNT] = b"%-8d" % (last - first)
        with self._path.open("rb") as file:
            file.seek(len(header) + first * self._record_bytes)
            data = file.read((last - first) * self._record_bytes)
        read = self._edfio.read_bdf if self._sample_bytes == 3 else self._edfio.read_edf
        return read(bytes(header) + data, header_encoding="latin-1")

    def _runs(self, per_record: int) -> list[tuple[int, int, int]]:
        """Each unbroken run of data records: its first sample, first record and end record."""
        if self._header[_RESERVED][3:5] != b"+D" or self._onset_offset is None:
            return [(0, 0, self._records)]
        runs = []
        position = begin = 0
        origin_s = None
        for record, onset_s in enumerate(self._onsets(self._onset_offset)):
            origin_s = onset_s if origin_s is None else origin_s
            sample = round((onset_s - origin_s) / self._record_s * per_record)
            late = sample - (position + (record - begin) * per_record)
            if late < -1:
                raise InputError(
                    f"Data record {record:,} of {self._path.name} starts before the previous one "
                    "ends. Export it again."
                )
            if late > 0:
                runs.append((position, begin, record))
                position, begin = sample, record
        return [*runs, (position, begin, self._records)]

    def _onsets(self, offset: int) -> Iterator[float]:
        with self._path.open("rb") as file:
            for record in range(self._records):
                file.seek(len(self._header) + record * self._record_bytes + offset)
                onset = _ONSET.match(file.read(64))
                if not onset:
                    raise ValueError(f"data record {record:,} does not say when it starts")
                yield float(onset[0])
