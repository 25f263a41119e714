import numpy as np
import pytest

from edgelex_tools.training.period import find_period


def cycle(period, count, seed=0, noise=0.1):
    phase = 2 * np.pi * np.arange(count) / period
    return np.sin(phase) + 0.6 * np.sin(2 * phase + 1) + noise * rng(seed).normal(size=count)


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("period", [6, 24, 37.3, 128, 1000])
def test_the_fundamental_is_found_and_not_a_multiple_or_a_harmonic(period):
    assert find_period([cycle(period, 8000)]).samples == pytest.approx(period, rel=0.01)


def test_five_cycles_are_enough():
    assert find_period([cycle(190, 1000)]).samples == pytest.approx(190, rel=0.03)


def test_drift_hum_and_a_wild_sample_do_not_hide_the_cycle():
    samples = cycle(90, 9000) + 0.05 * rng(1).normal(size=9000).cumsum() + 0.1 * cycle(6, 9000)
    samples[4000] = 1e7
    assert find_period([samples]).samples == pytest.approx(90, rel=0.02)


def test_sharp_events_at_uneven_times_give_their_mean_interval():
    samples = 0.01 * rng().normal(size=30_000)
    samples[rng(1).normal(200, 10, 140).cumsum().astype(int)] += 1
    assert find_period([samples]).samples == pytest.approx(200, rel=0.06)


def test_a_lone_sample_in_each_long_cycle_is_not_taken_for_an_artefact():
    assert find_period([np.arange(10_000) % 997 == 0]).samples == pytest.approx(997, abs=1)


def test_many_short_stretches_share_their_evidence():
    stretches = np.split(cycle(100, 26_000, noise=0.5), 100)
    assert find_period(stretches).samples == pytest.approx(100, rel=0.03)


def test_channels_count_equally_whatever_their_units():
    frames = np.c_[1e6 * rng().normal(size=4000), 1e-6 * cycle(50, 4000), np.ones(4000)]
    assert find_period([frames]).samples == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize("count", [300, 20_000])
@pytest.mark.parametrize("seed", range(3))
def test_noise_and_random_walks_have_no_period(count, seed):
    noise = rng(seed).normal(size=count)
    assert find_period([noise]) is None
    assert find_period([noise.cumsum()]) is None


@pytest.mark.parametrize("stretches", [[], [[]], [[1, 2, 3]], [np.full(500, 0.1)]])
def test_nothing_to_look_at_has_no_period(stretches):
    assert find_period(stretches) is None
