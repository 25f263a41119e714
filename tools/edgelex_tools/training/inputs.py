"""Checks what `train` is given, and names what is wrong with it."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edgelex.arrays.frames import LARGEST_SAMPLE, as_frames
from edgelex.errors import InputError
from edgelex.host.limits import MAX_CHANNELS
from edgelex_tools.readers import Recording, is_data_frame, read_data_frame

TrainingData = Recording | Sequence[Recording] | ArrayLike

# Sums of squares must keep digits to spare at the small end of float32's range too.
_SMALLEST_RANGE = 1e-15
# Float32 has 24 bits. Variation this far below the level would keep under five of them.
_FINEST_SHARE = 2.0**-19


def as_recordings(data: TrainingData, rate_hz: float | None) -> list[Recording]:
    """A recording, an array, or a list of recordings or arrays, as recordings that agree."""
    if rate_hz is not None and not 1e-9 <= rate_hz <= 1e9:
        raise InputError(f"The rate is {rate_hz:g}. Give the samples a second, above 0.")
    several = isinstance(data, list | tuple) and all(
        isinstance(item, Recording | np.ndarray) for item in data
    )
    items: Sequence[object] = data if several else [data]  # type: ignore[assignment]
    recordings = [_as_recording(item, rate_hz) for item in items]
    if not recordings:
        raise InputError("There is nothing to train on. Give at least one recording.")
    for recording in recordings:
        _check_agreement(recordings[0], recording)
        if not 1 <= (count := recording.frames.shape[1]) <= MAX_CHANNELS:
            raise InputError(
                f"{recording.name} has {count:,} channels, and a model takes 1 to {MAX_CHANNELS}. "
                "Choose some with --column."
            )
    return recordings


def check_values(recordings: Sequence[Recording], may_be_constant: bool = False) -> None:
    """Refuses a recording that has nothing to learn, or that float32 cannot hold."""
    for recording in recordings:
        _check_values(recording, may_be_constant)


def _as_recording(item: object, rate_hz: float | None) -> Recording:
    if isinstance(item, Recording):
        return dataclasses.replace(item, rate_hz=rate_hz) if rate_hz else item
    if is_data_frame(item):
        return read_data_frame(item, rate_hz)
    shape: Sequence[int] = getattr(item, "shape", ())
    channels = shape[1] if len(shape) == 2 else 1
    checked = as_frames(item, channels)  # type: ignore[arg-type]
    frames = np.where(np.isnan(checked), np.nan, np.asarray(item, float).reshape(checked.shape))
    return Recording(frames, rate_hz, ("",) * channels, ("",) * channels, name="The array")


def _check_agreement(first: Recording, other: Recording) -> None:
    pair = f"{first.name} and {other.name}"
    if first.frames.shape[1] != other.frames.shape[1]:
        raise InputError(f"{pair} have different numbers of channels. Choose with --column.")
    if (first.rate_hz is None) != (other.rate_hz is None):
        raise InputError(f"Only one of {pair} states its rate. Give it with --rate.")
    for ours, theirs in zip(first.units, other.units, strict=False):
        if ours and theirs and ours.casefold() != theirs.casefold():
            raise InputError(f"{pair} are in {ours} and {theirs}. Convert one to the other's unit.")


def _check_values(recording: Recording, may_be_constant: bool) -> None:
    frames, name = recording.frames, recording.name
    usable = (frames <= LARGEST_SAMPLE) & (frames >= -LARGEST_SAMPLE)
    if not usable.all(axis=1).any():
        raise InputError(f"{name} has no valid samples within ±1e15. Check it, or rescale it.")
    low = frames.min(axis=0, where=usable, initial=np.inf)
    high = frames.max(axis=0, where=usable, initial=-np.inf)
    if (low == high).all():
        if may_be_constant:
            return
        raise InputError(f"{name} is constant, so there is no pattern to learn. Check --column.")
    if (high - low < np.maximum(_SMALLEST_RANGE, _FINEST_SHARE * np.abs(high))).all():
        raise InputError(
            f"{name} varies by only {np.max(high - low):g} around {np.max(high):g}, which 32-bit "
            "floats cannot hold. Subtract its offset, or rescale it."
        )


def check_options(
    budget_bytes: int | None,
    space_saving: float | None,
    max_error: float | None,
    false_alarms_per_hour: float | None,
) -> None:
    if sum(value is not None for value in (budget_bytes, space_saving, max_error)) > 1:
        raise InputError("Give only one of --budget, --space-saving and --max-error.")
    if budget_bytes is not None and budget_bytes <= 0:
        raise InputError(f"The budget is {budget_bytes} bytes. Give a size such as 8KiB.")
    if space_saving is not None and not 0 <= space_saving < 1:
        raise InputError(f"The space saving is {space_saving:g}. Give a share such as 0.99.")
    if max_error is not None and not 0 <= max_error < math.inf:
        raise InputError(f"The maximum error is {max_error:g}. Give a distance of 0 or more.")
    if false_alarms_per_hour is not None and not 0 < false_alarms_per_hour < math.inf:
        raise InputError(
            f"The false alarms an hour are {false_alarms_per_hour:g}. Give a number above 0."
        )
