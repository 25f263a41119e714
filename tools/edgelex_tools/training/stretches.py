"""Cuts recordings into the conditioned stretches that training may learn from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex.errors import InputError
from edgelex.model.stream import Stream
from edgelex_tools.readers import Recording, read_annotations
from edgelex_tools.series.gaps import runs

from .job import LabelledBeats

# WFDB's symbols. The normal ones are AAMI's class N; a paced heart's normal beat is the paced one.
_NORMAL_BEATS = frozenset("NLRBej")
_PACED_BEAT = "/"
_OTHER_BEATS = frozenset("AaJSVrFnE/fQ?!|")
_VENTRICULAR_BEATS, _SUPRAVENTRICULAR_BEATS = frozenset("VEr"), frozenset("AaJSn")

_CHUNK_FRAMES = 1 << 20


@dataclass(frozen=True)
class Stretch:
    """Conditioned frames with no gap, and where in its recording the first of them lies."""

    frames: NDArray[np.float32]
    recording: Recording
    first_sample: int
    samples_per_frame: float

    def describe(self, start: int, end: int) -> str:
        """Where its frames [start, end) are, in the recording's own samples."""
        first, last = (
            self.first_sample + round(at * self.samples_per_frame) for at in (start, end)
        )
        return f"{self.recording.name} samples {first:,} to {last:,}"


def held_runs(frames: NDArray[np.float64]) -> NDArray[np.intp]:
    """The (start, end) of each run of two or more equal frames."""
    held: NDArray[np.intp] = runs((frames[1:] == frames[:-1]).all(axis=1)) + np.array([0, 1])
    return held


def _conditioned(
    recording: Recording, stream: Stream
) -> tuple[NDArray[np.float32], Callable[[int], int], float, float]:
    """The frames, and in the recording's samples: the place of any, their step and their delay."""
    conditioner = stream.conditioner(recording.rate_hz)
    starts = range(0, len(recording), _CHUNK_FRAMES)
    frames = np.concatenate(
        [conditioner.update(recording.frames[at : at + _CHUNK_FRAMES]) for at in starts]
    )
    step = _rate_hz(recording, stream) / (stream.inner_rate_hz or 1.0)
    sample_of = conditioner.input_index
    return frames, sample_of, step, len(frames) * step - sample_of(len(frames))


def _rate_hz(recording: Recording, stream: Stream) -> float:
    return (recording.rate_hz or stream.rate_hz) if stream.rate_hz else 1.0


def cut_stretches(recording: Recording, stream: Stream, normal_labels: str | None) -> list[Stretch]:
    """Conditions the recording whole, as a monitor would, and then leaves out what is unfit."""
    frames, sample_of, step, delay = _conditioned(recording, stream)
    rate_hz = _rate_hz(recording, stream)
    held = held_runs(recording.frames)
    unfit = [held[held[:, 1] - held[:, 0] >= (stream.flat_s or np.inf) * rate_hz]]
    if normal_labels is not None:
        unfit.append(_abnormal_spans(recording, normal_labels))
    usable = ~np.isnan(frames[:, 0])
    for start, end in np.maximum((np.concatenate(unfit) + delay) / step, 0):
        usable[int(start) : int(np.ceil(end))] = False
    return [
        Stretch(
            frames[start:end],
            recording,
            recording.first_sample + sample_of(int(start)),
            step,
        )
        for start, end in runs(usable)
    ]


def labelled_beats(recording: Recording, stream: Stream, extension: str) -> LabelledBeats:
    """Fusion beats, and those of no known class, are left out."""
    frames, _, step, delay = _conditioned(recording, stream)
    times, names, normal = _read_beats(recording, extension)
    known = normal | np.isin(names, list(_VENTRICULAR_BEATS | _SUPRAVENTRICULAR_BEATS))
    marks = np.rint((times[known] + delay) / step).astype(np.intp)
    return LabelledBeats(frames, marks, np.isin(names[known], list(_VENTRICULAR_BEATS)))


def _read_beats(
    recording: Recording, extension: str
) -> tuple[NDArray[np.intp], NDArray[np.str_], NDArray[np.bool_]]:
    """Each beat's sample in the recording, its symbol, and whether that is a normal one."""
    if recording.path is None:
        raise InputError("Normal labels are read from beside a recording's file. Read it from one.")
    samples, symbols = read_annotations(recording.path, extension)
    names = np.array(symbols, str)
    normal = np.isin(names, list(_NORMAL_BEATS))
    if np.sum(names == _PACED_BEAT) > normal.sum():
        normal |= names == _PACED_BEAT
    beats = normal | np.isin(names, list(_OTHER_BEATS))
    if not beats.any():
        raise InputError(
            f"The {extension} labels of {recording.name} hold no beats. Check --normal-labels."
        )
    return np.asarray(samples)[beats] - recording.first_sample, names[beats], normal[beats]


def _abnormal_spans(recording: Recording, extension: str) -> NDArray[np.intp]:
    """Each beat that is not labelled normal, out to half way to its neighbours."""
    times, _, normal = _read_beats(recording, extension)
    usual = int(np.median(np.diff(times))) if len(times) > 1 else 0
    edges = np.r_[times[0] - usual, (times[1:] + times[:-1]) // 2, times[-1] + usual]
    abnormal = np.flatnonzero(~normal)
    unlabelled = [(0, edges[0]), (edges[-1], len(recording))]
    return np.array([*zip(edges[abnormal], edges[abnormal + 1], strict=True), *unlabelled])
