"""The streaming join against a dictionary."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats
from edgelex._core.dictionary import Dictionary
from edgelex._core.isa import isa_code
from edgelex.arrays.frames import Floats, as_frames
from edgelex.errors import InputError

# Samples a call into the core, so that Ctrl-C is heard. A whole number of its tiles.
_CALL_SAMPLES = 384 * 256


class DictionaryScorer(CoreObject):
    """Scores each window of a stream by its z-normalised distance to the nearest in `dictionary`.

    `isa` forces a kernel ("avx512", "avx2", "neon" or "portable") instead of the widest.
    """

    def __init__(self, dictionary: Dictionary, *, isa: str | None = None) -> None:
        if not isinstance(dictionary, Dictionary):
            raise InputError(
                f"A {type(dictionary).__name__} is not a dictionary. "
                "Make one with learn_dictionary() or Dictionary()."
            )
        config = ffi.new("elx_scorer_config *", {"isa": isa_code(isa), "blocks": 1})
        size = lib.elx_scorer_size(dictionary._view, config)
        super().__init__(size, lib.elx_scorer_init, dictionary._view, config)
        self._tables = dictionary._packed  # The core reads them in place.

    def update(self, samples: ArrayLike) -> Floats:
        """The score of the window that ends at each sample: NaN until it is full, or at a gap."""
        return self._run(as_frames(samples), None)

    def match(self, samples: ArrayLike) -> tuple[Floats, NDArray[np.int32]]:
        """Like `update`, and also the element that each window matched, or -1 with no score."""
        frames = as_frames(samples)
        elements = np.empty(len(frames), np.int32)
        return self._run(frames, elements), elements

    def reset(self) -> None:
        """Forgets the stream, so that the next sample starts a new one."""
        with self._lock:
            lib.elx_scorer_reset(self._handle)

    def _run(self, frames: Floats, elements: NDArray[np.int32] | None) -> Floats:
        scores = np.empty(len(frames), np.float32)
        source, target = floats(frames), floats(scores)
        with self._lock:
            for at in range(0, len(frames), _CALL_SAMPLES):
                count = min(_CALL_SAMPLES, len(frames) - at)
                found = (
                    ffi.NULL if elements is None else ffi.from_buffer("int32_t[]", elements[at:])
                )
                lib.elx_scorer_run(self._handle, source + at, count, target + at, found)
        return scores
