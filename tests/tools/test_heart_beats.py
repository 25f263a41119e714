"""Beats, labels and rhythm alarms of the ecg and ppg profiles."""

from itertools import product

import numpy as np
import pytest
from heart_rig import RATE_HZ, watch

from edgelex import Monitor
from edgelex.model import stream_of
from edgelex_tools.training.model import untrained_model
from reference import heart as reference
from reference.heart_signals import beats, ectopic, render

SINUS = beats(40)
PULSES = beats(40, shape="pulse")


def conditioned(samples):
    return stream_of(untrained_model("ecg", 180)).conditioner().update(samples)[:, 0].astype(float)


@pytest.mark.parametrize("seed", range(4))
def test_beats_of_any_order_and_timing_are_found_and_lone_p_waves_are_not(seed):
    rng = np.random.default_rng(seed)
    script = beats(3) + [
        (rng.uniform(0.45, 1.3), rng.choice(["N", "V", "P alone"], p=[0.7, 0.2, 0.1]))
        for _ in range(60)
    ]
    samples, times = render(script, noise=0.015, tail_s=2.5, seed=seed)
    missed, extra = watch(samples).errors(times[[shape != "P alone" for _, shape in script]])
    assert missed == 0
    assert extra <= 1  # Of a dozen P waves.


def test_a_new_term_is_the_reference_shape():
    samples, times = render(SINUS + ectopic() + beats(4), rate_hz=180)
    expected = reference.cut_shape(conditioned(samples), times[40] * 180)
    odd = [term for term in watch(samples, rate_hz=180).monitor.terms() if not term.normal]
    assert len(odd) == 1
    np.testing.assert_allclose(odd[0].waveform[:, 0], expected, atol=2e-3)


@pytest.mark.parametrize("rate_hz", [50, 128, 360, 512.508, 2000])
def test_any_rate_finds_each_beat_at_its_peak(rate_hz):
    samples, times = render(SINUS + ectopic() + SINUS, rate_hz=rate_hz)
    watched = watch(samples, rate_hz=rate_hz)
    assert watched.errors(times, within_s=0.03) == (0, 0)
    assert watched.labels == ["normal"] * 40 + ["abnormal"] + ["normal"] * 41


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1000, 1e6), (-1e12, 0)])
def test_polarity_gain_and_offset_change_nothing(gain, offset):
    samples, _ = render(SINUS + ectopic() + ectopic("N") + SINUS)

    def summary(values):
        return [(beat.sample, beat.term, beat.label) for beat in watch(values).of("beat")]

    assert summary(gain * samples + offset) == summary(samples)


def test_any_split_of_the_stream_gives_the_same_events():
    samples, _ = render(SINUS + ectopic() * 5 + beats(1, 3) + SINUS)
    monitor = Monitor(untrained_model("ecg", RATE_HZ))
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 300))
    events = [event for part in np.split(samples, cuts) for event in monitor.update(part)]
    assert events + monitor.flush() == watch(samples).events


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shape", "interval_s"),
    [*product(["tall T", "very wide", "bundle block"], [0.6, 1.3]), ("late tall T", 1.3)],
)
def test_one_beat_per_heartbeat_at_the_complex(shape, sign, interval_s):
    samples, times = render(beats(50, interval_s, shape))
    watched = watch(sign * samples)
    assert watched.errors(times) == (0, 0)
    assert not watched.of("anomaly")


def test_an_anomaly_spans_its_beat_and_no_other():
    samples, times = render(SINUS + ectopic() + SINUS)
    (anomaly,) = watch(samples).of("anomaly")
    inside = (times * RATE_HZ >= anomaly.sample) & (times * RATE_HZ < anomaly.end)
    assert np.flatnonzero(inside).tolist() == [40]
    assert anomaly.reasons == ("shape", "rare_term")
    assert anomaly.score > 1


@pytest.mark.parametrize(
    "script",
    [
        beats(1, shape="V"),  # On time.
        ectopic("upright V"),
        [(0.4, "V"), (0.4, "N")],  # Interpolated.
    ],
)
def test_a_ventricular_beat_is_abnormal_whatever_its_timing(script):
    labels = watch(render(SINUS + script + SINUS)[0]).labels
    assert labels[40] == "abnormal"
    assert set(labels[:40] + labels[41:]) == {"normal"}


def test_ventricular_beats_of_eight_times_the_size_are_learned_and_flagged():
    script = SINUS + (ectopic("huge V") + beats(2)) * 10
    labels = watch(render(script)[0]).labels
    assert [label == "abnormal" for label in labels] == [shape != "N" for _, shape in script]


def test_a_premature_beat_of_normal_shape_is_early_and_has_its_own_term():
    watched = watch(render(SINUS + ectopic("N") + SINUS)[0])
    found = watched.of("beat")
    assert (found[40].label, found[40].new) == ("early", True)
    assert not watched.of("anomaly")


def test_a_bundle_branch_block_that_comes_and_goes_is_not_ventricular():
    assert not watch(render((SINUS + beats(30, shape="bundle block")) * 3)[0]).of("anomaly")


@pytest.mark.parametrize("shape", ["V", "upright V"])
@pytest.mark.parametrize("normals", [0, 1, 2])
def test_it_learns_who_is_normal_from_a_pattern_that_starts_with_the_ectopic_beat(shape, normals):
    script = (ectopic(shape) + beats(normals)) * 40
    watched = watch(render(script)[0])
    expected = ["normal" if kind == "N" else "abnormal" for _, kind in script]
    assert watched.labels[20:] == expected[20:]
    (alarm,) = watched.alarms("rhythm")
    assert ("bigeminy", "trigeminy", "quadrigeminy")[normals] in alarm.reasons


def test_it_learns_who_is_normal_when_two_beats_in_three_are_not():
    labels = watch(render([(0.5, "V"), (0.45, "V"), (1.3, "N")] * 30)[0]).labels
    assert labels[30:] == ["abnormal", "abnormal", "normal"] * 20


def test_a_long_ventricular_tachycardia_is_followed_and_never_becomes_normal():
    samples, times = render(SINUS + beats(1500, 0.35, "V") + SINUS)
    watched = watch(samples)
    assert sum(watched.errors(times)) <= 1
    assert watched.labels.count("normal") == 80
    assert len(watched.alarms("run")) == len(watched.alarms("fast")) == 1
    assert not watched.states


@pytest.mark.parametrize(
    ("episode", "reason"),
    [
        (beats(1, 2.5), "pause"),
        (beats(40, 0.38), "fast"),
        (beats(20, 1.7), "slow"),
        (beats(4, 0.5, "V"), "run"),
        (ectopic("N") * 8, "bigeminy"),
    ],
)
def test_each_episode_raises_one_alarm_that_covers_no_normal_beat(episode, reason):
    watched = watch(render((SINUS + episode) * 2 + SINUS)[0])
    assert len(watched.alarms(reason)) == len(watched.alarms("rhythm")) == 2
    normal = [beat.sample for beat in watched.of("beat") if beat.label == "normal"]
    for anomaly in watched.of("anomaly"):
        assert anomaly.sample <= anomaly.peak < anomaly.end
        assert anomaly.score >= 1
        assert not any(anomaly.sample <= sample < anomaly.end for sample in normal)


def test_atrial_fibrillation_makes_no_chance_patterns():
    intervals = np.random.default_rng(0).uniform(0.4, 1.2, 300)
    samples, times = render([(interval, "no P") for interval in intervals])
    watched = watch(samples)
    assert watched.errors(times) == (0, 0)
    assert not watched.of("anomaly")


@pytest.mark.parametrize("spoilt", [0, 1])
@pytest.mark.parametrize("noise", [0, 1])
def test_one_good_lead_of_two_finds_the_beats(spoilt, noise):
    samples, times = render(SINUS * 2)
    frames = np.column_stack([samples, samples])
    frames[:, spoilt] = np.random.default_rng(0).normal(0, noise, len(samples))
    settled_s = times[10] - 0.3  # It takes some beats to see which lead is the good one.
    found = [beat.time for beat in watch(frames).of("beat") if beat.time > settled_s]
    np.testing.assert_allclose(found, times[10:], atol=0.15)


@pytest.mark.parametrize("bpm", [50, 75, 120, 180])
@pytest.mark.parametrize(("sign", "rate_hz"), [(1, 25), (-1, 250)])
def test_one_beat_per_pulse_either_way_up(bpm, sign, rate_hz):
    samples, times = render(beats(80, 60 / bpm, "pulse"), rate_hz=rate_hz)
    watched = watch(sign * samples, "ppg", rate_hz)
    late = [beat.time for beat in watched.of("beat") if beat.time > times[19] + 0.15]
    np.testing.assert_allclose(late, times[20:], atol=0.08)
    assert not watched.alarms("shape")


@pytest.mark.parametrize("interval_s", [0.75, 1.0])
def test_a_steep_dicrotic_wave_is_not_a_pulse(interval_s):
    samples, times = render(beats(40, interval_s, "ringing pulse"))
    assert watch(samples, "ppg").errors(times) == (0, 0)


def test_odd_early_and_missing_pulses_are_told_apart():
    episodes = (beats(1, shape="odd pulse"), [(0.5, "pulse"), (1.1, "pulse")], beats(1, 3, "pulse"))
    script = [beat for episode in episodes for beat in PULSES + episode] + PULSES
    watched = watch(render(script)[0], "ppg")
    assert (watched.labels[40], watched.labels[81]) == ("abnormal", "early")
    assert [anomaly.reasons[-1] for anomaly in watched.of("anomaly")] == ["rare_term", "pause"]
