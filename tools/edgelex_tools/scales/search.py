"""The choice of cut points by total description length.

The bands form a pyramid. The blur at a cut is sent on a grid of one point per 2 sigma, and the
next finer band is what remains after that blur as the receiver has it. A band's bits therefore
depend on its own two cuts alone, and each band is coded once however many candidates share it.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from edgelex_tools.series.gaps import Floats, noise_level

from .codes import Code, cheapest_code
from .space import ScaleSpace, stretch

LEVELS = 256  # the paper's l: the series' range spans this many quantisation steps
_FEWEST_LEVELS = 8  # Fewer common values are the signal's own levels, not its sensor's.
_FINEST_GRID_STEP = 0.5  # A blur's rounding then stays within one step.
# A blur's step, beside its change over an octave and beside the noise. Chosen on the paper's
# design, and on air temperatures and power demand.
_GRID_STEP_PER_CHANGE = 3.0
_GRID_STEP_PER_NOISE = 4.5
_GLITCH_SHARE = 0.001
_GLITCH_RANGES = 4.0
_FINEST_OCTAVE = 2
_GRID_SIGMAS = 2  # A finer grid costs more bits than it saves the next band.
_FEWEST_SIGMAS = 5  # In the series, at the coarsest cut.
# A hump of power bends down by several dB per octave squared; a flank of one, by almost none.
_HUMP_DB = 0.5
_NOTHING_DB = -50.0  # Re one quantisation step.


@dataclass(frozen=True)
class Candidate:
    """One set of cut points (Gaussian sigmas, in samples) and the bits that it takes."""

    cuts: tuple[int, ...]
    model_bits: float
    residual_bits: float

    @property
    def bits(self) -> float:
        return self.model_bits + self.residual_bits


class CutSearch:
    """Scores the decompositions of one finite series that is not constant."""

    def __init__(self, series: Floats) -> None:
        series = _without_glitches(series)
        self.step = max(float(np.ptp(series)) / LEVELS, _resolution(series))
        self.centre = float(np.median(series))
        self.space = ScaleSpace((series - self.centre) / self.step)
        coarsest = max(0, int(math.log2(len(series) / _FEWEST_SIGMAS)))
        edges = [2 ** (octave - 0.5) for octave in range(coarsest + 4)]
        #: The power of the octave centred on sigma = 2 ** index.
        self.power_db = 10 * np.log10(self.space.band_power(edges) + 1e-12)
        self._bend = np.concatenate([[0.0], np.diff(self.power_db, 2)])
        octaves = range(max(_FINEST_OCTAVE, self._first_content() + 1), coarsest + 1)
        valleys = [2**octave for octave in octaves if self._bend[octave] > 0]
        self._noise = noise_level(self.space.series)
        #: A cut lies between humps of power, never on one, and has at least a step of signal above.
        self.cuts = [
            cut for cut in valleys if self._blur(cut).std() >= max(self._grid_step(cut), 1)
        ]
        # Rounding to three times the noise costs the residual about what it saves the model.
        self._even_step = max(2.0, 3 * self._noise)
        self._codes: dict[tuple[int, int | None], Code] = {}

    def ranking(self, max_components: int) -> list[Candidate]:
        """Every decomposition whose components each have a scale of their own, shortest first."""
        ranked = []
        for count in range(max_components):
            for cuts in combinations(self.cuts, count):
                if all(self._has_hump(fine, coarse) for fine, coarse in pairwise(cuts)):
                    codes = [self.code(*band) for band in bands(cuts)]
                    model_bits = sum(code.model_bits for code in codes)
                    residual_bits = sum(code.residual_bits for code in codes)
                    ranked.append(Candidate(cuts, model_bits, residual_bits))
        return sorted(ranked, key=lambda candidate: candidate.bits)

    def code(self, fine: int, coarse: int | None) -> Code:
        """The cheapest description of the band between two cuts (0 and None: no cut)."""
        if (fine, coarse) not in self._codes:
            band = self._on_grid(fine)
            if coarse is not None:
                band = band - stretch(self._on_grid(coarse), len(band))
            self._codes[fine, coarse] = (
                cheapest_code(band / self._grid_step(fine))
                if fine
                else cheapest_code(band, self._even_step)
            )
        return self._codes[fine, coarse]

    def period(self, fine: int, coarse: int | None) -> float | None:
        """In samples, of the cycle that a band's cheapest description repeats."""
        points = self.code(fine, coarse).period
        return points and points * len(self.space.series) / len(self._on_grid(fine))

    def own_scale(self, fine: int, coarse: int | None) -> float:
        """The sigma, in samples, of a band's hump of power."""
        first = int(math.log2(fine)) if fine else 0
        last = int(math.log2(coarse)) if coarse else len(self._bend) - 1
        octaves = np.arange(first, last + 1)
        humps = octaves[self._bend[octaves] < -_HUMP_DB]
        octaves = humps if len(humps) else octaves
        peak = int(octaves[np.argmax(self.power_db[octaves])])
        if self._bend[peak] >= 0:
            return float(2**peak)
        lean = (self.power_db[peak - 1] - self.power_db[peak + 1]) / (2 * self._bend[peak])
        return float(2 ** np.clip(peak + np.clip(lean, -0.5, 0.5), first, last))

    def valley_db(self, cut: int) -> float:
        """How far the power near a cut lies below the lower of the humps on its two sides."""
        octave = int(math.log2(cut))
        floor = self.power_db[octave - 1 : octave + 2].min()
        return float(min(self.power_db[:octave].max(), self.power_db[octave:].max()) - floor)

    def _first_content(self) -> int:
        """The finest octave with power of its own: a hump, or noise, whose power falls."""
        own = (self._bend < -_HUMP_DB) | (np.diff(self.power_db) < 0)
        return int(np.argmax(np.append(own & (self.power_db[:-1] > _NOTHING_DB), True)))

    def _has_hump(self, fine: int, coarse: int) -> bool:
        """Whether a band holds more than what leaks in from its neighbours."""
        return bool(self._bend[int(math.log2(fine)) : int(math.log2(coarse))].min() < -_HUMP_DB)

    def _blur(self, sigma: int) -> Floats:
        return self.space.blurred(sigma, math.ceil(len(self.space.series) / (_GRID_SIGMAS * sigma)))

    def _on_grid(self, sigma: int) -> Floats:
        if sigma == 0:
            return self.space.series
        step = self._grid_step(sigma)
        return np.rint(self._blur(sigma) / step) * step

    def _grid_step(self, sigma: int) -> float:
        """A blur is sent no finer than it changes over an octave, or than the noise hides."""
        change = 10 ** (float(self.power_db[int(math.log2(sigma))]) / 20)
        step = min(_GRID_STEP_PER_CHANGE * change, _GRID_STEP_PER_NOISE * self._noise)
        return max(step, _FINEST_GRID_STEP)


def _resolution(series: Floats) -> float:
    """The distance between the values that a sensor gives, such as whole degrees.

    At any finer step, only the uncut series would have so few symbols, and no cut could pay.
    """
    values, counts = np.unique(series, return_counts=True)
    common = values[counts >= counts.mean()]
    return float(np.median(np.diff(common))) if len(common) >= _FEWEST_LEVELS else 0.0


def _without_glitches(series: Floats) -> Floats:
    """One wild sample would otherwise set the step, and all else would round to nothing."""
    low, high = np.quantile(series, [_GLITCH_SHARE, 1 - _GLITCH_SHARE], method="nearest")
    margin = _GLITCH_RANGES * (high - low)
    return np.clip(series, low - margin, high + margin) if margin > 1e-300 else series


def bands(cuts: tuple[int, ...]) -> list[tuple[int, int | None]]:
    """The two cuts of each component, finest first."""
    return list(zip((0, *cuts), (*cuts, None), strict=True))
