"""How many bits describe one band: a model of it, then what the model leaves.

Values are in quantisation steps, and every code restores them to half a step.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edgelex_tools.series.gaps import Floats

from . import cycles

RUN_STEPS = (4, 16, 64)  # the paper's 2^i for i in 2, 4, 6
COEFFICIENT_BITS = 32  # the paper's c
MAX_DEGREE = 2
HEADER_BITS = 32  # names a band's cut, its encoding and that encoding's settings
# Longer even pieces would let the finest band's model stand in for a coarser component.
EVEN_LENGTHS = (8, 16, 32, 64)
HARMONIC_STEP = 0.25  # all of a shape's harmonics then err by about half a step
HEIGHT_STEP = 0.25  # of a cycle's usual height


@dataclass(frozen=True)
class Code:
    """The cheapest description found for a band."""

    encoding: str
    model_bits: float
    residual_bits: float
    period: float | None = None  # of the cycle that it repeats, in the band's points

    @property
    def bits(self) -> float:
        return self.model_bits + self.residual_bits


def symbol_bits(symbols: NDArray[np.int64]) -> float:
    """The entropy code of a string of integers, with its table of frequencies."""
    counts = np.bincount(symbols - symbols.min())
    counts = counts[counts > 0]
    table = float(np.sum(2.0 + np.log2(counts)))
    return float(-np.sum(counts * np.log2(counts / len(symbols)))) + table


def residual_bits(residual: Floats) -> float:
    """The entropy code of a residual, rounded to whole steps."""
    return symbol_bits(np.rint(residual).astype(np.int64))


def run_model(band: Floats, step: int) -> tuple[float, Floats]:
    """The band rounded to multiples of `step`, sent as (value, run length) pairs."""
    symbols = np.rint(band / step).astype(np.int64)
    starts = np.flatnonzero(np.diff(symbols, prepend=symbols[0] - 1))
    lengths = np.diff(starts, append=len(band))
    # A length is sent as its bit count, entropy coded, and then its lower bits as they are.
    widths = np.log2(lengths).astype(np.int64)
    bits = symbol_bits(symbols[starts]) + symbol_bits(widths) + float(widths.sum())
    return bits, symbols.astype(np.float64) * step


def turning_points(band: Floats) -> NDArray[np.int64]:
    """The start of each piece: 0, and wherever the first or second difference changes sign."""
    first = np.diff(band)
    rising, convex = first > 0, np.diff(first) > 0
    turns = np.zeros(len(band), dtype=bool)
    turns[0] = True
    turns[1:-1] = rising[1:] != rising[:-1]
    turns[2:-1] |= convex[1:] != convex[:-1]
    return np.flatnonzero(turns)


def turning_models(band: Floats, budget_bits: float) -> Iterator[tuple[float, Floats]]:
    """The paper's pieces between turning points, by rising degree while within the budget."""
    starts = turning_points(band)
    lengths = np.diff(starts, append=len(band))
    length_bits = math.ceil(math.log2(lengths.max()))
    fit = np.zeros(len(band))
    for degree in range(MAX_DEGREE + 1):
        bits = len(starts) * (length_bits + COEFFICIENT_BITS * (degree + 1))
        if bits >= budget_bits:
            return
        offsets = np.arange(len(band)) - np.repeat(starts + (lengths - 1) / 2, lengths)
        shape = _polynomial(degree, offsets, np.repeat(lengths, lengths))
        energy = np.maximum(np.add.reduceat(shape * shape, starts), 1e-12)
        fit = fit + shape * np.repeat(np.add.reduceat(shape * band, starts) / energy, lengths)
        yield bits, fit


def even_model(band: Floats, length: int, step: float) -> tuple[float, Floats]:
    """Quadratic pieces of one length, their coefficients rounded to `step` and entropy coded."""
    pieces = np.pad(band, (0, -len(band) % length), mode="edge").reshape(-1, length)
    basis = _basis(length)
    symbols = np.rint(basis @ pieces.T / step)
    bits = sum(symbol_bits(row) for row in symbols.astype(np.int64))
    return bits, ((symbols.T * step) @ basis).ravel()[: len(band)]


def _polynomial(degree: int, offsets: Floats, lengths: NDArray[np.int64] | int) -> Floats:
    """Polynomials that are orthogonal over a piece, at offsets from its centre."""
    if degree < 2:
        return np.asarray(offsets**degree)
    return offsets**2 - (lengths**2 - 1) / 12


@cache
def _basis(length: int) -> Floats:
    offsets = np.arange(length, dtype=np.float64) - (length - 1) / 2
    rows = np.array([_polynomial(degree, offsets, length) for degree in range(MAX_DEGREE + 1)])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def cycle_models(band: Floats, period: float) -> Iterator[tuple[float, Floats]]:
    """One shape, sent as its harmonics: at one height, and then at a height for each cycle."""
    steps = np.rint(cycles.harmonics(band, period).view(np.float64) / HARMONIC_STEP)
    bits = COEFFICIENT_BITS + float(np.sum(2 * np.log2(1 + np.abs(steps)) + 1))
    shape = cycles.repeated((steps * HARMONIC_STEP).view(np.complex128), period, len(band))
    yield bits, shape
    numbers = cycles.cycle_numbers(shape, period)
    heights = np.rint(cycles.heights(band, shape, numbers) / HEIGHT_STEP).astype(np.int64)
    yield bits + symbol_bits(heights), shape * heights[numbers] * HEIGHT_STEP


def cheapest_code(band: Floats, even_step: float | None = None) -> Code:
    """Tries every encoding on a band, and on what a repeating cycle leaves of it.

    Even pieces are tried only when given their coefficients' step.
    """
    codes = [_cheapest_pieces(band, even_step, EVEN_LENGTHS)]
    if period := cycles.line_period(band):
        # Pieces as long as the cycle would stand in for a coarser component too.
        short = [n for n in EVEN_LENGTHS if n <= max(period / 2, EVEN_LENGTHS[0])]
        for bits, fit in cycle_models(band, period):
            rest = _cheapest_pieces(band - fit, even_step, short)
            encoding = f"a cycle, then {rest.encoding}"
            codes.append(Code(encoding, bits + rest.model_bits, rest.residual_bits, period))
    return min(codes, key=lambda code: code.bits)


def _cheapest_pieces(band: Floats, even_step: float | None, lengths: Sequence[int]) -> Code:
    best = Code("residual only", HEADER_BITS, residual_bits(band))

    def offer(encoding: str, bits: float, fit: Floats) -> None:
        nonlocal best
        if HEADER_BITS + bits < best.bits:
            code = Code(encoding, HEADER_BITS + bits, residual_bits(band - fit))
            best = code if code.bits < best.bits else best

    for run_step in RUN_STEPS:
        offer(f"runs, step {run_step}", *run_model(band, run_step))
    if even_step is not None:
        for length in lengths:
            offer(f"quadratic pieces of {length}", *even_model(band, length, even_step))
    if len(band) > MAX_DEGREE + 1:
        for degree, model in enumerate(turning_models(band, best.bits)):
            offer(f"pieces of degree {degree} between turning points", *model)
    return best
