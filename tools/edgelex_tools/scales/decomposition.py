"""A series split into components at different time scales."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edgelex.errors import InputError
from edgelex_tools.series.gaps import Floats, as_series, bridge_gaps

from .search import Candidate, CutSearch, bands

FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Component:
    """One band of scales. Scales are Gaussian sigmas, in samples."""

    values: Floats
    from_scale: int  #: 0 for the finest component
    to_scale: int | None  #: None for the coarsest
    scale: float | None  #: where its power peaks; None for a constant
    encoding: str
    bits: float
    period: float | None = None  #: in samples, if it is described as a repeating cycle


@dataclass(frozen=True)
class Decomposition:
    """The components, finest first, and every candidate that was scored, best first."""

    components: tuple[Component, ...]
    ranking: tuple[Candidate, ...]

    @property
    def cuts(self) -> tuple[int, ...]:
        return self.ranking[0].cuts

    @property
    def values(self) -> Floats:
        """One column a component. Each row sums to the input sample."""
        return np.column_stack([component.values for component in self.components])


def decompose(samples: ArrayLike, *, max_components: int = 4) -> Decomposition:
    """Splits one channel into the components that describe it in the fewest bits.

    Every component is NaN where the input is missing.
    """
    if max_components < 1:
        raise InputError(f"A series has at least 1 component; {max_components} were asked for.")
    series = as_series(samples, FEWEST_SAMPLES, "A decomposition")
    whole = bridge_gaps(series)
    if np.ptp(whole) < np.finfo(np.float64).tiny:
        constant = Component(series, 0, None, None, "constant", 0.0)
        return Decomposition((constant,), (Candidate((), 0.0, 0.0),))
    search = CutSearch(whole)
    ranking = search.ranking(max_components)
    components = []
    remainder = series
    for fine, coarse in bands(ranking[0].cuts):
        blur = np.zeros(len(series))
        if coarse is not None:
            blur = search.space.blurred(coarse) * search.step + search.centre
        code, scale = search.code(fine, coarse), search.own_scale(fine, coarse)
        values = remainder - blur
        period = search.period(fine, coarse)
        components.append(Component(values, fine, coarse, scale, code.encoding, code.bits, period))
        remainder = np.where(np.isnan(series), np.nan, blur)
    return Decomposition(tuple(components), tuple(ranking))
