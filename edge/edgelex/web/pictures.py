"""Terms, anomalies and alarms as the plain values that the page and the report draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.conditions import CONDITIONS
from edgelex.store.history import Waveform
from edgelex.web.normal import nearest_normal

_MOST_TERM_POINTS = 160
_SIGNIFICANT_DIGITS = 5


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


def outline(values: NDArray[np.float64], points: int) -> list[float | None]:
    """About so many points that keep every peak: each stretch's extremes, in their order."""
    width = 2 * len(values) // points
    if width <= 2:
        return plain(values)
    rows = values[len(values) % width :].reshape(-1, width)
    ends = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0).T
    return plain(np.take_along_axis(rows, ends, axis=1).ravel())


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
        **strip_picture(waveform),
        "normal": [plain(line) for line in nearest_normal(frames, start, end, normal).T],
    }


def strip_picture(waveform: Waveform) -> dict[str, Any]:
    return {"first": waveform.first_sample, "lines": [plain(line) for line in waveform.frames.T]}


def title_of(condition: str) -> str:
    """A store may hold a condition of a later release."""
    known = CONDITIONS.get(condition)
    return known.title if known else condition.replace("_", " ").capitalize()
