"""The packed form of a dictionary. docs/dictionary.md gives the bytes."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgelex.arrays.frames import Doubles
from edgelex.arrays.windows import diagonal_terms, window_moments

_VERSION = 1
_HEADER = struct.Struct("<5I3f")
_STRIP = np.dtype([("positions", "<u4"), ("element", "<u4"), ("level", "<f4"), ("scale", "<f4")])
_OCT = 8
_SHORTEST_STRIP_LIMIT = 64

# Rounding error along a diagonal grows with the square of the norm's fall, so a strip ends before
# that passes the scorer's LARGEST_FALL. A rise is harmless until the tables leave float32's range.
_LARGEST_FALL = 16
_LARGEST_RISE = 1e6


class Strip(NamedTuple):
    """Consecutive windows of one element, scaled to a largest norm of 1."""

    taps: Doubles
    change: Doubles
    offset: Doubles
    inverse_norm: Doubles
    level: float
    scale: float


def _whole_octs(count: int) -> int:
    return count + -count % _OCT


def longest_strip(window: int) -> int:
    """In positions. It bounds the life of a rounding error."""
    return max(window + 1, _SHORTEST_STRIP_LIMIT)


def packed_size(window: int, strips: int, positions: int) -> int:
    """The bytes of a packed dictionary."""
    per_strip = 4 * _whole_octs(window) + _STRIP.itemsize
    return _HEADER.size + strips * per_strip + 12 * _whole_octs(positions)


def _strip_spans(norm: Doubles, is_flat: np.ndarray, window: int) -> Iterator[slice]:
    longest = longest_strip(window)
    shape_norm = np.where(is_flat, np.inf, norm)
    start = 0
    while start < len(norm):
        span = slice(start, start + longest)
        peak = np.maximum.accumulate(norm[span])
        fits = (peak <= _LARGEST_FALL * shape_norm[span]) & (
            peak <= _LARGEST_RISE * np.minimum.accumulate(shape_norm[span])
        )
        end = start + (len(fits) if fits.all() else int(np.argmin(fits)))
        yield slice(start, end)
        start = end


def cut_strips(element: Doubles, window: int, noise_floor: float) -> list[Strip]:
    """The strips of one element, rounded first as the stream will be, so as to match it exactly."""
    element = element.astype(np.float32).astype(np.float64)
    mean, norm = window_moments(element, window)
    change, offset = diagonal_terms(element, mean)
    is_flat = norm <= noise_floor * math.sqrt(window)
    inverse_norm = 1 / np.where(is_flat, np.inf, norm)
    strips = []
    for span in _strip_spans(norm, is_flat, window):
        scale = float(norm[span].max()) or 1.0
        level = float(mean[span.start])
        change[span.start] = offset[span.start] = 0
        # Summing by parts turns a product with the samples into one with their differences.
        taps = np.zeros(_whole_octs(window))
        centred = element[span.start + 1 : span.start + window] - level
        taps[1 - window :] = np.cumsum(centred[::-1])[::-1]
        tables = (taps / scale, change[span] / scale, offset[span] / scale)
        strips.append(Strip(*tables, inverse_norm[span] * scale, level, scale / math.sqrt(window)))
    return strips


def _gain(strips: Sequence[Strip]) -> float:
    """A power of two, so that it rounds nothing, which brings a typical shape near 1."""
    scales = [strip.scale for strip in strips if strip.inverse_norm.any()] or [1.0]
    return 2.0 ** min(max(-round(math.log2(np.median(scales))), -120), 120)


def pack(
    elements: Sequence[Doubles], window: int, noise_floor: float, max_error: float | None
) -> bytes:
    """The packed dictionary."""
    cuts = [cut_strips(element, window, noise_floor) for element in elements]
    strips = [strip for cut in cuts for strip in cut]
    records = np.array(
        [(len(s.change), i, s.level, s.scale) for i, cut in enumerate(cuts) for s in cut], _STRIP
    )
    positions = int(records["positions"].sum())
    padding = np.zeros(-positions % _OCT)
    tables = [
        *(strip.taps for strip in strips),
        *(*(strip.change for strip in strips), padding),
        *(*(strip.offset for strip in strips), padding),
        *(*(strip.inverse_norm for strip in strips), padding),
    ]
    counts = (window, len(elements), positions, len(strips))
    error = -1.0 if max_error is None else max_error
    header = _HEADER.pack(_VERSION, *counts, noise_floor, error, _gain(strips))
    return header + np.concatenate(tables).astype("<f4").tobytes() + records.tobytes()


def _strip_samples(taps: Doubles, change: Doubles, window: int) -> Doubles:
    """Undoes `cut_strips`: a later sample is the one a window before, plus twice its change."""
    steps = np.concatenate([-np.diff(taps[-window:], append=0), 2 * change[1:]])
    rows = np.pad(steps, (0, -len(steps) % window)).reshape(-1, window)
    return np.cumsum(rows, axis=0).ravel()[: len(steps)]


def unpack_elements(data: bytes) -> list[Doubles]:
    """The elements of a packed dictionary that the core has checked, to float32's precision."""
    _, window, element_count, positions, strip_count, *_ = _HEADER.unpack_from(data)
    span = _whole_octs(window)
    tables = np.frombuffer(data, "<f4", strip_count * span + positions, _HEADER.size).astype(float)
    records = np.frombuffer(data, _STRIP, offset=len(data) - strip_count * _STRIP.itemsize)
    parts: list[list[Doubles]] = [[] for _ in range(element_count)]
    at = strip_count * span
    for i, (count, element, level, scale) in enumerate(records.tolist()):
        samples = _strip_samples(tables[i * span : (i + 1) * span], tables[at : at + count], window)
        overlap = window - 1 if parts[element] else 0
        parts[element].append(level + scale * math.sqrt(window) * samples[overlap:])
        at += count
    return [np.concatenate(part) for part in parts]
