"""The self-join's kernel. c_core/include/edgelex/internal/self_join.h describes the layout."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_bytes, floats
from edgelex._core.isa import isa_code
from edgelex.arrays.frames import Doubles, Floats
from edgelex.arrays.windows import diagonal_terms, window_moments

# Diagonals start afresh where the norm has fallen this far. Rounding error grows with the product
# of two windows' falls, and each fresh start costs a dot product.
_LARGEST_FALL = 64


def _cliffs(norm: Doubles) -> NDArray[np.intp]:
    """The windows whose norm is far below the largest since the last such window."""
    cliffs = []
    start, peak, stride = 0, 0.0, 1024
    while start < len(norm):
        part = norm[start : start + stride]
        peaks = np.fmax(np.fmax.accumulate(np.abs(part)), peak)
        fallen = np.flatnonzero((part > 0) & (peaks > _LARGEST_FALL * part))
        if len(fallen):
            start, peak = start + int(fallen[0]), 0.0
            cliffs.append(start)
        else:
            start, peak = start + stride, float(peaks[-1])
    return np.array(cliffs, np.intp)


class RingJoin:
    """The tables for joining `values` (finite, and near 1 in size) with itself.

    `takes_part` has one entry a window, and is False for every flat one. Windows no more than
    `exclusion` apart are not compared. The work is split into `groups` of lags, for any threads.
    """

    def __init__(
        self,
        values: Doubles,
        takes_part: NDArray[np.bool_],
        window: int,
        exclusion: int,
        isa: str | None = None,
    ) -> None:
        self._join = ffi.new("elx_self_join *", {"window": window, "isa": isa_code(isa)})
        self._lanes: int = lib.elx_isa_lanes(self._join.isa)
        self._count = len(takes_part)
        self._first_lag = exclusion + 1
        # The ring has room between its ends, so that they are not taken for neighbours.
        spare = max(window, self._first_lag) + 2 * lib.ELX_SELF_JOIN_LAGS
        self._rows = self._join.rows = -(-(self._count + spare) // self._lanes)
        size = self._rows * self._lanes
        self.groups: int = max(0, (size // 2 - exclusion - 1) // lib.ELX_SELF_JOIN_LAGS + 1)
        self._height = self._rows + self._first_lag + self.groups * lib.ELX_SELF_JOIN_LAGS
        ring = np.pad(values, (0, size - len(values)), "edge")
        self._tables: list[object] = []
        self._fill(ring, np.pad(takes_part, (0, size - self._count)), window)

    def _fill(self, ring: Doubles, takes_part: NDArray[np.bool_], window: int) -> None:
        closed = np.resize(ring, len(ring) + window - 1)
        mean, norm = window_moments(closed, window)
        change, offset = diagonal_terms(closed, mean)
        self._join.samples = self._table(ring, self._height + window)
        self._join.mean = self._table(mean, self._height)
        self._join.change = self._table(change, self._height)
        self._join.offset = self._table(offset, self._height)
        self._join.inverse_norm = self._table(1 / np.where(takes_part, norm, np.nan), self._height)
        # Every lane reaches the ring's first window at a multiple of the rows. A negative norm
        # counts towards the peak, but is no cliff.
        fresh = np.union1d(_cliffs(np.where(takes_part, norm, -norm)) % self._rows, [0, self._rows])
        rows = np.arange(self._height) % self._rows
        run = (fresh[np.searchsorted(fresh, rows, "right")] - rows).astype(np.uint32)
        self._tables.append(ffi.from_buffer("uint32_t[]", run))
        self._join.run = self._tables[-1]

    def _lay_out(self, height: int) -> Floats:
        return aligned_bytes(4 * height * self._lanes).view(np.float32).reshape(height, self._lanes)

    def _table(self, ring: Doubles, height: int) -> object:
        unrolled = np.resize(ring.astype(np.float32), len(ring) - self._rows + height)
        table = self._lay_out(height)
        table[:] = sliding_window_view(unrolled, height)[:: self._rows].T
        self._tables.append(floats(table))
        return self._tables[-1]

    def first_group_beyond(self, exclusion: int) -> int:
        """The first group whose lags all exceed `exclusion`."""
        skipped: int = -((self._first_lag - 1 - exclusion) // lib.ELX_SELF_JOIN_LAGS)
        return min(skipped, self.groups)

    def new_keys(self) -> Floats:
        """Where one thread collects its results."""
        keys = self._lay_out(self._height)
        keys[:] = np.inf
        return keys

    def run(self, groups: range, keys: Floats) -> None:
        """Joins at some of the lags. It releases the GIL."""
        first_lag = self._first_lag + groups.start * lib.ELX_SELF_JOIN_LAGS
        lib.elx_self_join_lags(self._join, first_lag, len(groups), floats(keys))

    def correlations(self, keys: Floats) -> Doubles:
        """Each window's highest correlation in `keys`, or minus infinity if it has no partner."""
        lowest = np.full(self._rows * self._lanes, np.inf, np.float32)
        for top in range(0, self._height, self._rows):
            laps = np.roll(keys[top : top + self._rows], top // self._rows, axis=1).T
            part = lowest.reshape(self._lanes, self._rows)[:, : laps.shape[1]]
            np.minimum(part, laps, out=part)
        return 2 - lowest[: self._count].astype(np.float64)
