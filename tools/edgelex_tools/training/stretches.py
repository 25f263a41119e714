"""Cuts recordings into the conditioned stretches that training may learn from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgelex.errors import InputError
from edgelex.model.stream import Stream
from edgelex_tools.readers import Recording, read_annotations
from edgelex_tools.series.gaps import runs

# WFDB's symbols. The normal ones are AAMI's class N; a paced heart's normal beat is the paced one.
_NORMAL_BEATS = frozenset("NLRBej")
_PACED_BEAT = "/"
_OTHER_BEATS = frozenset("AaJSVrFnE/fQ?!|")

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


def cut_stretches(recording: Recording, stream: Stream, normal_labels: str | None) -> list[Stretch]:
    """Conditions the recording whole, as a monitor would, and then leaves out what is unfit."""
    conditioner = stream.conditioner(recording.rate_hz)
    starts = range(0, len(recording), _CHUNK_FRAMES)
    frames = np.concatenate(
        [conditioner.update(recording.frames[at : at + _CHUNK_FRAMES]) for at in starts]
    )
    rate_hz = (recording.rate_hz or stream.rate_hz) if stream.rate_hz else 1.0
    step = rate_hz / (stream.inner_rate_hz or 1.0)
    delay = len(frames) * step - conditioner.input_index(len(frames))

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
            recording.first_sample + conditioner.input_index(int(start)),
            step,
        )
        for start, end in runs(usable)
    ]


def _abnormal_spans(recording: Recording, extension: str) -> NDArray[np.intp]:
    """Each beat that is not labelled normal, out to half way to its neighbours."""
    if recording.path is None:
        raise InputError("Normal labels are read from beside a recording's file. Read it from one.")
    samples, symbols = read_annotations(recording.path, extension)
    names = list(symbols)
    normal = set(_NORMAL_BEATS)
    if names.count(_PACED_BEAT) > sum(name in normal for name in names):
        normal.add(_PACED_BEAT)
    beats = [index for index, name in enumerate(names) if name in normal or name in _OTHER_BEATS]
    if not beats:
        raise InputError(
            f"The {extension} labels of {recording.name} hold no beats. Check --normal-labels."
        )
    times = np.asarray(samples)[beats] - recording.first_sample
    usual = int(np.median(np.diff(times))) if len(times) > 1 else 0
    edges = np.r_[times[0] - usual, (times[1:] + times[:-1]) // 2, times[-1] + usual]
    abnormal = np.flatnonzero([names[index] not in normal for index in beats])
    unlabelled = [(0, edges[0]), (edges[-1], len(recording))]
    return np.array([*zip(edges[abnormal], edges[abnormal + 1], strict=True), *unlabelled])
