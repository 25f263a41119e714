import numpy as np
import pytest

from edgelex import InputError
from edgelex._core.conditioner import Conditioner
from reference.conditioner import condition


def tone(hz, rate_hz, seconds=8):
    return np.sin(2 * np.pi * hz * np.arange(int(seconds * rate_hz)) / rate_hz)


def gain(hz, rate_hz, inner_rate_hz, **options):
    output = Conditioner(rate_hz, inner_rate_hz, **options).update(tone(hz, rate_hz))
    return np.sqrt(2) * output[len(output) // 2 :].std()


@pytest.mark.parametrize("rate_hz", [25, 125, 180, 360, 512.508, 2000])
@pytest.mark.parametrize("options", [{}, {"baseline_hz": 0.7, "mains": True}])
def test_it_equals_the_reference(rate_hz, options):
    samples = 7 + np.random.default_rng(0).normal(size=2000).astype(np.float32)
    output = Conditioner(rate_hz, 180, **options).update(samples)[:, 0]
    expected = condition(samples, rate_hz, 180, **options)
    assert abs(len(output) - len(expected)) <= 1
    np.testing.assert_allclose(output[: len(expected)], expected[: len(output)], atol=3e-3)


def test_with_nothing_asked_samples_pass_unchanged():
    samples = np.random.default_rng(1).normal(size=(500, 3)).astype(np.float32)
    np.testing.assert_array_equal(Conditioner(50, 50, channels=3).update(samples), samples)


def test_what_would_alias_is_removed():
    assert gain(20, 2000, 180) == pytest.approx(1, abs=0.02)
    assert max(gain(hz, 2000, 180) for hz in (140, 170, 350, 900)) < 0.01


@pytest.mark.parametrize("rate_hz", [125, 360, 1000])
def test_mains_hum_is_removed(rate_hz):
    assert max(gain(hz, rate_hz, 180, mains=True) for hz in (50, 60)) < 0.01


def test_an_offset_costs_no_precision():
    samples = np.round(200 * tone(3, 360))
    plain, shifted = (Conditioner(360, 180, baseline_hz=0.7).update(samples + c) for c in (0, 1e6))
    np.testing.assert_array_equal(plain, shifted)


@pytest.mark.parametrize("rate_hz", [25, 125, 360, 2000])
def test_a_peak_maps_back_to_its_input_sample(rate_hz):
    time = np.arange(int(4 * rate_hz))
    conditioner = Conditioner(rate_hz, 180, mains=True)
    output = conditioner.update(np.exp(-(((time - 2 * rate_hz) / (0.06 * rate_hz)) ** 2)))
    found = conditioner.input_index(int(np.argmax(output)))
    assert abs(found - 2 * rate_hz) <= max(1, rate_hz / 180)


def test_positions_hold_after_years():
    years = 180 * 86_400 * 365 * 20
    assert abs(Conditioner(360, 180).input_index(years) - 2 * years) < 10


@pytest.mark.parametrize("rate_hz", [100, 360])
def test_a_gap_keeps_its_place_and_does_not_ring(rate_hz):
    samples = np.r_[np.zeros(rate_hz), np.full(rate_hz, np.nan), np.full(rate_hz, 500.0)]
    output = Conditioner(rate_hz, 180, baseline_hz=0.7, mains=True).update(samples)[:, 0]
    missing = np.flatnonzero(np.isnan(output))
    assert abs(missing[0] - 180) <= 2 and abs(len(missing) - 180) <= 2
    assert np.nanmax(np.abs(output)) == 0


def test_an_impossible_rate_is_named():
    with pytest.raises(InputError, match="1 Hz cannot be converted"):
        Conditioner(1, 180)
