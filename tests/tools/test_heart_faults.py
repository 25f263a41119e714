"""A bad signal is reported as that: not as an arrhythmia, and not with silence."""

import numpy as np
import pytest
from heart_rig import RATE_HZ, watch

from edgelex import Monitor
from edgelex.sources.rate_check import rate_warning
from edgelex_tools.training.model import untrained_model
from reference.heart_signals import beats, render

SINUS = beats(40)
SHAPES = {"ecg": "N", "ppg": "pulse"}
FAULT = slice(32 * RATE_HZ + 100, 52 * RATE_HZ)


def white(count, size=1.0):
    return np.random.default_rng(1).normal(0, size, count)


@pytest.mark.parametrize("profile", SHAPES)
@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
def test_asystole_is_reported_within_four_seconds_and_stays_reported(profile, noise):
    samples, times = render(beats(40, shape=SHAPES[profile]), noise=noise, tail_s=300)
    monitor = Monitor(untrained_model(profile, RATE_HZ))
    deadline = round((times[-1] + 4) * RATE_HZ)
    monitor.update(samples[:deadline])
    assert monitor.signal in ("no_beat", "flat")
    assert not monitor.update(samples[deadline:]) + monitor.flush()


def test_the_p_waves_of_a_standstill_are_not_beats():
    samples, times = render(SINUS + beats(40, shape="P alone") + SINUS)
    watched = watch(samples)
    assert watched.errors(np.delete(times, range(40, 80))) == (0, 0)
    assert watched.states == ["no_beat", "ok"]


@pytest.mark.parametrize("seed", range(3))
def test_the_beats_after_a_long_pause_are_all_found(seed):
    samples, times = render(SINUS + ([(5.5, "N"), *beats(6, 0.5)]) * 8, noise=0.002, seed=seed)
    for at in times[40::7]:  # A faint twitch, which might have been a beat of very low voltage.
        samples[round((at - 2) * RATE_HZ) :][:9] += 0.04 * np.hanning(9)
    missed, _ = watch(samples).errors(times)
    assert missed == 0


def test_a_spike_between_two_beats_is_no_beat():
    samples, times = render(beats(80, shape="bundle block"))
    for at in times[20:70:5]:
        samples[round((at + 0.45) * RATE_HZ) :][:5] -= 2 * np.hanning(5)
    watched = watch(samples)
    assert watched.errors(times) == (0, 0)
    assert not watched.of("anomaly")


def swing(length_s, hz, size, wobble):
    """A ventricular flutter, or with much wobble in rate and size, a fibrillation."""
    rng = np.random.default_rng(2)
    knots = np.linspace(0, 4 * length_s, length_s * RATE_HZ)
    rate, height = (
        np.interp(knots, range(4 * length_s + 1), rng.normal(1, share, 4 * length_s + 1))
        for share in (wobble, 3 * wobble)
    )
    return size * height * np.sin(2 * np.pi * np.cumsum(hz * rate) / RATE_HZ) + white(
        len(knots), 0.01
    )


@pytest.mark.parametrize(
    ("hz", "size", "wobble"), [(3.5, 1, 0.02), (5, 0.6, 0.02), (5, 0.4, 0.15), (6.5, 0.15, 0.15)]
)
def test_flutter_and_fibrillation_raise_one_alarm_within_six_seconds(hz, size, wobble):
    before, _ = render(SINUS)
    samples = np.concatenate([before, swing(40, hz, size, wobble), before])
    soon = Monitor(untrained_model("ecg", RATE_HZ)).update(samples[: len(before) + 6 * RATE_HZ])
    assert [e for e in soon if e.type == "anomaly" and {"fast", "run"} <= set(e.reasons)]
    watched = watch(samples)
    (alarm,) = (anomaly for anomaly in watched.alarms("run") if "fast" in anomaly.reasons)
    assert alarm.sample > len(before) - RATE_HZ
    assert watched.labels[-25:] == ["normal"] * 25


def test_a_tremor_or_an_atrial_flutter_under_narrow_beats_raises_nothing():
    samples, _ = render(SINUS * 3)
    samples[FAULT] += 0.3 * np.sin(2 * np.pi * 5 * np.arange(len(samples[FAULT])) / RATE_HZ)
    assert not watch(samples).alarms("fast")


def test_very_low_voltage_is_reported_and_then_followed():
    samples, times = render(SINUS * 3)
    samples[FAULT.start :] *= 0.01
    watched = watch(samples)
    assert watched.states == ["no_beat", "ok"]
    assert sum(watched.errors(times)) <= 5
    assert not watched.of("anomaly")


def test_a_change_to_very_wide_complexes_is_reported_and_followed():
    samples, times = render(SINUS + beats(40, shape="very wide"))
    watched = watch(samples)
    assert watched.alarms("run")
    assert watched.errors(times) == (0, 0)


@pytest.mark.parametrize("hum_hz", [49.8, 50, 60])
@pytest.mark.parametrize("rate_hz", [100, 250, 1000])
def test_beats_are_found_under_hum_of_ten_times_their_energy(hum_hz, rate_hz):
    samples, times = render(SINUS * 2, rate_hz=rate_hz)
    hum = np.sin(2 * np.pi * hum_hz * np.arange(len(samples)) / rate_hz)
    watched = watch(samples + np.sqrt(20) * samples.std() * hum, rate_hz=rate_hz)
    assert sum(watched.errors(times)) <= 1
    assert not watched.of("anomaly")


@pytest.mark.parametrize("profile", SHAPES)
@pytest.mark.parametrize("size", [2, 100])
def test_it_recovers_from_noise_at_the_start_having_learned_nothing(profile, size):
    samples, _ = render(beats(80, shape=SHAPES[profile]))
    samples[: 20 * RATE_HZ] += white(20 * RATE_HZ, size)
    watched = watch(samples, profile)
    assert watched.states == ["noisy", "ok"]
    assert 20 < watched.of("signal")[1].time < 30
    assert all(beat.term is None for beat in watched.of("beat") if beat.time < 20)
    assert watched.labels[-40:] == ["normal"] * 40
    assert not watched.of("anomaly")


@pytest.mark.parametrize("profile", SHAPES)
@pytest.mark.parametrize("kind", ["white", "drifting", "spiky"])
def test_an_hour_of_noise_is_only_noisy(profile, kind):
    noise = white(3600 * 125)
    noise = {"white": noise, "drifting": noise.cumsum(), "spiky": noise**3}[kind]
    watched = watch(noise, profile, rate_hz=125)
    assert watched.states[0] == "noisy"
    assert len(watched.labels) - watched.labels.count("unknown") < 10
    assert not watched.of("anomaly")


@pytest.mark.parametrize(
    ("fault", "states"),
    [
        (lambda part: part + white(len(part), 2), ["noisy", "ok"]),
        (lambda part: part[0], ["flat", "ok"]),
        (lambda part: 9.0, ["clipped", "flat", "ok"]),
        (lambda part: np.nan, ["gap", "ok"]),
    ],
)
def test_a_fault_is_no_arrhythmia_and_teaches_nothing(fault, states):
    samples, _ = render(SINUS * 3)
    samples[FAULT] = fault(samples[FAULT])
    watched = watch(samples)
    assert watched.states == states
    assert watched.of("signal")[0].time == pytest.approx(FAULT.start / RATE_HZ, abs=1)
    assert not watched.of("anomaly")
    assert not any(beat.new for beat in watched.of("beat") if 1 < beat.time < 52)
    assert watched.labels[-45:] == ["normal"] * 45


def test_a_missing_sample_costs_no_beat():
    samples, times = render(SINUS * 2)
    samples[[0, 1000, round(times[50] * RATE_HZ)]] = np.nan
    watched = watch(samples)
    assert watched.errors(times) == (0, 0)
    assert watched.labels[50] == "unknown"
    assert watched.labels.count("normal") >= 78


@pytest.mark.parametrize("at", [8000, 8060, 8120])
def test_it_is_right_again_soon_after_a_spike_a_million_times_larger(at):
    samples, times = render(SINUS * 2)
    samples[at] = 1e6
    watched = watch(samples)
    assert not watched.of("anomaly")
    late = [beat.time for beat in watched.of("beat") if beat.time > times[54] + 0.1]
    np.testing.assert_allclose(late, times[55:], atol=0.03)
    assert watched.labels[-25:] == ["normal"] * 25


def test_a_clean_baseline_at_the_minimum_is_not_clipping():
    samples, times = render(SINUS, noise=0)
    watched = watch(np.round(np.maximum(samples, 0) * 200))
    assert not watched.states
    assert watched.errors(times) == (0, 0)


@pytest.mark.parametrize("profile", SHAPES)
def test_a_missing_or_wrong_rate_is_named(profile):
    samples, _ = render(beats(100, shape=SHAPES[profile]), rate_hz=200)
    assert rate_warning(samples, 200, profile) is None
    assert "looks wrong" in rate_warning(samples, 1000, profile)
    assert "looks wrong" in rate_warning(samples, 40, profile)
    assert "missing" in rate_warning(samples, None, profile)


@pytest.mark.parametrize(
    "samples",
    [white(9000), np.zeros(9000), np.sin(np.arange(9000) * np.pi / 10), np.full(9000, np.nan), []],
)
def test_noise_hum_and_silence_say_nothing_about_the_rate(samples):
    assert rate_warning(samples, 1000, "ecg") is None
