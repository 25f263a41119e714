import itertools

import numpy as np
import pytest

from edgelex import InputError, PatternTree
from reference.tree import linear_forecasts, mackey_glass, paper_forecasts


def wave(count, seed=0, noise=0.05):
    time = np.arange(count)
    shape = np.sin(time / 5) + 0.5 * np.abs(np.sin(time / 13))
    return (shape + noise * np.random.default_rng(seed).normal(size=count)).astype(np.float32)


def mse(forecasts, samples, skip=1):
    return np.mean((forecasts[skip:] - samples[skip:]).astype(float) ** 2)


@pytest.mark.parametrize("depth", [1, 2, 5])
def test_the_papers_form_equals_the_reference(depth):
    samples = np.round(wave(400, depth) * 20)  # Whole numbers bring ties and unchanged samples.
    expected = paper_forecasts(samples.astype(float), depth)
    np.testing.assert_allclose(PatternTree(depth, "mean").update(samples), expected, atol=1e-4)


@pytest.mark.parametrize(("depth", "order"), [(1, 1), (3, 4), (5, 8), (2, 5)])
def test_linear_leaves_equal_the_reference(depth, order):
    samples = wave(500, order)
    expected = linear_forecasts(samples.astype(float), depth, order)
    forecasts = PatternTree(depth, order=order).update(samples)
    np.testing.assert_allclose(forecasts, expected, atol=5e-3)


def test_the_papers_form_gives_its_table_on_mackey_glass():
    samples = mackey_glass(10_000)
    errors = [mse(PatternTree(depth, "mean").update(samples), samples) for depth in range(2, 6)]
    assert all(3.4e-4 < error < 4.1e-4 for error in errors), errors


def test_the_default_has_a_fifth_of_the_error_of_repeating_on_mit_bih(data_dir):
    import wfdb

    ours = repeating = 0.0
    for header in sorted((data_dir / "mitdb").glob("*.hea")):
        samples = wfdb.rdrecord(header.with_suffix(""), sampto=60_000).p_signal[:, 0]
        ours += mse(PatternTree().update(samples), samples)
        repeating += np.mean(np.diff(samples) ** 2)
    assert ours < repeating / 5


def test_chunks_do_not_matter():
    samples, tree = wave(3000), PatternTree()
    pieces = [tree.update(piece) for piece in np.split(samples, [1, 2, 2, 700, 1999])]
    np.testing.assert_array_equal(np.concatenate(pieces), PatternTree().update(samples))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    samples = wave(2000)
    scaled = PatternTree().update(samples * scale) / scale
    assert mse(scaled, samples) == pytest.approx(mse(PatternTree().update(samples), samples), 0.02)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_a_gap_costs_one_forecast(bad):
    samples = wave(1000)
    samples[500] = bad
    assert np.flatnonzero(np.isnan(PatternTree().update(samples))).tolist() == [0, 501]


@pytest.mark.parametrize("insult", [[1e6], [0.0] * 100_000])
def test_a_spike_or_a_long_flat_line_does_not_spoil_what_was_learned(insult):
    samples, tree = wave(6000, noise=0.01), PatternTree()
    before = mse(tree.update(samples), samples, skip=3000)
    tree.update(insult)
    assert mse(tree.update(samples), samples, skip=3000) < 2 * before


def test_forgetting_follows_a_change_sooner():
    first, second = np.sin(np.arange(8000) / 9), np.sin(np.arange(1500) * 1.3) / 9
    errors = []
    for forgetting in (0.0, 0.02):
        tree = PatternTree(1, order=2, forgetting=forgetting)
        tree.update(first)
        errors.append(mse(tree.update(second), second, skip=1000))
    assert errors[1] < errors[0] / 10


def test_a_forecast_continues_the_wave_and_changes_nothing():
    samples, tree = np.sin(np.arange(3040) / 7), PatternTree()
    tree.update(samples[:3000])
    forecast = tree.forecast(40)
    np.testing.assert_allclose(forecast, samples[3000:], atol=0.05)
    assert tree.update(samples[3000])[0] == forecast[0]


@pytest.mark.parametrize("leaves", ["linear", "mean"])
def test_intervals_hold_their_share(leaves):
    samples = np.cumsum(np.random.default_rng(1).normal(size=14_000))
    tree = PatternTree(leaves=leaves)
    tree.update(samples[:2000])
    inside = []
    for block in samples[2000:].reshape(-1, 20):
        _, lower, upper = tree.forecast_interval(20, level=0.9)
        inside.append((lower <= block) & (block <= upper))
        tree.update(block)
    shares = np.mean(inside, axis=0)
    assert 0.85 < shares[0] < 0.95
    assert 0.8 < shares[-1] < 0.97


def test_pattern_probabilities_of_noise_are_the_exact_ones():
    tree = PatternTree(4)
    tree.update(np.random.default_rng(2).normal(size=40_000))
    assert PatternTree.chance("101") == pytest.approx(5 / 24)
    assert PatternTree.chance("101", static=True) == pytest.approx(1 / 12)  # B(3, 2)
    for length in (1, 3, 4):
        for pattern in map("".join, itertools.product("01", repeat=length)):
            assert tree.probability(pattern) == pytest.approx(PatternTree.chance(pattern), abs=0.01)


def test_a_pattern_is_read_oldest_first():
    tree = PatternTree(3)
    tree.update(np.tile([0, 1, 2, 3, 2, 3, 1], 300))  # 1 1 1 0 1 0 0
    assert tree.probability("011") == pytest.approx(1 / 7, abs=0.01)
    assert tree.probability("000") == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: PatternTree(0),
        lambda: PatternTree(99),
        lambda: PatternTree(leaves="cubic"),
        lambda: PatternTree(forgetting=float("nan")),
        lambda: PatternTree().forecast(-1),
        lambda: PatternTree().forecast_interval(3, level=95),
        lambda: PatternTree(2).probability("101"),
    ],
)
def test_impossible_settings_are_named(call):
    with pytest.raises(InputError):
        call()
