"""Each condition of a heart is raised once and in time, held while it lasts, and then cleared."""

import numpy as np
import pytest

from edgelex import Monitor
from edgelex_tools import read_recording, untrained_model
from listening import RATE_HZ, conditions, flutter, listen, one, quiet
from reference.heart_signals import beats, ectopic, render

SINUS = beats(40)
AFTER = beats(70)


def between(samples):
    """The samples with a sinus rhythm on each side, and when they begin and end."""
    before = render(SINUS, tail_s=0.5)[0]
    start = len(before) / RATE_HZ
    return np.r_[before, samples, render(AFTER)[0]], start, start + len(samples) / RATE_HZ


def test_a_healthy_heart_raises_nothing_and_gives_its_rate():
    events, heard = listen(render(SINUS + ectopic() + beats(100))[0])
    rates = [event.rate_bpm for event in events if event.type == "beat"]
    assert not heard
    assert rates[0] is None
    assert rates[8:] == pytest.approx([75] * len(rates[8:]), abs=5)


@pytest.mark.parametrize("profile", ["ecg", "ppg"])
@pytest.mark.parametrize(
    ("bpm", "condition", "beats_to_meet", "wait_s"),
    [
        (33, "extreme_bradycardia", 5, 3),
        (45, "bradycardia", 5, 16),
        (130, "tachycardia", 8, 16),
        (170, "extreme_tachycardia", 17, 3),
    ],
)
def test_a_rate_beyond_a_limit_is_one_alarm(profile, bpm, condition, beats_to_meet, wait_s):
    script = SINUS + beats(2 * bpm, 60 / bpm) + AFTER
    if profile == "ppg":
        script = [(interval, "pulse") for interval, _ in script]
    samples, times = render(script)
    _, heard = listen(samples, Monitor(untrained_model(profile, RATE_HZ)))
    start, end = times[len(SINUS) - 1], times[-len(AFTER) - 1]
    assert conditions(heard) == [condition]
    assert start < heard[0].raised < times[len(SINUS) + beats_to_meet - 2] + wait_s
    assert end < heard[0].cleared < end + 45
    assert heard[0].began == pytest.approx(start, abs=6)
    assert heard[0].ended == pytest.approx(end, abs=8)


def test_five_minutes_of_asystole_are_one_alarm_from_the_fourth_second():
    samples, start, end = between(quiet(300))
    _, heard = listen(samples)
    alarm = one(heard, "asystole")
    assert conditions(heard) == ["pause", "asystole"]
    assert alarm.raised < start - 0.5 + 4.2
    assert heard[0].cleared <= alarm.raised + 0.1
    assert (alarm.began, alarm.ended) == pytest.approx((start, end), abs=2.5)
    assert end < alarm.cleared < end + 15
    assert (alarm.channels, alarm.reasons) == (("channel 0",), ("no_beat",))


@pytest.mark.parametrize("carried_by", ["checkpoint", "resume"])
def test_an_asystole_outlasts_a_restart_and_is_not_called_noise(carried_by):
    samples, _, end = between(quiet(300))
    model, cut = untrained_model("ecg", RATE_HZ), 100 * RATE_HZ
    first, second = Monitor(model), Monitor(model, first_sample=cut)
    first.update(samples[:cut])
    if carried_by == "checkpoint":
        second.restore(first.checkpoint())
    else:
        second.resume(first.alarms)
    assert second.alarms == first.alarms
    assert [alarm.condition for alarm in second.alarms] == ["asystole"]
    still = second.update(samples[cut : int(end * RATE_HZ)])
    assert not [event for event in still if event.type == "alarm"]
    assert [event.state for event in still if event.type == "signal"] == ["no_beat"]
    later = [
        event for event in second.update(samples[int(end * RATE_HZ) :]) if event.type == "alarm"
    ]
    assert [(event.condition, event.active) for event in later] == [("asystole", False)]


@pytest.mark.parametrize(("gap_s", "expected"), [(1.6, []), (2.4, ["pause"]), (3.4, ["pause"])])
def test_a_short_silence_is_a_pause_and_no_more(gap_s, expected):
    samples, times = render(SINUS + beats(1, gap_s) + AFTER)
    heard = listen(samples)[1]
    assert conditions(heard) == expected
    for alarm in heard:
        assert (alarm.began, alarm.ended) == pytest.approx(times[39:41], abs=0.2)


@pytest.mark.parametrize(
    ("hz", "wobble", "size"), [(3.8, 0.02, 1), (5, 0.02, 0.6), (5, 0.15, 0.4), (6.5, 0.15, 0.15)]
)
def test_flutter_and_fibrillation_are_named_within_ten_seconds(hz, wobble, size):
    samples, start, end = between(flutter(120, hz, wobble, size))
    _, heard = listen(samples)
    alarm = one(heard, "ventricular_fibrillation")
    assert set(conditions(heard)) <= {
        "ventricular_fibrillation",
        "ventricular_tachycardia",
        "frequent_ectopy",  # A flutter's waves are ventricular beats.
        "pause",
    }
    assert start < alarm.raised < start + 10
    assert end < alarm.cleared < end + 25


@pytest.mark.parametrize(("lost_s", "expected"), [(6, []), (30, ["pause", "asystole"])])
def test_an_overloaded_amplifier_is_given_time_to_recover(lost_s, expected):
    time = np.arange(lost_s * RATE_HZ) / RATE_HZ
    samples, start, _ = between(2.5 * np.exp(-time / 1.5) + quiet(lost_s))
    heard = listen(samples)[1]
    assert conditions(heard) == expected
    assert all(alarm.raised < start + 10 for alarm in heard)


def test_a_rate_that_comes_and_goes_soon_becomes_one_alarm():
    heard = listen(render(SINUS + (beats(40, 0.36) + beats(45)) * 10)[0])[1]
    assert 2 <= conditions(heard).count("extreme_tachycardia") <= 3


def test_a_tremor_under_a_steady_rhythm_is_no_fibrillation():
    samples, _ = render(beats(150))
    samples[30 * RATE_HZ : 90 * RATE_HZ] += flutter(60, 5, size=0.2)
    assert not listen(samples)[1]


@pytest.mark.parametrize(("count", "is_raised"), [(1, False), (3, False), (6, True), (200, True)])
@pytest.mark.parametrize("interval_s", [0.34, 0.46])
def test_a_run_of_ventricular_beats_is_a_tachycardia_from_the_fifth(count, is_raised, interval_s):
    samples, times = render(SINUS + beats(count, interval_s, "V") + beats(1, 1.1) + AFTER)
    _, heard = listen(samples)
    assert ("ventricular_tachycardia" in conditions(heard)) == is_raised
    assert not {"ventricular_fibrillation", "frequent_ectopy"} & set(conditions(heard))
    if is_raised:
        alarm = one(heard, "ventricular_tachycardia")
        assert alarm.raised < times[len(SINUS) + 4] + 2.5
        assert times[len(SINUS) + count - 1] < alarm.cleared < np.inf


def test_bigeminy_is_one_alarm_of_low_priority():
    events, heard = listen(render(SINUS + ectopic() * 100 + beats(300))[0])
    assert conditions(heard) == ["frequent_ectopy"]
    assert heard[0].cleared < np.inf
    assert {event.priority for event in events if event.type == "alarm"} == {"low"}


def test_an_irregular_rhythm_with_no_p_waves_is_atrial_fibrillation():
    intervals = np.random.default_rng(0).lognormal(np.log(0.7), 0.22, 200)
    script = SINUS + [(interval, "no P") for interval in intervals] + beats(120)
    samples, times = render(script)
    alarm = one(listen(samples)[1], "atrial_fibrillation")
    assert (alarm.began, alarm.ended) == pytest.approx((times[40], times[240]), abs=20)


def test_a_breathing_sinus_rhythm_is_not_atrial_fibrillation():
    script = [(0.9 + 0.2 * np.sin(index * 1.3), "N") for index in range(200)]
    assert not listen(render(script)[0])[1]


@pytest.mark.parametrize(
    ("fault", "condition", "reason"),
    [(np.nan, "no_signal", "gap"), (0.0, "no_signal", "flat"), (None, "poor_signal", "noisy")],
)
def test_a_signal_that_cannot_be_judged_is_an_alarm_of_its_own(fault, condition, reason):
    spoilt = 60 * quiet(60) if fault is None else np.full(60 * RATE_HZ, fault)
    samples, start, end = between(spoilt)
    events, heard = listen(samples)
    assert [(alarm.condition, alarm.reasons) for alarm in heard] == [(condition, (reason,))]
    assert heard[0].raised < start + (15 if fault is None else 4)
    assert end < heard[0].cleared < end + 40
    inside = [e for e in events if e.type == "beat" and start + 5 < e.time < end]
    assert all(beat.rate_bpm is None for beat in inside)


def test_a_loose_lead_shows_no_beats_between_its_losses():
    monitor, samples = Monitor(untrained_model("ecg", RATE_HZ)), render(beats(80))[0]
    events = monitor.update(samples[: 20 * RATE_HZ])
    for part in np.split(samples[20 * RATE_HZ : 40 * RATE_HZ], 25):
        events += monitor.skip(5, "lead_off") + monitor.update(part[5:])
    events += monitor.update(samples[40 * RATE_HZ :])
    off, back = (event.time for event in events if event.type == "signal")
    times = np.array([event.time for event in events if event.type == "beat"])
    assert back - off > 19
    assert not np.any((times >= off) & (times < back))
    assert np.sum(times > back) > 25


def test_an_alarm_does_not_lapse_while_the_signal_is_lost():
    slow = render(SINUS + beats(20, 1.8))[0]
    _, heard = listen(np.r_[slow, np.full(600 * RATE_HZ, np.nan)])
    assert conditions(heard) == ["extreme_bradycardia", "no_signal"]
    assert [alarm.cleared for alarm in heard] == [np.inf] * 2


def test_flush_raises_what_the_look_ahead_held_and_clears_nothing():
    monitor = Monitor(untrained_model("ecg", RATE_HZ))
    samples = render(SINUS + beats(13, 0.41), tail_s=0.3)[0]
    assert not [event for event in monitor.update(samples) if event.type == "alarm"]
    raised = [event for event in monitor.flush() if event.type == "alarm"]
    assert [(event.condition, event.active) for event in raised] == [("extreme_tachycardia", True)]
    assert not monitor.flush()
    assert monitor.alarms == raised


def recorded(data_dir, name):
    recording = read_recording(data_dir / name)
    return listen(recording.samples, Monitor(untrained_model("ecg", recording.rate_hz)), 0.5)[1]


def test_the_flutter_of_mit_bih_207_is_named(data_dir):
    named = [
        a for a in recorded(data_dir, "mitdb/207.hea") if a.condition == "ventricular_fibrillation"
    ]
    # Its longest episode, by the database's own marks.
    assert [alarm for alarm in named if alarm.raised < 1540.8 + 10 and alarm.cleared > 1638]
    assert len(named) <= 5


def test_the_thousand_ventricular_beats_of_mit_bih_208_are_a_few_alarms(data_dir):
    heard = recorded(data_dir, "mitdb/208.hea")
    assert 1 <= conditions(heard).count("frequent_ectopy") <= 2
    assert len(heard) <= 8


def test_a_wrist_on_a_treadmill_gives_the_hearts_rate_or_none(data_dir):
    errors = []
    for path in sorted((data_dir / "wrist").glob("*.hea")):
        recording, truth = read_recording(path, columns=[1]), np.loadtxt(path.with_suffix(".bpm"))
        events = Monitor(untrained_model("ppg", recording.rate_hz)).update(recording.samples)
        said = [(e.time, e.rate_bpm) for e in events if e.type == "beat" and e.rate_bpm]
        times, rates = np.transpose(said)
        errors += list(np.abs(rates - np.interp(times, 2 * np.arange(len(truth)) + 6, truth)))
    assert len(errors) > 1000
    assert np.mean(errors) < 8
