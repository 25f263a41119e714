"""The types of array that samples travel in, and the way in from any other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.errors import InputError

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int64]

Frames: TypeAlias = NDArray[np.float64]
"""Samples as (count, channels), with NaN where one is missing."""


def as_frames(samples: ArrayLike, channels: int = 1) -> Floats:
    """Any real array-like as contiguous float32 of shape (n, channels). Masked values become NaN.

    With several channels, a flat array of that many values is one frame.
    """
    try:
        array = np.asarray(samples)
        if array.dtype.kind not in "biufO":
            raise TypeError
        with np.errstate(over="ignore"):
            frames = np.require(array, np.float32, ["C", "A"])
    except (TypeError, ValueError, OverflowError):
        raise InputError("The samples are not an array of real numbers. Convert them.") from None
    if (mask := getattr(samples, "_mask", None)) is not None:
        frames = np.where(mask, np.float32("nan"), frames)
    if frames.ndim == 2 and frames.shape[1] == channels:
        return frames
    if frames.ndim < 2 and (channels == 1 or frames.size in (0, channels)):
        return frames.reshape(-1, channels)
    wanted = "(n,)" if channels == 1 else f"(n, {channels})"
    raise InputError(f"The samples have shape {frames.shape}. Give shape {wanted}.")
