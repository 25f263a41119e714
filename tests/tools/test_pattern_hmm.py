"""The pattern HMM on the laptop: fitting, forecasts and correlation."""

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex.host.line_search import LineScores, merge_costs, search_lines
from edgelex_tools import correlate_states, learn_states
from edgelex_tools.states.clustering import Clusters
from edgelex_tools.states.correlation import general_correlation
from edgelex_tools.states.lines import fit_lines
from reference import pattern_hmm as naive


def drawn(seed, length=2000, states=4):
    rng = np.random.default_rng(seed)
    return naive.draw(rng, naive.random_machine(rng, states), length)


def trapezoid(length, noise=0.02, seed=0):
    """Rises for 20, holds for 30, falls for 10 and rests for 40."""
    shape = np.interp(np.arange(length) % 100, [0, 20, 50, 60, 100], [0, 1, 1, 0, 0])
    return shape + noise * np.random.default_rng(seed).standard_normal(length)


def random_scores(rng, count, max_error):
    low, high = [2, 0, -3, -1, 0, -1], [6, 1, 0, 1, 3, 2]
    chances = np.log(rng.dirichlet(np.ones(count), count + 1))
    states = rng.uniform(low, high, (count, 6))
    return LineScores(states, chances[0], chances[1:], max_error, rng.uniform(0, 2), -1.5)


@pytest.mark.parametrize("seed", range(25))
def test_the_search_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    series = np.cumsum(rng.standard_normal(rng.integers(4, 12)))
    scores = random_scores(rng, rng.integers(1, 4), rng.choice([3.0, np.inf]))
    expected, ends, states = naive.brute_force(series, scores)
    for prune in (False, True):
        path = search_lines(series, np.arange(len(series) + 1), scores, len(series), prune)
        assert path.log_probability == pytest.approx(expected)
        assert (path.ends.tolist(), path.states.tolist()) == (ends, states)


@pytest.mark.parametrize("seed", range(5))
def test_the_lossless_prunings_save_work_and_lose_nothing(seed):
    rng = np.random.default_rng(seed)
    series, scores = np.cumsum(rng.standard_normal(400)), random_scores(rng, 4, 30.0)
    full, pruned = (search_lines(series, np.arange(401), scores, 400, p) for p in (False, True))
    assert pruned.log_probability == full.log_probability
    assert np.array_equal(pruned.ends, full.ends)
    assert pruned.evaluations < full.evaluations / 5


@pytest.mark.parametrize("count", [60, 61])
def test_bottom_up_merging_equals_the_naive_one(count):
    series = np.cumsum(np.random.default_rng(count).standard_normal(count))
    kept = 2 * np.flatnonzero(np.isinf(merge_costs(series, 4.0)))
    assert [*kept, count] == naive.bottom_up(series, 4.0)
    stage = 2 * np.flatnonzero(merge_costs(series, np.inf) >= 2.0)
    assert [*stage, count] == naive.bottom_up(series, np.inf, line_cost=2.0)


@pytest.mark.parametrize("seed", range(3))
def test_clustering_equals_the_naive_one(seed):
    series, truth = drawn(seed, 700)
    edges = np.flatnonzero(np.diff(truth, prepend=-1, append=-1))
    lines = fit_lines(series, edges[:-1], edges[1:])
    clusters = Clusters(lines, 0.1)
    clusters.merge(0.03)
    found = {frozenset(np.flatnonzero(clusters.labels == k)) for k in range(len(clusters))}
    assert found == naive.greedy_clusters(lines.length, lines.slope, 0.03, 0.1)


@pytest.mark.parametrize("seed", range(12))
def test_the_production_probability_never_falls(seed):
    series = np.cumsum(np.random.default_rng(seed).standard_normal(1500))
    series[700 : 700 + 10 * (seed % 3)] = np.nan
    options = [
        {},
        {"every_boundary": True},
        {"max_error": 20.0, "max_spread": 0.1},
        {"max_states": 3},
    ]
    history = learn_states(series, **options[seed % 4]).log_probabilities
    assert len(history) >= 2
    assert np.diff(history).min() > -1e-8


@pytest.mark.parametrize("seed", range(8))
def test_known_states_are_recovered(seed):
    series, truth = drawn(seed, 3000, states=3 + seed % 4)
    assert naive.adjusted_rand_index(truth, learn_states(series).labels) >= 0.9


def test_states_and_transitions_are_those_of_the_source():
    hmm = learn_states(trapezoid(3000))
    by_length = np.argsort([state.length for state in hmm.states])
    fall, rise, hold, rest = by_length
    np.testing.assert_allclose([hmm.states[k].length for k in by_length], [10, 20, 30, 40], atol=2)
    np.testing.assert_allclose(
        [hmm.states[k].slope for k in by_length], [-0.1, 0.05, 0, 0], atol=0.005
    )
    assert hmm.transitions[[rise, hold, fall, rest], [hold, fall, rest, rise]].min() > 0.99
    np.testing.assert_allclose(hmm.transitions.sum(axis=1), 1)


def test_given_thresholds_are_kept_to():
    series = drawn(0)[0]
    hmm = learn_states(series, max_error=3.0, max_spread=0.2)
    assert (hmm.max_error, hmm.max_spread) == (pytest.approx(3.0, rel=0.002), 0.2)
    assert max(naive.best_line(series[n.start : n.end])[1] for n in hmm.lines) <= hmm.max_error


@pytest.mark.parametrize(("gain", "offset"), [(2.0**-60, 0), (2.0**100, 0), (1, 2.0**20)])
def test_units_do_not_change_the_states(gain, offset):
    series = drawn(1)[0]
    assert np.array_equal(learn_states(series).labels, learn_states(gain * series + offset).labels)


@pytest.mark.parametrize("fault", ["glitch", "mostly constant", "coarse converter"])
def test_a_sensors_faults_do_not_hide_the_states(fault):
    series = trapezoid(3000)
    if fault == "glitch":
        series[1480] = 1e12
    elif fault == "mostly constant":
        series = np.append(series, np.zeros(5000))
    else:
        series = np.round(10 * series)
    truth = np.searchsorted([20, 50, 60], np.arange(3000) % 100, side="right")
    assert naive.adjusted_rand_index(truth, learn_states(series).labels[:3000] + 1) > 0.85


def test_lines_cross_dropouts_but_not_gaps():
    series = trapezoid(3000)
    series[::37] = series[1030:1260] = np.nan
    hmm = learn_states(series)
    assert len(hmm.states) == 4
    assert np.array_equal(hmm.labels < 0, np.isnan(series))
    assert not any(line.start < 1260 and line.end > 1030 for line in hmm.lines)


@pytest.mark.parametrize(
    ("series", "expected"),
    [(np.full(500, 3.0), [3, 3, 3]), (np.zeros(8), [0, 0, 0]), (np.arange(99.0), [99, 100, 101])],
)
def test_one_exact_line_is_one_state_that_goes_on(series, expected):
    hmm = learn_states(series)
    assert len(hmm.states) == len(hmm.lines) == 1
    np.testing.assert_allclose(hmm.forecast(3), expected, atol=0.2)


@pytest.mark.parametrize("seed", range(30))
def test_odd_series_give_finite_answers(seed):
    rng = np.random.default_rng(seed)
    series = rng.standard_normal(rng.integers(30, 200))
    series = [series, series.round(), series.cumsum(), series**15, 1.0 * (series > 2)][seed % 5]
    start = rng.integers(len(series))
    series[start : start + rng.integers(20)] = np.nan
    hmm = learn_states(series, max_error=[None, None, 1e-9][seed % 3])
    assert np.isfinite(hmm.forecast(5)).all()
    assert 0 <= hmm.outlook([1.0]).state < len(hmm.states)
    assert correlate_states(hmm, learn_states(rng.standard_normal(40))) == []


@pytest.mark.parametrize("options", [{"max_states": 0}, {"max_error": -1}, {"max_spread": np.nan}])
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError):
        learn_states(trapezoid(300), **options)


@pytest.mark.parametrize("end", [2010, 2035, 2056, 2080])
def test_the_forecast_runs_on_through_the_coming_states(end):
    hmm = learn_states(trapezoid(2000))
    forecast = hmm.forecast(150, trapezoid(end, seed=1))
    assert np.abs(forecast - trapezoid(end + 150, noise=0)[end:]).mean() < 0.04


def test_a_forecast_counts_the_samples_missing_at_the_end():
    hmm, history = learn_states(trapezoid(2000)), trapezoid(2035, seed=1)
    late = hmm.forecast(10, np.append(history, np.full(20, np.nan)))
    np.testing.assert_allclose(late, hmm.forecast(30, history)[20:])


def test_trend_and_outlook_say_what_comes_next():
    hmm = learn_states(trapezoid(2035))
    assert hmm.trend(8, after=16) == pytest.approx(-0.1, abs=0.02)
    assert hmm.trend(16, after=67) == pytest.approx(0.05, abs=0.01)
    outlook = hmm.outlook()
    assert hmm.states[outlook.state].length == pytest.approx(30, abs=2)
    assert (outlook.age, outlook.remaining) == pytest.approx((15, 15), abs=3)
    assert outlook.next_state == 0


def test_the_power_forecast_beats_repeating_the_last_value(data_dir):
    power = np.loadtxt(data_dir / "series" / "dutch_power_demand.txt")
    hmm, origins = learn_states(power[:2000]), np.arange(2000, 3900, 37)
    forecasts = np.array([hmm.forecast(20, power[:origin])[-1] for origin in origins])
    truth = power[origins + 19]
    assert np.abs(forecasts - truth).mean() < 0.7 * np.abs(power[origins - 1] - truth).mean()


@pytest.mark.parametrize("seed", range(5))
def test_general_correlation_uses_the_best_matching(seed):
    rng = np.random.default_rng(seed)
    few, many = np.sort(rng.uniform(0, 99, 4)), np.sort(rng.uniform(0, 99, 9))
    assert general_correlation(many, few) == pytest.approx(naive.matched_gap(few, many) * 9 / 4)


@pytest.mark.parametrize("delay", [0, 37, -120])
def test_a_planted_link_is_found_with_its_delay(delay):
    first, second = naive.linked_pair(np.random.default_rng(abs(delay)), 6000, delay)
    hmms = learn_states(first), learn_states(second)
    link = correlate_states(*hmms)[0]
    assert link.matches > 0.6 * link.visits > 3 * link.expected
    assert link.delay == pytest.approx(delay, abs=2)
    assert hmms[0].states[link.first[0]].slope > 0 < hmms[1].states[link.second[0]].slope


@pytest.mark.parametrize("sign", [1, -1])
def test_a_delayed_random_walk_is_linked_though_its_states_are_vague(sign):
    rng = np.random.default_rng(1)
    walk = rng.standard_normal(4030).cumsum()
    copy = sign * walk[:-30] + rng.standard_normal(4000)
    links = correlate_states(learn_states(walk[30:]), learn_states(copy))
    assert links[0].delay == pytest.approx(30, abs=3)


@pytest.mark.parametrize("seed", range(10))
def test_independent_series_have_no_link(seed):
    rng = np.random.default_rng(seed)
    machine = naive.random_machine(rng, 4)
    pairs = (
        [naive.draw(rng, machine, 3000)[0] for _ in "ab"],
        rng.standard_normal((2, 3000)).cumsum(1),
    )
    for pair in pairs:
        assert correlate_states(*map(learn_states, pair)) == []


def test_a_shared_period_is_no_link():
    first, second = trapezoid(5000, seed=1), trapezoid(5030, seed=2)[30:]
    assert correlate_states(learn_states(first), learn_states(second)) == []
