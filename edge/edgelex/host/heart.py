"""The ecg and ppg profiles on conditioned frames, for training."""

import math
import struct
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats, saved_bytes
from edgelex.arrays.frames import Floats
from edgelex.errors import InputError

MAX_WINDOW: int = lib.ELX_HEART_MAX_WINDOW

ONSET_FRAMES: int = lib.ELX_HEART_ONSET_FRAMES
EVIDENCE_PER_DOUBLING = 3  # Of a beat's score, as in heart/report.c.
HIGH_QUANTILE = 0.98  # The score that normal beats seldom exceed.
LOOK_AHEAD_S = 2.5  # Missing signal after a recording, in which its last beats are decided.

_OUTBOX_EVENTS = 1024


@dataclass(frozen=True)
class HeartSettings:
    """The fields of the C `elx_heart_config`: the `HART` section."""

    pulse: bool
    leads: int
    terms: int = 24
    threshold: float = 1.0
    join_limit: float = 1.0
    pause_s: float = 2.0
    slow_bpm: float = 42.0
    fast_bpm: float = 130.0

    def pack(self) -> bytes:
        return struct.pack("<4I5f", lib.ELX_HEART_VERSION, *astuple(self))


def join_lag(window: int) -> int:
    """How many frames after a beat the dictionary window that scores it ends."""
    return int(lib.elx_heart_join_lag(window))


def wearer_threshold(scores: NDArray[np.float64]) -> float:
    """The threshold for an ECG's wearer, from the scores of beats labelled normal."""
    high = EVIDENCE_PER_DOUBLING * math.log2(np.quantile(scores, HIGH_QUANTILE))
    return float(2 ** (-lib.elx_heart_wearer_evidence(high) / EVIDENCE_PER_DOUBLING))


class Heart(CoreObject):
    """Finds and labels beats, and learns their terms, as a monitor without a dictionary does."""

    def __init__(self, settings: HeartSettings) -> None:
        config = ffi.new("elx_heart_config *", (lib.ELX_HEART_VERSION, *astuple(settings)))
        size = lib.elx_heart_size(config, ffi.NULL)
        if not size:
            raise InputError(f"The core refused {settings}. Check the number of leads.")
        super().__init__(size, lib.elx_heart_init, config, ffi.NULL)
        self._events = ffi.new("elx_event[]", _OUTBOX_EVENTS)
        self._outbox = ffi.new("elx_outbox *", (self._events, _OUTBOX_EVENTS))
        self.frames = 0  # Taken so far.

    def update(self, frames: Floats) -> list[tuple[int, int, float]]:
        """(frame, term, score) of each labelled beat that contiguous (n, leads) frames decide."""
        beats = []
        with self._lock:
            self.frames += len(frames)
            while len(frames):
                done = lib.elx_heart_run(self._handle, floats(frames), len(frames), self._outbox)
                frames = frames[done:]
                beats += [
                    (event.sample, event.term, event.score)
                    for event in self._events[0 : self._outbox.count]
                    if event.type == lib.ELX_EVENT_BEAT and event.label != lib.ELX_LABEL_UNKNOWN
                ]
                self._outbox.count = 0
        return beats

    def vouch(self) -> None:
        """Declares every term that has recurred to be normal."""
        with self._lock:
            lib.elx_heart_vouch(self._handle)

    def correct(self, term: int, evidence: float) -> None:
        """Adds to the log of the odds that this term's beats are ventricular, if it still lives."""
        with self._lock:
            lib.elx_heart_correct(self._handle, term, evidence)

    @property
    def polarity(self) -> float:
        """1 or -1: what the first lead is multiplied by before it meets the terms."""
        return float(lib.elx_heart_polarity(self._handle))

    def learned(self) -> bytes:
        """The terms and what is normal: the `HVOC` section."""
        with self._lock:
            return saved_bytes(lib.elx_heart_save, self._handle)
