"""The Gaussian scale space of a series."""

from itertools import pairwise

import numpy as np

from edgelex_tools.series.gaps import Floats

# Past this many radians of sigma x frequency a Gaussian passes less than 1e-13.
_REACH = 8.0


class ScaleSpace:
    """A series blurred by a Gaussian of any width, from one transform.

    The series is mirrored at both ends. Padding with zeros, as the paper does,
    would add a step there that shows at every scale.
    """

    def __init__(self, series: Floats) -> None:
        self.series = series
        spectrum = np.fft.rfft(np.concatenate([series, series[::-1]]))[:-1]
        turn = np.exp(-0.5j * np.pi * np.arange(len(series)) / len(series))
        self._cosines = (spectrum * turn).real / len(series)

    def blurred(self, sigma: float, points: int | None = None) -> Floats:
        """The blurred series at every sample, or at the centres of `points` equal cells.

        Detail too fine for those cells is left out, not aliased.
        """
        if sigma == 0:
            return self.series
        length = len(self.series)
        points = points or length
        order = np.arange(min(points, int(_REACH * length / (np.pi * sigma)) + 1))
        gain = np.exp(-0.5 * (np.pi * sigma * order / length) ** 2)
        spectrum = self._cosines[: len(order)] * gain * np.exp(0.5j * np.pi * order / points)
        return np.fft.irfft(spectrum, 2 * points)[:points] * points

    def band_power(self, sigmas: list[float]) -> Floats:
        """The mean square of the band between each two neighbouring `sigmas`."""
        radians = np.pi * np.arange(len(self.series)) / len(self.series)
        power = np.empty(len(sigmas) - 1)
        for index, (fine, coarse) in enumerate(pairwise(sigmas)):
            near = radians[: int(_REACH * len(radians) / (np.pi * fine)) + 1]
            gain = np.exp(-0.5 * (fine * near) ** 2) - np.exp(-0.5 * (coarse * near) ** 2)
            power[index] = 0.5 * np.sum((gain * self._cosines[: len(near)]) ** 2)
        return power


def stretch(values: Floats, points: int) -> Floats:
    """Values at the centres of equal cells, joined by lines and read on a finer grid."""
    centres = (np.arange(len(values)) + 0.5) * (points / len(values)) - 0.5
    return np.asarray(np.interp(np.arange(points), centres, values))
