"""The multi-scale decomposition, and the advice that it gives to training."""

import itertools

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex_tools import decompose
from edgelex_tools.scales import codes, cycles, search
from edgelex_tools.scales.space import ScaleSpace
from edgelex_tools.training.scales import choose_scales
from reference import scale_space
from reference.three_scales import three_scales

TIMES = np.arange(20_000)


def noise(seed=0, count=20_000):
    return np.random.default_rng(seed).standard_normal(count)


def cycle(period=50):
    return np.sin(2 * np.pi * TIMES / period) ** 3 + 0.05 * noise()


@pytest.mark.parametrize(("count", "sigma"), [(500, 4), (501, 16), (127, 64)])
def test_the_blur_equals_direct_convolution(count, sigma):
    series = np.cumsum(noise(count=count))
    expected = scale_space.blurred(series, sigma)
    np.testing.assert_allclose(ScaleSpace(series).blurred(sigma), expected, atol=1e-9)


def test_a_coarse_grid_samples_the_same_blur():
    series = np.cumsum(noise(count=900))
    expected = scale_space.blurred(series, 16)[4::9]
    np.testing.assert_allclose(ScaleSpace(series).blurred(16, 100), expected, atol=1e-6)


def test_band_power_is_the_mean_square_of_the_band():
    series = np.cumsum(noise(count=700))
    band = scale_space.blurred(series, 4) - scale_space.blurred(series, 8)
    assert ScaleSpace(series).band_power([4, 8])[0] == pytest.approx(np.mean(band**2))


def test_run_lengths_and_residuals_cost_what_the_naive_codes_do():
    band = np.cumsum(noise(count=2000))
    bits, fit = codes.run_model(band, 4)
    assert bits == pytest.approx(scale_space.run_bits(band, 4))
    assert np.abs(band - fit).max() <= 2
    expected = scale_space.symbol_bits([round(value) for value in band - fit])
    assert codes.residual_bits(band - fit) == pytest.approx(expected)


def test_pieces_between_turning_points_are_least_squares_polynomials():
    band = 50 * np.sin(2 * np.pi * (np.arange(400) + 0.3) / 200)
    starts = codes.turning_points(band)
    np.testing.assert_allclose(starts, np.arange(0, 400, 50), atol=1)
    models = list(codes.turning_models(band, np.inf))
    assert [bits for bits, _ in models] == [8 * (6 + 32 * terms) for terms in (1, 2, 3)]
    for degree, (_, fit) in enumerate(models):
        np.testing.assert_allclose(fit, scale_space.piecewise_fit(band, starts, degree), atol=1e-8)


def test_even_pieces_are_least_squares_quadratics_up_to_their_rounding():
    band = np.cumsum(noise(count=320))
    expected = scale_space.piecewise_fit(band, range(0, 320, 16), 2)
    np.testing.assert_allclose(codes.even_model(band, 16, 1e-3)[1], expected, atol=1e-3)


@pytest.mark.parametrize("period", [24, 37.3])
def test_a_cycle_is_the_least_squares_shape_at_each_cycles_own_height(period):
    times = np.arange(round(100 * period))
    turns = 2 * np.pi * times / period
    band = 5 + (30 + 9 * np.sin(times / 90)) * (np.sin(turns) + 0.4 * np.cos(3 * turns))
    band += noise(count=len(band))
    assert cycles.line_period(band) == pytest.approx(period, abs=0.002)
    amplitudes = cycles.harmonics(band, period)
    shape = cycles.repeated(amplitudes, period, len(band))
    expected = scale_space.cycle_fit(band, period, len(amplitudes))
    np.testing.assert_allclose(shape, expected, atol=0.4)
    numbers = cycles.cycle_numbers(shape, period)
    starts = np.flatnonzero(np.diff(numbers)) + 1
    expected = scale_space.cycle_heights(band, shape, starts)
    np.testing.assert_allclose(cycles.heights(band, shape, numbers)[1:-1], expected)


def test_noise_and_a_walk_have_no_line():
    assert cycles.line_period(noise()) is None
    assert all(c.period is None for c in decompose(np.cumsum(noise())).components)


def test_each_encoding_wins_on_the_band_that_suits_it():
    rng = np.random.default_rng(0)
    plateaus = np.repeat(16.0 * rng.integers(0, 8, 40), rng.integers(50, 200, 40))
    assert codes.cheapest_code(plateaus, 2.0).encoding.startswith("runs")
    assert "pieces" in codes.cheapest_code(100 * np.sin(TIMES**1.2 / 300), 2.0).encoding
    assert codes.cheapest_code(30 * cycle(), 4.0).encoding == "a cycle, then residual only"
    assert codes.cheapest_code(10 * noise(), 30.0).encoding == "residual only"


def test_the_search_is_exact_and_codes_each_band_once(monkeypatch):
    series = three_scales(2**7, peaks=20, bumps=5, length=30_000).sum(axis=0)
    calls = []
    monkeypatch.setattr(
        search, "cheapest_code", lambda *band: calls.append(1) or codes.cheapest_code(*band)
    )
    ranking = decompose(series).ranking
    bands = {band for candidate in ranking for band in search.bands(candidate.cuts)}
    assert len(calls) == len(bands) < sum(len(candidate.cuts) + 1 for candidate in ranking)
    for candidate in ranking:
        fresh = search.CutSearch(series)
        bits = sum(fresh.code(*band).bits for band in search.bands(candidate.cuts))
        assert candidate.bits == pytest.approx(bits)
    assert all(a.bits <= b.bits for a, b in itertools.pairwise(ranking))


@pytest.mark.parametrize(("octave", "level"), [(8, 0), (9, 0.02), (10, 0), (11, 0.02), (12, 0)])
def test_the_papers_design_gives_its_three_components(octave, level):
    truth = three_scales(2**octave, seed=octave, noise=level)
    found = decompose(truth.sum(axis=0))
    assert len(found.components) == 3
    np.testing.assert_allclose(found.values.sum(axis=1), truth.sum(axis=0), atol=1e-12)
    for component, true in zip(found.components, truth, strict=True):
        assert np.corrcoef(component.values, true)[0, 1] > 0.7
    assert 0.5 < found.components[1].scale / 2**octave < 3


@pytest.mark.parametrize("count", [8, 30, 200, 5000, 100_000])
def test_white_noise_has_no_structure(count):
    for seed in range(1 if count > 5000 else 10):
        assert decompose(noise(seed, count)).cuts == ()
        assert decompose(np.random.default_rng(seed).random(count)).cuts == ()


def test_a_trend_under_noise_is_its_own_component():
    trend = np.sin(TIMES / 1500)
    found = decompose(trend + 0.3 * noise())
    assert len(found.components) == 2
    assert np.std(found.components[1].values - trend) < 0.05


@pytest.mark.parametrize("resolution", [0.001, 0.1, 1])
@pytest.mark.parametrize("memory", [50, 200])
def test_weather_is_parted_from_the_daily_cycle_above_it(resolution, memory):
    weather = np.convolve(noise(1, 8999), np.exp(-np.arange(1000) / memory), "valid")
    weather *= 3 / weather.std()
    day = 6 * np.sin(2 * np.pi * TIMES[:8000] / 24) + 0.4 * noise(count=8000)
    found = decompose(np.rint((day + weather) / resolution) * resolution)
    assert found.components[0].period == 24 and decompose(day).cuts == ()
    assert np.corrcoef(found.values[:, 1:].sum(axis=1), weather)[0, 1] > 0.85


def test_power_demand_has_a_day_and_a_week(data_dir):
    day, week, *_ = decompose(np.loadtxt(data_dir / "series" / "dutch_power_demand.txt")).components
    assert (day.period, week.period) == pytest.approx((96, 672), rel=0.002)


def test_units_and_offsets_do_not_move_the_cuts():
    series = cycle() + 3 * np.sin(TIMES / 2000)
    cuts = decompose(series).cuts
    assert cuts
    assert decompose(1e-20 * series).cuts == decompose(1e30 * (series + 1e3)).cuts == cuts


def test_gaps_stay_gaps_and_the_rest_sums_to_the_input():
    series = cycle() + 3 * np.sin(TIMES / 2000)
    series[:5] = series[7000:7400] = np.nan
    series[9000] = np.inf
    values = decompose(series).values
    assert values.shape[1] == 2
    assert np.array_equal(np.isnan(values).all(axis=1), ~np.isfinite(series))
    known = np.isfinite(series)
    np.testing.assert_allclose(values.sum(axis=1)[known], series[known], atol=1e-12)


def test_a_glitch_stays_in_the_finest_component():
    series = cycle() + 3 * np.sin(TIMES / 2000)
    clean = decompose(series).values
    series[5000] = 1e9
    np.testing.assert_allclose(decompose(series).values[:, 1], clean[:, 1], atol=0.2)


@pytest.mark.parametrize("series", [1.0 * TIMES, np.sin(TIMES / 2000), np.sin(TIMES / 20)])
def test_one_smooth_shape_is_one_component(series):
    assert decompose(series).cuts == ()


def test_a_constant_is_one_component():
    assert decompose(np.full(100, 7)).values.tolist() == [[7]] * 100


def test_max_components_is_kept_to():
    assert decompose(cycle() + 3 * np.sin(TIMES / 2000), max_components=1).cuts == ()


@pytest.mark.parametrize("samples", [[], [1, 2], [np.nan] * 50, np.ones((50, 2)), "text"])
def test_unusable_samples_are_refused(samples):
    with pytest.raises(InputError):
        decompose(samples)


@pytest.mark.parametrize("drift", [3 * np.sin(TIMES / 1500), TIMES / 4000])
def test_a_drift_is_removed_below_the_pattern(drift):
    choice = choose_scales([(cycle() + drift)[:, None]], rate_hz=100)
    assert 1 / 10_000 < choice.baseline_cycles < 1 / 150
    assert 25 <= choice.windows[0] <= 60
    assert "removing a drift" in choice.note


@pytest.mark.parametrize(
    "series",
    [
        cycle(),
        cycle() + 0.05 * np.sin(TIMES / 1500),
        noise(),
        np.cumsum(noise()),
        np.sin(TIMES / 500) + 0.3 * noise(),
        np.sin(TIMES / 60) + 0.3 * np.sin(TIMES / 2),
        np.zeros(1000),
        np.ones(5),
    ],
    ids=["cycle", "slight", "noise", "walk", "slow cycle", "hum on a cycle", "constant", "short"],
)
def test_the_baseline_stays_without_a_separate_drift(series):
    assert choose_scales([series]).baseline_cycles is None


def test_decimating_a_long_recording_keeps_its_scales():
    times = np.arange(1_000_000)
    choice = choose_scales([np.sin(2 * np.pi * times / 400) + 3 * np.sin(times / 50_000)])
    assert choice.baseline_cycles < 1 / 1200
    assert choice.windows == (pytest.approx(400, rel=0.2),)


def test_one_channels_drift_does_not_cost_another_its_pattern():
    drifting = cycle() + 3 * np.sin(TIMES / 400)
    assert choose_scales([np.column_stack([drifting, cycle(70)])]).baseline_cycles
    assert choose_scales([np.column_stack([drifting, cycle(2000)])]).baseline_cycles is None
