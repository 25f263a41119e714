"""Terms and anomalies as the plain values that the page and the report draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.store.history import Waveform

_MOST_TERM_POINTS = 160
_SIGNIFICANT_DIGITS = 5
# A normal stretch is chosen by how it leads in; the anomaly itself only breaks ties.
_ANOMALY_WEIGHT = 0.02
_LEAST_LEAD_FRAMES = 32


def plain(values: ArrayLike) -> list[float | None]:
    """Numbers for JSON: null where there is none, and no more digits than a picture can show."""
    array = np.asarray(values, np.float64)
    finite = np.isfinite(array)
    spread = np.ptp(array[finite]) if finite.any() else 0.0
    if spread > 0:
        array = np.round(array, _SIGNIFICANT_DIGITS - 1 - int(np.floor(np.log10(spread))))
    numbers: list[float | None] = array.tolist()
    for index in np.flatnonzero(~finite).tolist():
        numbers[index] = None
    return numbers


def term_picture(
    number: int, count: int, normal: bool, frames: NDArray[np.float32]
) -> dict[str, Any]:
    thinned = frames[:: 1 + len(frames) // _MOST_TERM_POINTS]
    lines = [plain(channel) for channel in thinned.T]
    return {"number": number, "count": count, "normal": normal, "lines": lines}


def anomaly_picture(
    anomaly: Mapping[str, Any], waveform: Waveform, normal: NDArray[np.float32]
) -> dict[str, Any]:
    """An anomaly's event with its waveform and the nearest normal pattern, for each channel.

    `normal` is (n, channels) of the same stream, NaN wherever it was not normal.
    """
    frames = waveform.frames.astype(np.float64)
    start = int(np.clip(anomaly["sample"] - waveform.first_sample, 0, len(frames)))
    end = int(np.clip(anomaly["end"] - waveform.first_sample, start, len(frames)))
    return {
        **anomaly,
        "first": waveform.first_sample,
        "lines": [plain(channel) for channel in frames.T],
        "normal": [plain(line) for line in nearest_normal(frames, start, end, normal).T],
    }


def nearest_normal(
    frames: NDArray[np.float64], start: int, end: int, normal: NDArray[np.float32]
) -> NDArray[np.float64]:
    """What `frames[start:end]` would have been: the normal stretch that leads in most alike.

    It has the shape of `frames`, with NaN outside the stretch. Where normal stretches are short,
    as in bigeminy, less of the lead-in is matched, and then less of the anomaly.
    """
    pattern = np.full_like(frames, np.nan)
    lead = min(start, max(2 * (end - start), _LEAST_LEAD_FRAMES))
    length = min(3 * (end - start) // 2, len(frames) - start)  # To see how it would have gone on.
    while length > 0:
        stretch = slice(start - lead, start + length)
        weights = np.r_[np.ones(lead), np.full(length, _ANOMALY_WEIGHT)]
        if (match := _best_match(frames[stretch], weights, normal)) is not None:
            pattern[stretch] = match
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
