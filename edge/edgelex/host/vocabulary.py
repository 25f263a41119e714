"""A fixed vocabulary, for measuring and checking MDTW alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats
from edgelex._core.isa import isa_code
from edgelex.arrays.frames import Floats, as_frames


class Vocabulary(CoreObject):
    """Holds `terms`, which are finite. A segment may be up to `band` longer than the longest."""

    def __init__(
        self,
        terms: Sequence[ArrayLike],
        band: int,
        warp_penalty: float,
        channels: int = 1,
        isa: str | None = None,
    ) -> None:
        frames = [as_frames(term, channels) for term in terms]
        config = ffi.new("elx_vocabulary_config *")
        config.mdtw = (channels, band, warp_penalty)
        config.slots = max(len(frames), 2)
        config.max_length = max(map(len, frames)) + band
        config.average_cap = config.fade_uses = 2  # Nothing is merged.
        super().__init__(lib.elx_vocabulary_size(config), lib.elx_vocabulary_init, config)
        lib.elx_vocabulary_use_isa(self._handle, isa_code(isa))
        for term in frames:
            lib.elx_vocabulary_add(self._handle, floats(term), len(term))
        self._channels = channels
        self._scratch = ffi.new("float[]", lib.elx_vocabulary_scratch_floats(config))

    def distances(self, segment: ArrayLike) -> Floats:
        """The MDTW distance to each term; infinite where the lengths differ by over the band."""
        frames = as_frames(segment, self._channels)
        with self._lock:
            distances = np.empty(lib.elx_vocabulary_count(self._handle), np.float32)
            lib.elx_vocabulary_distances(
                self._handle, floats(frames), len(frames), floats(distances), self._scratch
            )
        return distances
