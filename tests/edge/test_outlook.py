"""What a running monitor says comes next."""

import ctypes

import numpy as np
import pytest

from edgelex import InputError, Model, Monitor
from edgelex_tools import read_recording, train, untrained_model
from promises.streams import SAMPLES
from reference.heart_signals import beats, ectopic, render
from reference.outlook import best_shares, blended, what_followed

RATE = 250
DRIVER = """
#include <math.h>
#include <string.h>

#include "forecast/blend.h"

/* Each knot in turn gets four opinions and the truth. Leaves the shares, and the 50% and 95%
 * margins. */
void learn(const float *trials, int count, float *out) {
    elx_blend blend = {0};
    elx_blend_init(&blend, 100);
    elx_opinions opinions = {0};
    for (int i = 0; i < count; i++) {
        memcpy(opinions.said, trials + 5 * i, sizeof opinions.said);
        elx_blend_learn(&blend, i % ELX_KNOTS, &opinions, trials[5 * i + 4]);
    }
    const elx_mix mix = elx_blend_at(&blend, 50.0F);
    memcpy(out, mix.shares, sizeof mix.shares);
    out[4] = elx_blend_width(&blend, 0.5F) * sqrtf(mix.variance);
    out[5] = elx_blend_width(&blend, 0.95F) * sqrtf(mix.variance);
}
"""


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def backtest(monitor, samples, origins, count, level=0.95):
    """The errors from each origin, and the share of the samples that the band held."""
    errors, held = [], []
    for origin in origins:
        monitor.update(samples[monitor.next_sample : origin])
        forecast, truth = monitor.forecast(count, level), samples[origin : origin + count]
        errors.append(forecast.mean - truth)
        held.append((forecast.lower <= truth) & (truth <= forecast.upper))
    return np.array(errors), float(np.mean(held))


def cycles(count, seed, phase=0.0):
    time = np.arange(count) / 80 + phase
    noise = np.random.default_rng(seed).normal(0, 0.05, count)
    return 5 + np.exp(3 * np.cos(2 * np.pi * time)) / 10 + noise


@pytest.fixture(scope="module", params=["ecg", "generic"])
def watched(request):
    if request.param == "ecg":
        return untrained_model("ecg", RATE), render(beats(100))[0]
    return train(cycles(3000, 0), profile="generic", rate_hz=100), cycles(20_000, 1, 0.3)


@pytest.fixture(scope="module")
def learn(compile_driver):
    library = compile_driver(DRIVER, "forecast/blend", "base/maths", "base/bytes")

    def call(said, truths):
        trials, out = np.c_[said, truths].astype(np.float32), np.empty(6, np.float32)
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (trials, out)]
        library.learn(pointers[0], len(trials), pointers[1])
        return out[:4], out[4:]

    return call


@pytest.mark.parametrize("seed", range(8))
def test_the_blend_learns_what_least_squares_would_and_its_band_fits_its_errors(learn, seed):
    rng = np.random.default_rng(seed)
    truths = rng.normal(size=6000)
    said = rng.uniform(0, 1, 4) * truths[:, None] + rng.normal(size=(6000, 4))
    scale = 10.0 ** rng.integers(-6, 7)
    shares, margins = learn(said * scale, truths * scale)
    errors = blended(shares, said) - truths
    assert rms(errors) < 1.04 * rms(blended(best_shares(said, truths), said) - truths)
    np.testing.assert_allclose(margins / scale, np.quantile(abs(errors), [0.5, 0.95]), rtol=0.35)


def test_in_bigeminy_it_foresees_each_kind_of_beat_about_as_well_as_hindsight():
    script = beats(10) + ectopic() * 90
    samples, times = render(script)
    at = np.round(times * RATE).astype(int)
    kinds = [shape for _, shape in script]
    origins = range(60 * RATE, len(samples) - 4 * RATE, 613)
    errors, _ = backtest(Monitor(untrained_model("ecg", RATE)), samples, origins, RATE)
    naive = []
    for origin in origins:
        seen = int(np.searchsorted(at, origin))
        expected = what_followed(samples[:origin], at[:seen], kinds[:seen], RATE)
        naive.append(expected - samples[origin : origin + RATE])
    assert rms(errors) < 1.6 * rms(naive) < 0.6 * samples.std()


def test_the_next_cycle_beats_a_flat_line_and_the_band_holds_what_it_says(watched):
    model, samples = watched
    origins = range(len(samples) // 2, len(samples) - 200, 97)
    for level, low, high in [(0.95, 0.9, 0.995), (0.5, 0.38, 0.68)]:
        errors, held = backtest(Monitor(model), samples, origins, 160, level)
        assert rms(errors) < 0.7 * samples.std()
        assert low < held < high


def test_the_next_sample_is_the_trees_and_asking_changes_nothing(watched):
    model, samples = watched
    quiet, asked = Monitor(model), Monitor(model)
    expected = quiet.trace(samples)
    events = []
    for origin in range(0, len(samples), 499):
        if origin:
            assert asked.forecast(900).mean[0] == pytest.approx(expected.forecast[origin], abs=1e-5)
        events += asked.update(samples[origin : origin + 499])
    assert events == expected.events
    assert (asked.checkpoint(), asked.peak_work) == (quiet.checkpoint(), quiet.peak_work)
    np.testing.assert_array_equal(asked.forecast(300).upper, quiet.forecast(300).upper)


def test_a_restart_keeps_the_band(watched):
    model, samples = watched
    old, restored, fresh = Monitor(model), Monitor(model), Monitor(model)
    old.update(samples[:-2500])
    restored.restore(old.checkpoint())
    widths = []
    for monitor in (old, restored, fresh):
        monitor.update(samples[-2500:])
        forecast = monitor.forecast(150)
        widths.append(np.mean(forecast.upper - forecast.lower))
    assert abs(np.log(widths[1] / widths[0])) < abs(np.log(widths[2] / widths[0]))


def test_a_stored_span_and_blend_open_whole():
    monitor = Monitor(Model.load(SAMPLES / "models/outlook-v1.elx"), limits={"above": 8})
    stored = (SAMPLES / "models/outlook-v1.checkpoint").read_bytes()
    monitor.restore(stored)
    assert stored[stored.index(b"BLND") :] in monitor.checkpoint()
    # A first cycle that is low, and then one no higher than training's, make no climb.
    monitor.update(np.r_[5 + cycles(800, 3) / 100, 5 + np.linspace(0, 2, 2000)])
    assert "limit_expected" not in [alarm.condition for alarm in monitor.alarms]


@pytest.mark.parametrize(("size", "error"), [(1e6, 0.7), (1e12, 1.0)])
def test_it_stays_finite_and_ordered_after_gaps_and_wild_values_and_recovers(watched, size, error):
    model, samples = watched
    monitor = Monitor(model)
    assert np.isnan(monitor.forecast(3).mean).all()
    monitor.update(samples[:5000])
    for wild in (np.full(700, np.nan), np.tile([size, -size], 400), np.zeros(3000)):
        monitor.update(np.r_[wild, samples[:40]])
        forecast = monitor.forecast(100_000)
        assert np.isfinite([forecast.lower, forecast.upper]).all()
        assert (forecast.lower <= forecast.upper).all()
    later = np.r_[np.zeros(monitor.next_sample), np.tile(samples, 8)]
    origins = range(len(later) - len(samples) // 2, len(later) - 100, 197)
    assert rms(backtest(monitor, later, origins, 100)[0]) < error * samples.std()
    forecast = monitor.forecast(100)
    assert np.mean(forecast.upper - forecast.mean) < 5 * samples.std()
    assert monitor.peak_work <= model.max_work


@pytest.mark.parametrize(("count", "level"), [(-1, 0.9), (2.5, 0.9), (3, 1.0), (3, np.nan)])
def test_a_bad_request_is_refused(count, level):
    with pytest.raises(InputError):
        Monitor(untrained_model("ecg", RATE)).forecast(count, level)


def test_a_second_of_real_ecg_beats_the_recent_mean(data_dir):
    for name in ("101", "119"):
        samples = read_recording(data_dir / f"mitdb/{name}.hea", stop="5min").samples
        origins = range(60 * 360, len(samples) - 360, 1009)
        errors, held = backtest(Monitor(untrained_model("ecg", 360)), samples, origins, 360)
        flat = [samples[at - 1800 : at].mean() - samples[at : at + 360] for at in origins]
        assert rms(errors) < 0.92 * rms(flat)
        assert 0.92 < held < 0.98
