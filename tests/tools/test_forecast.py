import json

import numpy as np
import pytest

from edgelex import InputError
from edgelex_tools.forecasting import METHODS
from edgelex_tools.forecasting.backtest import backtest, widened
from edgelex_tools.forecasting.methods import Forecast
from edgelex_tools.forecasting.outlook import look_ahead
from edgelex_tools.forecasting.seasons import find_seasons


def wave(count, noise=0.02, period=50):
    phase = np.arange(count) / period
    clean = np.sin(2 * np.pi * phase) + np.exp(-(((phase % 1 - 0.6) / 0.05) ** 2))
    return clean + noise * np.random.default_rng(0).normal(size=count)


@pytest.fixture
def saved(tmp_path):
    def save(series):
        np.save(tmp_path / "series.npy", series)
        return tmp_path / "series.npy"

    return save


@pytest.mark.parametrize(
    "method", [m for m in METHODS if m not in ("last-value", "long-seasonal-naive")]
)
def test_each_method_continues_a_cycle_on_a_large_offset(method):
    series, horizon = wave(1533) + 1e9, 5 if method == "tree" else 60
    truth = series[-horizon:]
    forecast = look_ahead(series[:-horizon], horizon, method).forecast
    assert np.sqrt(np.mean((forecast.values - truth) ** 2)) < 0.3
    assert np.mean((forecast.lower <= truth) & (truth <= forecast.upper)) >= 0.8


@pytest.mark.parametrize("method", ["lexicon", "seasons", "seasonal-naive"])
def test_missing_samples_at_the_end_keep_the_phase(method):
    series = wave(1600)
    past = series[:1500].copy()
    past[700:710] = past[-13:] = np.nan
    assert np.std(look_ahead(past, 100, method).forecast.values - series[1500:]) < 0.15


def test_the_lexicon_follows_a_wandering_baseline():
    series = wave(3100) + 3 * np.sin(np.arange(3100) / 1900)
    values = look_ahead(series[:3000], 100, "lexicon").forecast.values
    assert np.sqrt(np.mean((values - series[3000:]) ** 2)) < 0.2


def test_the_lexicon_does_not_expect_a_one_off_again():
    times = np.arange(1330)
    series = 2 * np.exp(-(((times % 100 - 50) / 3) ** 2)) * np.where(times // 100 == 6, -1, 1)
    assert look_ahead(series, 300, "lexicon").forecast.values.min() > -0.3


def test_the_lexicon_keeps_the_hour_through_a_flat_weekend():
    days = np.outer(np.resize([1, 1, 1, 1, 1, 0, 0], 77), np.hanning(24) ** 2).ravel()
    series = days + 0.02 * np.random.default_rng(0).normal(size=len(days))
    values = look_ahead(series[:-170], 170, "lexicon").forecast.values
    assert np.sqrt(np.mean((values - days[-170:]) ** 2)) < 0.08


def weeks(count, seed=0):
    """Working days and weekends on a wandering level, with a holiday in the week before last."""
    rng = np.random.default_rng(seed)
    working = np.resize([1, 1, 1, 1, 1, 0.2, 0.1], 7 * count)
    working[-12] = 0.1
    days = np.outer(working, np.hanning(24) ** 2).ravel()
    return days + rng.normal(0, 0.004, len(days)).cumsum() + rng.normal(0, 0.02, len(days))


def test_a_week_is_found_around_a_day_and_in_nothing_else():
    assert find_seasons(weeks(12), 24.03) == [24, 168]
    assert find_seasons(wave(5000), 50) == [50]


def test_a_season_of_very_many_cycles_is_found_as_a_time_scale():
    series = wave(12_000, period=20) + 3 * np.sin(2 * np.pi * np.arange(12_000) / 1000)
    assert find_seasons(series, 20) == [20, 1000]


def test_the_seasons_beat_last_week_after_a_holiday_and_are_the_median_of_the_weeks():
    series = weeks(20)
    past, truth = series[: -5 * 24], series[-5 * 24 : -4 * 24]
    ours, naive = (look_ahead(past, 24, m).forecast for m in ("seasons", "long-seasonal-naive"))
    np.testing.assert_allclose(naive.values, past[-168:-144])
    by_hand = np.median([past[-168 * back :][:24] for back in range(1, 9)], axis=0)
    assert np.std(ours.values - by_hand) < 0.03
    assert np.sqrt(np.mean((ours.values - truth) ** 2)) < 0.05 < np.std(naive.values - truth)


def test_an_interval_that_held_too_little_in_the_backtest_is_widened():
    series = wave(900)
    tested = backtest(series, 30, 0.95, origins=2)
    truths = [series[at : at + 30] for at in tested.origins]
    tested.forecasts["tree"] = [Forecast("tree", t + 3, t + 1, t + 5) for t in truths]
    wider = widened(Forecast("tree", *np.array([[0.0], [-1], [2]])), tested, series, 0.95)
    assert (wider.lower[0], wider.upper[0]) == pytest.approx((-1.5, 3))


def test_a_backtest_sees_nothing_after_its_origin():
    series = wave(900)
    first = backtest(series, 30, 0.95, origins=1)
    series[first.origins[0] :] += 100
    second = backtest(series, 30, 0.95, origins=1)
    assert set(first.forecasts) == set(METHODS) - {"long-seasonal-naive"}
    for method in first.forecasts:
        assert (first.forecasts[method][0].values == second.forecasts[method][0].values).all()


def test_the_last_value_is_scored_as_by_hand():
    series = np.random.default_rng(1).normal(size=400).cumsum()
    tested = backtest(series, 10, 0.95, origins=3)
    errors = np.array([series[at : at + 10] - series[at - 1] for at in tested.origins])
    score = next(score for score in tested.scores if score.method == "last-value")
    assert (score.rmse, score.mae) == pytest.approx(
        (np.sqrt(np.mean(errors**2)), abs(errors).mean())
    )
    assert len(tested.origins) == 3 and "seasonal-naive" in tested.skipped


@pytest.mark.parametrize(
    "series", [np.full(300, 4.5), np.arange(9.0), np.r_[np.nan, wave(30), np.full(50, np.nan)]]
)
def test_auto_forecasts_a_constant_short_or_mostly_missing_series(series):
    forecast = look_ahead(series, 40, origins=2).forecast
    assert np.isfinite([forecast.values, forecast.lower, forecast.upper]).all()
    assert np.ptp(series) != 0 or (forecast.values == 4.5).all()


@pytest.mark.parametrize(
    ("count", "options", "cure"),
    [
        (3, {}, "longer recording"),
        (500, {"horizon": 0}, "--horizon"),
        (500, {"level": 95}, "--level"),
        (12, {"method": "lexicon"}, "another --method"),
        (30, {"horizon": 25, "compare": True}, "shorter --horizon"),
    ],
)
def test_what_cannot_be_forecast_is_refused_with_a_cure(count, options, cure):
    with pytest.raises(InputError, match=cure):
        look_ahead(wave(count), **{"horizon": 5, **options})


def test_auto_takes_the_backtests_winner_and_draws_it(edgelex, saved, tmp_path):
    pytest.importorskip("matplotlib")
    options = "--rate", 50, "--from", 100, "--horizon", "2s", "--origins", 2
    plot = tmp_path / "forecast.svg"
    answer = json.loads(
        edgelex("forecast", saved(wave(1200)), *options, "--json", "--plot", plot).stdout
    )
    scores = answer["backtest"]["scores"]
    assert answer["method"] in (min(scores, key=lambda score: score["rmse"])["method"], "seasons")
    assert answer["first_sample"] == 1200 and answer["backtest"]["origins"][-1] == 1100
    np.testing.assert_allclose(answer["forecast"], wave(1300, noise=0)[1200:], atol=0.3)
    assert "RMSE over 2 origins" in plot.read_text()


def test_a_person_gets_csv_or_a_table_of_scores(edgelex, saved):
    path = saved(np.arange(100.0))
    lines = edgelex("forecast", path, "--horizon", 2, "--method", "last-value").stdout.splitlines()
    assert [line.split(",")[:2] for line in lines] == [
        ["sample", "forecast"],
        ["100", "99"],
        ["101", "99"],
    ]
    table = edgelex("forecast", path, "--horizon", 2, "--backtest", "--origins", 2).stdout
    assert "RMSE" in table and "last-value" in table
