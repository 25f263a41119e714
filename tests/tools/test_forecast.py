import json

import numpy as np
import pytest

from edgelex import InputError
from edgelex_tools.forecasting import METHODS
from edgelex_tools.forecasting.backtest import backtest
from edgelex_tools.forecasting.outlook import look_ahead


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


@pytest.mark.parametrize("method", [m for m in METHODS if m != "last-value"])
def test_each_method_continues_a_cycle_on_a_large_offset(method):
    series, horizon = wave(1533) + 1e9, 5 if method == "tree" else 60
    truth = series[-horizon:]
    forecast = look_ahead(series[:-horizon], horizon, method).forecast
    assert np.sqrt(np.mean((forecast.values - truth) ** 2)) < 0.3
    assert np.mean((forecast.lower <= truth) & (truth <= forecast.upper)) >= 0.8


@pytest.mark.parametrize("method", ["lexicon", "seasonal-naive"])
def test_missing_samples_at_the_end_keep_the_phase(method):
    series = wave(1600)
    past = series[:1500].copy()
    past[700:710] = past[-13:] = np.nan
    assert np.std(look_ahead(past, 100, method).forecast.values - series[1500:]) < 0.15


def test_the_lexicon_follows_a_wandering_baseline():
    series = wave(3100) + 3 * np.sin(np.arange(3100) / 1900)
    values = look_ahead(series[:3000], 100, "lexicon").forecast.values
    assert np.sqrt(np.mean((values - series[3000:]) ** 2)) < 0.2


def test_the_lexicon_keeps_the_hour_through_a_flat_weekend():
    days = np.outer(np.resize([1, 1, 1, 1, 1, 0, 0], 77), np.hanning(24) ** 2).ravel()
    series = days + 0.02 * np.random.default_rng(0).normal(size=len(days))
    values = look_ahead(series[:-170], 170, "lexicon").forecast.values
    assert np.sqrt(np.mean((values - days[-170:]) ** 2)) < 0.08


def test_a_backtest_sees_nothing_after_its_origin():
    series = wave(900)
    first = backtest(series, 30, 0.95, origins=1)
    series[first.origins[0] :] += 100
    second = backtest(series, 30, 0.95, origins=1)
    assert set(first.forecasts) == set(METHODS)
    for method in METHODS:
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
    assert answer["method"] == min(scores, key=lambda score: score["rmse"])["method"]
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
