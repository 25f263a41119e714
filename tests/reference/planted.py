"""Streams made of known patterns, warped and noisy, and how well a segmentation finds them."""

import numpy as np


def smooth_shape(rng, channels):
    """A function on [0, 1] of unit deviation that begins and ends at zero."""
    weights = rng.normal(size=(6, channels))
    weights /= np.sqrt((weights**2).sum(axis=0) / 2)
    return lambda phase: np.sin(np.pi * np.outer(phase, np.arange(1, 7))) @ weights


def plant(rng, shapes, lengths, order, warp=0.1, noise=0.1):
    """Returns (n, channels) samples, and the index of the shape behind each."""
    pieces = []
    for index in order:
        phase = np.linspace(0, 1, round(lengths[index] * rng.uniform(1 - warp, 1 + warp)))
        bend = rng.uniform(-warp, warp) * np.sin(np.pi * phase) / np.pi
        pieces.append(shapes[index](phase + bend))
    samples = np.concatenate(pieces)
    truth = np.repeat(order, [len(piece) for piece in pieces])
    return samples + noise * rng.normal(size=samples.shape), truth


def planted_stream(seed, channels=1, count=200, lengths=(60, 80, 100), **options):
    rng = np.random.default_rng(seed)
    shapes = [smooth_shape(rng, channels) for _ in lengths]
    return plant(rng, shapes, lengths, rng.integers(len(lengths), size=count), **options)


def knocks(seed, count=150, spacing=80, width=1.0):
    """Bursts of two shapes between uneven rests, on a moving baseline; their places and kinds."""
    rng = np.random.default_rng(seed)
    places = np.cumsum(spacing * rng.uniform(0.75, 1.25, count)).astype(int)
    kinds = (rng.random(count) < 0.25).astype(int)
    times = np.arange(places[-1] + spacing)
    samples = 0.5 * np.sin(times / (5 * spacing)) + rng.normal(0, 0.02, len(times))
    for place, kind in zip(places, kinds, strict=True):
        near = (times - place) / (3 * width * max(spacing / 80, 1))
        samples += (-4 * near if kind else 2) * np.exp(-(near**2))
    return samples, places, kinds


def term_at_each_sample(segments, count):
    """-1 where there is no segment."""
    terms = np.full(count, -1)
    for segment in segments:
        terms[segment.start : segment.end] = segment.term
    return terms


def purity(found, truth):
    """The share of the items that have their term's commonest label."""
    commonest = (
        np.unique(truth[found == term], return_counts=True)[1].max() for term in set(found)
    )
    return sum(commonest) / len(truth)
