"""What every wrapper shares: the object's memory, its lock, and samples on their way in."""

import numbers
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex._core._cffi import ffi
from edgelex.errors import InputError

Floats = NDArray[np.float32]

_ALIGNMENT = 64  # A cache line, and the widest vector.


def aligned_bytes(size: int) -> NDArray[np.uint8]:
    """Zeroed memory that starts on a cache line."""
    block = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -block.ctypes.data % _ALIGNMENT
    return block[start : start + size]


def aligned_copy(data: bytes) -> Any:
    """A C pointer to an aligned copy of `data`, which lives as long as the pointer does."""
    memory = aligned_bytes(len(data))
    memory[:] = np.frombuffer(data, np.uint8)
    return ffi.from_buffer(memory)


def floats(array: Floats) -> Any:
    """A `float *` into a contiguous float32 array."""
    return ffi.from_buffer("float[]", array)


def saved_bytes(save: Callable[[Any, Any, int], int], handle: Any) -> bytes:
    """What an `elx_x_save` function writes."""
    memory = aligned_bytes(save(handle, ffi.NULL, 0))
    save(handle, ffi.from_buffer(memory), len(memory))
    return memory.tobytes()


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, or an error that names the argument and its range."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a whole number from {low:,} to {high:,}.")
    return int(value)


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


class CoreObject:
    """An object of the core, in memory that Python owns.

    cffi releases the GIL, so every call on `_handle` is made under `_lock`.
    """

    def __init__(self, size: int, init: Callable[..., Any], *arguments: Any) -> None:
        """Calls `init(memory, size, *arguments)`. The caller has checked that `size` is not 0."""
        if "_handle" in vars(self):
            raise TypeError(f"A {type(self).__name__} is set up once. Make a new one.")
        self._memory = ffi.from_buffer(aligned_bytes(size))
        self._arguments = arguments  # The object may point into them.
        self._lock = threading.Lock()
        handle = init(self._memory, size, *arguments)
        if handle == ffi.NULL:
            raise InputError(f"The core refused this {type(self).__name__}. Check its settings.")
        self._handle = handle

    @property
    def memory_bytes(self) -> int:
        """The memory that the core uses for this object. It never changes."""
        return len(self._memory)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            f"A {type(self).__name__} holds live state, and cannot be copied or pickled. "
            "Make a new one."
        )
