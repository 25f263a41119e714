"""What every wrapper shares: the object's memory, its lock, and pointers into arrays."""

import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from edgelex._core._cffi import ffi
from edgelex.arrays.frames import Floats
from edgelex.errors import InputError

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
