"""The Gaussian scale space and the codes of a band, the slow way."""

import math
from collections import Counter
from itertools import groupby, pairwise

import numpy as np


def blurred(series, sigma):
    """Direct convolution of the mirrored series."""
    reach = math.ceil(8 * sigma)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(series, reach, mode="symmetric"), kernel / kernel.sum(), "valid")


def symbol_bits(symbols):
    """An ideal code for each symbol, plus each distinct symbol's entry in the table."""
    counts = Counter(symbols)
    string = sum(-math.log2(counts[symbol] / len(symbols)) for symbol in symbols)
    return string + sum(2 + math.log2(count) for count in counts.values())


def run_bits(band, step):
    pairs = [(value, len(list(run))) for value, run in groupby(round(v / step) for v in band)]
    widths = [length.bit_length() - 1 for _, length in pairs]
    return symbol_bits([value for value, _ in pairs]) + symbol_bits(widths) + sum(widths)


def cycle_fit(band, period, harmonics):
    """The sines and cosines of a period's first harmonics that fit a band best."""
    turns = 2 * np.pi * np.outer(np.arange(len(band)), np.arange(1, harmonics + 1)) / period
    waves = np.hstack([np.cos(turns), np.sin(turns)])
    return waves @ np.linalg.lstsq(waves, band - band.mean(), rcond=None)[0]


def cycle_heights(band, shape, starts):
    """The slope of the band against the shape, in each cycle."""
    return [np.polyfit(shape[a:b], band[a:b], 1)[0] for a, b in pairwise(starts)]


def piecewise_fit(band, starts, degree):
    """A least-squares polynomial through each piece."""
    pieces = []
    for start, end in pairwise([*starts, len(band)]):
        times = np.arange(end - start)
        pieces.append(
            np.polyval(np.polyfit(times, band[start:end], min(degree, end - start - 1)), times)
        )
    return np.concatenate(pieces)
