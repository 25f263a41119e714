"""Which samples of a stream were normal, and which of those is nearest to an anomaly."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgelex.model import Model, lanes_of
from edgelex.store.history import Waveform

_MOST_KEPT = 1024  # More beats or anomalies than fit in a stream's history.
_FOR_EVER = 2**63
# During the other alarms, such as frequent ventricular beats, some of the signal is normal.
_SPOILING_CONDITIONS = ("abnormal", "above_limit", "below_limit", "ventricular_fibrillation")
# A beat takes this share of the usual interval before it, and the rest after it, but stops this
# much of it short of the next beat.
_SHARE_BEFORE = 0.35
_SHARE_SPARED = 0.2
# A normal stretch is chosen by how it leads in; the anomaly itself only breaks ties.
_ANOMALY_WEIGHT = 0.02
_LEAST_LEAD_FRAMES = 32


class NormalStretches:
    """Follows events, in the form that `monitor --json` prints, in fixed memory.

    That nothing was reported of a heart's samples does not make them normal: the newest are not
    judged yet, and a search for what is most like an anomaly finds just the odd beats that were
    passed. So only typical beats of the commonest shape count.
    """

    def __init__(self, channels: int, has_beats: bool, model: Model | None = None) -> None:
        self._channels, self._has_beats = channels, has_beats
        self._lane = next(iter(lanes_of(model)), None) if model else None
        self._beats: deque[Mapping[str, Any]] = deque(maxlen=_MOST_KEPT)
        self._spoilt: deque[tuple[int, int]] = deque(maxlen=_MOST_KEPT)
        self._spoilt_since: dict[str, int] = {}

    def add(self, event: Mapping[str, Any]) -> None:
        kind, sample = event["type"], event["sample"]
        if kind == "beat" and self._has_beats:
            self._beats.append(event)
        elif kind == "anomaly":
            self._spoilt.append((sample, event["end"]))
        elif kind == "signal":
            self._change("signal", sample, event["state"] != "ok")
        elif kind == "alarm" and event["condition"] in _SPOILING_CONDITIONS:
            self._change(event["condition"], sample, event["active"])

    def of(self, waveforms: Iterable[Waveform]) -> NDArray[np.float32]:
        """Their normal frames, with NaN between pieces, and in the channels that have no verdict.

        A heart's typical beats are joined into one rhythm, as in bigeminy no two are neighbours.
        """
        spoilt = [*self._spoilt, *((since, _FOR_EVER) for since in self._spoilt_since.values())]
        gap = np.full((1, self._channels), np.nan, np.float32)
        pieces = []
        for waveform in waveforms:
            first, frames = waveform.first_sample, waveform.frames.copy()
            for start, end in spoilt:
                frames[max(start - first, 0) : max(end - first, 0)] = np.nan
            if self._lane is not None:
                frames[:, np.arange(self._channels) != self._lane] = np.nan
            pieces.append(Waveform(first, frames))
        if self._has_beats:
            return np.concatenate([gap, *self._typical_beats(pieces)])
        return np.concatenate([gap, *(part for piece in pieces for part in (piece.frames, gap))])

    def _change(self, cause: str, sample: int, spoils: bool) -> None:
        if (since := self._spoilt_since.pop(cause, None)) is not None:
            self._spoilt.append((since, sample))
        if spoils:
            self._spoilt_since[cause] = sample

    def _typical_beats(self, pieces: Sequence[Waveform]) -> list[NDArray[np.float32]]:
        """The half of the normal beats that is nearest to their median, each with level ends."""
        beats, cores = [], []
        for start, peak, end, reach in self._normal_beats():
            for piece in pieces:
                first = piece.first_sample
                beat = piece.frames[max(start - first, 0) : max(end - first, 0)]
                if len(beat) == end - start and np.isfinite(beat[:, self._lane or 0]).all():
                    beats.append(beat - np.linspace(beat[0], beat[-1], len(beat), dtype="f4"))
                    core = beat[peak - start - reach : peak - start + reach, self._lane or 0]
                    cores.append(core - core.mean(dtype=np.float64))
                    break
        if not beats:
            return []
        distances = np.abs(cores - np.median(cores, axis=0)).sum(axis=1)
        return list(compress(beats, distances <= np.median(distances)))

    def _normal_beats(self) -> Iterator[tuple[int, int, int, int]]:
        """Those of the commonest term: start, peak, end, and how far each reaches on both sides."""
        beats = list(self._beats)
        terms = Counter(beat["term"] for beat in beats if beat["label"] == "normal")
        if not terms or len(beats) < 3:
            return
        term = terms.most_common(1)[0][0]
        alike = np.array([beat["label"] == "normal" and beat["term"] == term for beat in beats])
        intervals, paired = np.diff([beat["sample"] for beat in beats]), alike[1:] & alike[:-1]
        usual = np.median(intervals[paired] if paired.any() else intervals)
        reach = max(int(_SHARE_SPARED * usual), 1)
        for index in (np.flatnonzero(alike[1:-1]) + 1).tolist():
            before = int(_SHARE_BEFORE * min(intervals[index - 1], usual))
            after = int(min(intervals[index] - reach, usual - before))
            if min(before, after) >= reach:
                peak = beats[index]["sample"]
                yield peak - before, peak, peak + after, reach


def nearest_normal(
    frames: NDArray[np.float64], start: int, end: int, normal: NDArray[np.float32]
) -> NDArray[np.float64]:
    """What `frames[start:end]` would have been: the normal stretch that leads in most alike.

    It has the shape of `frames`, with NaN outside the stretch. Where normal stretches are short,
    less of the lead-in is matched, and then less of the anomaly.
    """
    pattern = np.full_like(frames, np.nan)
    if not (known := np.isfinite(normal).any(axis=0)).any():
        return pattern
    frames, normal = frames[:, known], normal[:, known]
    lead = min(start, max(2 * (end - start), _LEAST_LEAD_FRAMES))
    length = min(3 * (end - start) // 2, len(frames) - start)  # To see how it would have gone on.
    while length > 0:
        stretch = slice(start - lead, start + length)
        weights = np.r_[np.ones(lead), np.full(length, _ANOMALY_WEIGHT)]
        if (match := _best_match(frames[stretch], weights, normal)) is not None:
            pattern[stretch, known] = match
            break
        lead, length = (lead * 2 // 3, length) if 4 * lead > length else (lead, length * 2 // 3)
    return pattern


def _best_match(
    query: NDArray[np.float64], weights: NDArray[np.float64], normal: NDArray[np.float32]
) -> NDArray[np.float64] | None:
    """The gap-free window of `normal` nearest to `query`, once moved to the same level."""
    length = len(query)
    weights = weights * np.isfinite(query).all(axis=1)
    gaps = np.r_[0, np.cumsum(~np.isfinite(normal).all(axis=1))]
    whole = gaps[length:] == gaps[:-length]
    if not whole.any() or not weights.any():
        return None
    weights /= weights.sum()
    first = int(np.argmax(whole))
    pool = np.nan_to_num(normal.astype(np.float64) - normal[first], posinf=0.0, neginf=0.0)
    query = np.nan_to_num(query, posinf=0.0, neginf=0.0)
    level = weights @ query
    distance = sum(
        _slide(series**2, weights) - _slide(series, weights) ** 2 - 2 * _slide(series, weights * q)
        for series, q in zip(pool.T, (query - level).T, strict=True)
    )
    at = int(np.argmin(np.where(whole, distance, np.inf)))
    match: NDArray[np.float64] = pool[at : at + length] - weights @ pool[at : at + length] + level
    return match


def _slide(series: NDArray[np.float64], kernel: NDArray[np.float64]) -> NDArray[np.float64]:
    """The dot product of `kernel` with each window of `series`."""
    size = 1 << len(series).bit_length()
    product = np.fft.rfft(series, size) * np.conj(np.fft.rfft(kernel, size))
    return np.fft.irfft(product, size)[: len(series) - len(kernel) + 1]
