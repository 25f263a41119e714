"""The pattern tree."""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import CoreObject, floats
from edgelex.arguments import whole_number
from edgelex.arrays.frames import Floats, as_frames
from edgelex.errors import InputError

MAX_HORIZON = 100_000_000


class Forecast(NamedTuple):
    """The next samples, and the interval around each."""

    mean: Floats
    lower: Floats
    upper: Floats


def checked_horizon(count: int, level: float) -> int:
    """The count of a forecast whose band is to hold the share `level`."""
    count = whole_number("The horizon", count, 0, MAX_HORIZON)
    if not 0 < level < 1:
        raise InputError(f"level is {level!r}. Give a share between 0 and 1, such as 0.95.")
    return count


def _check_pattern(pattern: str, longest: int) -> None:
    if not 1 <= len(pattern) <= longest or set(pattern) - {"0", "1"}:
        raise InputError(
            f"The pattern is {pattern!r}. Give 1 to {longest} digits, oldest first: "
            "1 for a rise, 0 otherwise."
        )


class PatternTree(CoreObject):
    """Forecasts a series from the pattern of its latest rises and falls.

    A pattern has `depth` changes, the predicted one included. With `leaves="linear"` each node
    fits the next change to the last `order`; `"mean"` is the paper's form. `forgetting` is the
    weight that a node's past loses at each visit.
    """

    def __init__(
        self,
        depth: int = 5,
        leaves: Literal["linear", "mean"] = "linear",
        *,
        order: int = 8,
        forgetting: float = 0.0,
    ) -> None:
        if leaves not in ("linear", "mean"):
            raise InputError(f"leaves is {leaves!r}. Give 'linear' or 'mean'.")
        if not 0 <= forgetting <= 0.5:
            raise InputError(f"forgetting is {forgetting!r}. Give a share from 0 to 0.5.")
        depth = whole_number("depth", depth, 1, lib.ELX_TREE_MAX_DEPTH)
        order = whole_number("order", order, 1, lib.ELX_TREE_MAX_ORDER)
        config = ffi.new("elx_tree_config *", (depth, order * (leaves == "linear"), forgetting))
        super().__init__(lib.elx_tree_size(config), lib.elx_tree_init, config)
        self._depth = depth

    def update(self, samples: ArrayLike) -> Floats:
        """Learns from the samples. Returns the forecast of each that was made before it was seen:
        NaN at the start and just after a gap."""
        frames = as_frames(samples)
        forecasts = np.empty(len(frames), np.float32)
        with self._lock:
            lib.elx_tree_run(self._handle, floats(frames), len(frames), floats(forecasts))
        return forecasts

    def forecast(self, count: int) -> Floats:
        """The next `count` samples. NaN while there is no last sample."""
        return self.forecast_interval(count).mean

    def forecast_interval(self, count: int, level: float = 0.95) -> Forecast:
        """The next `count` samples, with intervals meant to hold the share `level` of them."""
        mean, deviation = np.empty((2, checked_horizon(count, level)), np.float32)
        with self._lock:
            lib.elx_tree_forecast(self._handle, len(mean), floats(mean), floats(deviation))
        reach = np.float32(NormalDist().inv_cdf(0.5 + level / 2)) * deviation
        return Forecast(mean, mean - reach, mean + reach)

    def probability(self, pattern: str) -> float:
        """How often the stream's changes have formed `pattern`, such as "110": up, up, down."""
        _check_pattern(pattern, self._depth)
        with self._lock:
            return float(lib.elx_tree_probability(self._handle, int(pattern, 2), len(pattern)))

    @staticmethod
    def chance(pattern: str, *, static: bool = False) -> float:
        """The probability of `pattern` among independent samples of any one distribution.

        A static pattern compares the latest sample with each earlier one (the paper's Theorem 1).
        Otherwise neighbours are compared; this count of orderings is exact, where Theorem 2 is not.
        """
        _check_pattern(pattern, 64)
        if static:
            return 1 / ((len(pattern) + 1) * math.comb(len(pattern), pattern.count("1")))
        by_rank = [1]  # Orderings that fit so far, by the rank of their latest sample.
        for bit in pattern:
            ranks = range(len(by_rank) + 1)
            by_rank = [sum(by_rank[:rank] if bit == "1" else by_rank[rank:]) for rank in ranks]
        return sum(by_rank) / math.factorial(len(by_rank))
