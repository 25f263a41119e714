"""The conditioner, for training and reports: they must see what the monitor will see."""

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats
from edgelex.arrays.frames import Floats, as_frames
from edgelex.errors import InputError


def rate_error(rate_hz: float, inner_rate_hz: float) -> InputError:
    """The refusal of a rate that the conditioner cannot convert."""
    low, high = inner_rate_hz / lib.ELX_MAX_UPSAMPLING, inner_rate_hz * lib.ELX_MAX_DOWNSAMPLING
    return InputError(
        f"A rate of {rate_hz:g} Hz cannot be converted to the model's {inner_rate_hz:g} Hz. "
        f"Check --rate, or sample at {low:g} to {high:g} Hz."
    )


class Conditioner(CoreObject):
    """Baseline removal, mains rejection and rate conversion."""

    def __init__(
        self,
        rate_hz: float,
        inner_rate_hz: float,
        *,
        channels: int = 1,
        baseline_hz: float = 0.0,
        mains: bool = False,
    ) -> None:
        fields = (channels, rate_hz, inner_rate_hz, baseline_hz, mains)
        config = ffi.new("elx_conditioner_config *", fields)
        size = lib.elx_conditioner_size(config)
        if not size:
            raise rate_error(rate_hz, inner_rate_hz)
        super().__init__(size, lib.elx_conditioner_init, config)
        self._channels = channels
        self._most_per_frame = 1.0001 * inner_rate_hz / rate_hz

    def update(self, samples: ArrayLike) -> Floats:
        """The conditioned frames that these samples complete, as (n, channels)."""
        frames = as_frames(samples, self._channels)
        room = int(len(frames) * self._most_per_frame) + lib.ELX_MAX_UPSAMPLING + 1
        output = np.empty((room, self._channels), np.float32)
        with self._lock:
            count = lib.elx_conditioner_run(
                self._handle, floats(frames), len(frames), floats(output)
            )
        return output[:count]

    def input_index(self, index: int) -> int:
        """The input sample that conditioned frame `index` shows."""
        return int(lib.elx_conditioner_input_index(self._handle, index))
