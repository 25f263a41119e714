"""A dictionary: the stretches of normal signal that a stream is joined against."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_copy
from edgelex.arguments import non_negative, whole_number
from edgelex.arrays.frames import Doubles, as_frames
from edgelex.arrays.packing import pack, unpack_elements
from edgelex.errors import InputError

_REFUSALS = {
    lib.ELX_ERROR_TRUNCATED: "The packed dictionary is cut short. Copy it again.",
    lib.ELX_ERROR_VERSION: "The dictionary is of an unknown version. Update edgelex.",
}


def checked_window(window: object) -> int:
    """`window` as an int, or an error that gives its range."""
    return whole_number(
        "window", window, lib.ELX_DICTIONARY_MIN_WINDOW, lib.ELX_DICTIONARY_MAX_WINDOW
    )


def _checked_elements(elements: Iterable[ArrayLike], window: int) -> list[Doubles]:
    checked = []
    for i, element in enumerate(elements if isinstance(elements, Iterable) else ()):
        frames = as_frames(element)
        if len(frames) < window:
            raise InputError(
                f"Element {i} has {len(frames)} samples. Give at least a window ({window})."
            )
        if not np.isfinite(frames).all():
            raise InputError(f"Element {i} holds NaN or infinity. Split it there.")
        checked.append(np.array(element, np.float64).reshape(-1))
        checked[-1].flags.writeable = False
    if not checked:
        raise InputError("The dictionary has no elements. Give a list of arrays.")
    return checked


class Dictionary:
    """Elements of normal signal, each at least `window` samples long. It never changes.

    A window whose standard deviation is at most `noise_floor` is flat. `max_error` is the paper's
    e_max, where it is known. `learn_dictionary` chooses the elements and measures it.
    """

    def __init__(
        self,
        elements: Iterable[ArrayLike],
        window: int,
        noise_floor: float = 0.0,
        max_error: float | None = None,
    ) -> None:
        window = checked_window(window)
        noise_floor = float(np.float32(non_negative("noise_floor", noise_floor)))
        if max_error is not None:
            max_error = non_negative("max_error", max_error)
        self.elements = _checked_elements(elements, window)
        self._open(pack(self.elements, window, noise_floor, max_error))

    @staticmethod
    def from_bytes(data: bytes) -> "Dictionary":
        """Checks and opens what `to_bytes` gave."""
        dictionary = Dictionary.__new__(Dictionary)
        dictionary._open(bytes(data))
        return dictionary

    def _open(self, data: bytes) -> None:
        self._packed = aligned_copy(data)
        self._view = ffi.new("elx_dictionary *")
        if status := lib.elx_dictionary_open(self._view, self._packed, len(data)):
            damaged = "The packed dictionary is damaged, or larger than 1 GiB. Make it again."
            raise InputError(_REFUSALS.get(status, damaged))

    def to_bytes(self) -> bytes:
        """The packed form, which the C core reads in place."""
        return bytes(ffi.buffer(self._packed))

    @cached_property
    def elements(self) -> list[Doubles]:
        """The elements: as given, or to float32's precision when read from bytes."""
        return unpack_elements(self.to_bytes())

    @property
    def window(self) -> int:
        """The samples in a window."""
        return int(self._view.window)

    @property
    def noise_floor(self) -> float:
        """The largest standard deviation of a flat window."""
        return float(self._view.noise_floor)

    @property
    def max_error(self) -> float | None:
        """The most by which a score can exceed that against all the training data."""
        return None if self._view.max_error < 0 else float(self._view.max_error)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_packed": self.to_bytes(), "_view": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open(state["_packed"])

    def __repr__(self) -> str:
        return (
            f"<Dictionary of {self._view.elements} elements, window {self.window}, "
            f"{len(self._packed):,} bytes>"
        )
