"""The core's bounds, spectra and habit against their reference, and their stored form."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgelex import InputError, Model, Monitor
from edgelex.host.bounds import Bound, Bounds, Series, Statistic
from edgelex.model import assemble_model, sections_of, stream_of
from edgelex_tools import train
from reference import bounds as reference

SAMPLES = Path(__file__).parents[1] / "samples/models"
PLAIN = Series((1.0,), -9, 9, 0, 1)


@pytest.fixture(scope="module")
def host():
    return train(np.zeros(200))


def model_with(host, section):
    return assemble_model(stream_of(host), sections_of(host) | {"BNDS": section}, {})


def raised(monitor, samples):
    return [e for e in monitor.update(samples) if e.type == "alarm" and e.active]


@pytest.mark.parametrize(("follow", "reach"), [(1 / 128, 0), (1 / 64, 0.3)])
def test_every_statistic_equals_the_reference(follow, reach):
    rng = np.random.default_rng(0)
    square = np.repeat(np.arange(60) % 2, rng.integers(1, 50, 60))
    frames = np.c_[4 * square + 100, np.zeros(len(square))] + rng.normal(0, 0.4, (len(square), 2))
    frames[500] += 40
    frames[800:1100] += 30
    series = Series((1.0, -0.25), -1.5, 1.5, follow, reach, 0.8, 1.2, 10, 12)
    every = tuple(Bound(0, statistic, 0.5, 2) for statistic in Statistic)
    levels, _ = Bounds(((100, 0.5), (0, 2)), (series,), every).replay(frames)
    expected = reference.statistics((frames - (100, 0)) * (0.5, 2) @ series.weights, series)
    np.testing.assert_allclose(levels, 2 * (expected - 0.5), atol=1e-3)


def test_a_gap_is_no_jump_and_a_long_one_starts_the_means_afresh():
    samples = np.r_[np.zeros(50), np.nan, np.ones(50), [np.nan] * 4, np.full(50, 5)]
    bounds = Bounds(((0, 1),), (PLAIN,), (Bound(0, Statistic.JUMP), Bound(0, Statistic.HIGH_8)))
    jumps, means = bounds.replay(samples[:, None])[0].T
    assert np.nanmax(jumps) == 0
    assert np.isfinite(means[51:101]).all()
    assert np.isnan(means[101:112]).all()
    assert (means[112:] == 5).all()


def test_spectra_and_their_nearest_modes_equal_the_reference(host):
    rng = np.random.default_rng(1)
    hum = np.sin(np.cumsum(np.repeat([0.5, 2, 1.2, 0.5, 2.6, 2, 2, 2.6, 2.6, 2.6], 1024)))
    samples = hum + rng.normal(0, 0.1, len(hum))
    bounds = Bounds(((0, 1),), spectral=1, mode_weight=0.4)
    expected = reference.spectra(samples)
    np.testing.assert_allclose(bounds.replay(samples[:, None])[1], expected, atol=1e-3)
    modes = tuple(tuple(np.c_[row, np.full(8, 3)].ravel()) for row in expected[:2])
    first = np.flatnonzero(reference.mode_distances(expected, modes) * 0.4 >= 1)[0]
    monitor = Monitor(model_with(host, replace(bounds, modes=modes).to_bytes()))
    assert first == 8
    assert not raised(monitor, samples[: 1024 * (first + 1) - 1])
    (alarm,) = raised(monitor, samples[1024 * (first + 1) - 1 :])
    assert (alarm.reasons, alarm.sample) == (("spectrum",), 1024 * (first - 1))


@pytest.mark.parametrize("seed", range(4))
def test_the_habit_follows_the_reference_across_a_restart(host, seed):
    peaks = np.random.default_rng(seed).choice([0.8, 1.5, 1.5, 1.5, 1.5, 2.2, 9][: 4 + seed], 40)
    bounds = Bounds(((0, 1),), (PLAIN,), (Bound(0, Statistic.HIGH),), patience=5, memory=1 << 30)
    model, fates = model_with(host, bounds.to_bytes()), []
    monitor = Monitor(model)
    for peak in peaks:
        alarms = raised(monitor, np.r_[np.zeros(20), peak, np.zeros(20)])
        fates += ["recurring" if "recurring" in a.reasons else "new" for a in alarms] or [None]
        saved, monitor = monitor.checkpoint(), Monitor(model)
        monitor.restore(saved)
    assert fates == reference.habit(peaks, 1.0)
    assert set(fates) == {None, "new", "recurring"}


@pytest.mark.parametrize("ramp", [1, 100, 200, 1000, 3000])
def test_a_trial_ends_when_the_reference_says(host, ramp):
    samples = np.clip(np.arange(4000) / ramp, 0, 1) * 10
    plan = replace(PLAIN, is_on_trial=True)
    bounds = Bounds(((0, 1),), (plan,), (Bound(0, Statistic.HIGH, gain=0.25),), memory=1 << 30)
    events = Monitor(model_with(host, bounds.to_bytes())).update(samples)
    raising, *ends = [event.sample for event in events if event.type == "alarm"]
    taken = reference.drift_is_taken(samples, raising)
    assert ends == ([] if ramp < 250 else [pytest.approx(taken, abs=3)])
    assert (taken is None) == (ramp < 250)


def test_a_raised_bar_sinks_back(host):
    bounds = Bounds(((0, 1),), (PLAIN,), (Bound(0, Statistic.HIGH),), patience=5, memory=640)
    for wait, expected in (400, 1), (900, 2):
        monitor = Monitor(model_with(host, bounds.to_bytes()))
        assert len(raised(monitor, np.r_[0, 3, np.zeros(wait), 2, 0])) == expected


def test_a_spoilt_section_is_refused_or_safe(host):
    every = tuple(Bound(0, statistic) for statistic in Statistic)
    bounds = Bounds(((0, 1),), (replace(PLAIN, on=1),), every[::6], ((0.0, 1.0) * 8,), 1, 5, 64, 1)
    section, refused = bounds.to_bytes(), 0
    samples = np.random.default_rng(0).choice([0, 1e14, -1e14, 2], 2100)
    for at in range(0, len(section), 4):
        with pytest.raises(InputError):
            model_with(host, section[:at])
        for word in b"\xff" * 4, struct.pack("<f", 1e6):
            try:
                monitor = Monitor(model_with(host, section[:at] + word + section[at + 4 :]))
            except InputError:
                refused += 1
                continue
            monitor.update(samples)
            assert monitor.peak_work <= monitor.max_work
            Monitor(monitor.model).restore(monitor.checkpoint())
    assert refused > len(section) // 4


def test_the_sample_of_version_1_opens_whole_with_its_habit():
    """It knows a hum of 0.9 radians a sample, and has met one spike of 2 on it."""
    model = Model.load(SAMPLES / "bounds-v1.elx")
    section = sections_of(model)["BNDS"]
    assert Bounds.from_bytes(section).to_bytes() == section
    samples = np.sin(0.9 * np.arange(3000)) + np.random.default_rng(1).normal(0, 0.05, 3000)
    samples[2500] += 2
    restored = Monitor(model)
    restored.restore((SAMPLES / "bounds-v1.checkpoint").read_bytes())
    assert [alarm.sample for alarm in raised(Monitor(model), samples)] == [2500]
    assert not raised(restored, samples)
