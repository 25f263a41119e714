"""The synthetic design of Vespier et al.: vehicles, traffic jams and a daily swing on a bridge."""

import numpy as np


def events(rng, length, sigma, heights):
    """Gaussian events of one width at random places."""
    total = np.zeros(length)
    for centre, height in zip(rng.uniform(0, length, len(heights)), heights, strict=True):
        near = np.arange(max(0, int(centre - 6 * sigma)), min(length, int(centre + 6 * sigma)))
        total[near] += height * np.exp(-0.5 * ((near - centre) / sigma) ** 2)
    return total


def three_scales(middle=2**9, seed=0, peaks=300, bumps=12, noise=0.0, length=259_200):
    """The three true components, finest first. Any noise goes with the finest."""
    rng = np.random.default_rng(seed)
    small = events(rng, length, 2**3, rng.uniform(0.3, 1.0, peaks))
    small += noise * rng.standard_normal(length)
    count = min(bumps, max(2, length // (8 * middle)))
    medium = events(rng, length, middle, np.full(count, 0.8))
    large = np.sin(2 * np.pi * np.arange(length) / (0.75 * length))  # 2.25 of the 3 days
    return np.array([small, medium, large])
