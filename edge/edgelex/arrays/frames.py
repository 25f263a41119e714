"""The types of array that samples travel in, and the way in from any other."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex.errors import InputError

Floats = NDArray[np.float32]

# A value beyond it is a gap, as in the core: sums of squares must fit float32.
LARGEST_SAMPLE = 1e15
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


def by_names(samples: Any, channels: Sequence[str]) -> Any:
    """The columns of a pandas DataFrame that are `channels`, in their order. Other data as it is.

    So is a DataFrame that has none of the names: its columns count by their places.
    """
    if not hasattr(samples, "iloc") or not all(channels):
        return samples
    is_row = not hasattr(samples, "columns")
    if is_row and (len(channels) == 1 or samples.index.dtype.kind != "O"):
        return samples
    labels = [_bare(str(label)) for label in (samples.index if is_row else samples.columns)]
    names = [_bare(name) for name in channels]
    lacking = [name for name, bare in zip(channels, names, strict=True) if bare not in labels]
    if len(lacking) == len(names) or len(set(names)) < len(names):
        return samples
    if lacking:
        raise InputError(f"The samples have no column {lacking[0]}. Name them as the model does.")
    places = [labels.index(name) for name in names]
    chosen = samples.iloc[places] if is_row else samples.iloc[:, places]
    try:
        return chosen.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        return chosen


def _bare(name: str) -> str:
    """Without its case, spaces and unit."""
    return re.sub(r"(?<=.)[(\[].*|[_ /](?:[mu]v|mmhg|kwh?)$|[\s_]", "", name.casefold())
