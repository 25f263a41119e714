import numpy as np
import pytest

from edgelex._core.isa import instruction_sets
from edgelex_tools.dictionary.self_join import self_join
from reference.join import self_join as naive_self_join


def walk(count, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(size=count)).astype(np.float32)


def assert_equals_naive(series, window, exclusion, noise_floor=0.0, **options):
    [profile] = self_join(series, window, [exclusion], noise_floor=noise_floor, **options)
    expected = naive_self_join(series, window, exclusion, noise_floor)
    # Squares, since a root magnifies float32's rounding near 0.
    np.testing.assert_allclose(profile**2 / window, expected**2 / window, atol=2e-3)


@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize(
    ("count", "window", "exclusion"),
    [(8, 8, 2), (12, 8, 2), (30, 8, 0), (31, 8, 40), (101, 50, 25), (777, 16, 4), (1500, 64, 32)],
)
def test_the_profile_equals_the_naive_one(isa, count, window, exclusion):
    assert_equals_naive(walk(count), window, exclusion, isa=isa)


@pytest.mark.parametrize("isa", instruction_sets())
def test_gaps_flat_stretches_and_spikes_touch_only_their_own_windows(isa):
    series = walk(1500) + 1e4
    series[[0, 400]] = series[1490:] = np.nan
    series[600:700] = 3
    series[[200, 1000]] = 1e10, -1e9
    assert_equals_naive(series, 32, 16, isa=isa)


def test_the_noise_floor_and_a_series_without_shapes():
    assert_equals_naive(walk(600), 20, 10, noise_floor=1.0)
    assert_equals_naive(np.ones(100), 20, 10)
    assert_equals_naive(np.full(100, np.nan), 20, 10)


def test_a_second_exclusion_hides_near_neighbours_and_threads_change_nothing():
    series = walk(6000)
    series[3100:3150] = series[3000:3050]
    near, far = self_join(series, 50, [25, 200])
    assert near[3000] < 0.05 < 1 < far[3000]
    assert (far >= near).all()
    np.testing.assert_array_equal(self_join(series, 50, [25, 200], threads=3), [near, far])
