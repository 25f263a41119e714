"""Finds the error codes that a sensor sends in place of a reading."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edgelex_tools.readers import Recording

# The ends of whole-number types and converters, rows of nines, and a DS18B20's two.
_ENDS = [2**bits + step for bits in (7, 8, 10, 11, 12, 15, 16, 31, 32) for step in (-1, 0)]
_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999]
_CODES = np.array([0, -1, 85, *(sign * code for code in _ENDS + _NINES for sign in (1, -1))])
# A code is rare, and lies this many times the readings' whole range away from them. A channel
# with few values is a switch or a state, of which any may be meant.
_MOST_SHARE = 0.005
_LEAST_RANGES_AWAY = 3
_LEAST_VALUES = 8


def without_codes(recording: Recording, notify: Callable[[str], None]) -> Recording:
    """The recording with a gap for each error code, of which `notify` is told."""
    for index, column in enumerate(recording.frames.T):
        codes = _codes_in(column)
        if codes:
            frames = np.array(recording.frames, float)
            found = np.isin(column, codes)
            frames[found, index] = np.nan
            name = (*recording.channels[index:], "")[0] or f"channel {index}"
            recording = replace(recording, samples=frames)
            notify(
                f"Left out as error codes: {found.sum():,} readings of "
                f"{' and '.join(f'{code:g}' for code in codes)} in {name} of {recording.name}."
            )
    return recording


def _codes_in(column: np.ndarray) -> list[float]:
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    is_suspect = np.isin(values.astype(np.float32), _CODES.astype(np.float32))
    is_suspect &= counts <= max(1, _MOST_SHARE * len(column))
    readings = values[~is_suspect].astype(float)
    if len(readings) < _LEAST_VALUES:
        return []
    away = _LEAST_RANGES_AWAY * (readings[-1] - readings[0])
    codes: list[float] = values[
        (values < readings[0] - away) | (values > readings[-1] + away)
    ].tolist()
    return codes
