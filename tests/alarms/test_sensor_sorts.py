"""Each sort of sensor is told apart in training, and then alarms at its own kind of fault."""

import numpy as np
import pytest

from edgelex import Monitor
from edgelex.model import facts_of
from edgelex_tools import Recording, read_recording, train


def noise(count, seed=0, size=1.0):
    return np.random.default_rng(seed).normal(0, size, count)


def alarms(model, samples, monitor=None):
    """Each alarm's raising, and the sample at which it ended or None."""
    events = [e for e in (monitor or Monitor(model)).update(samples) if e.type == "alarm"]
    assert {event.condition for event in events} <= {"abnormal"}
    return list(zip(events[::2], [*(e.sample for e in events[1::2]), None], strict=False))


def compressor(cycles, seed, on=20):
    """Its rests vary too much for it to have a regular cycle."""
    lengths = np.random.default_rng(seed).integers((on - 3, 10), (on + 4, 90), (cycles, 2))
    watts = np.repeat(np.resize([90.0, 0.0], lengths.size), lengths.ravel())
    return watts + noise(len(watts), seed)


def hum(count, pace, seed, size=1.0):
    return size * np.sin(pace * np.arange(count)) + noise(count, seed, 0.1)


def wander(count, seed):
    return (
        np.cumsum(noise(count, seed, 0.02)) + np.arange(count) / 2000 + noise(count, seed + 1, 0.1)
    )


@pytest.mark.parametrize("value", [0, 20.5, 100_000])
def test_any_change_of_a_constant_is_a_fault_for_as_long_as_it_lasts(value):
    notes = []
    model = train(np.full(300, value), notify=notes.append)
    assert "The signal is constant, so any change is a fault." in notes
    samples = np.full(9000, float(value))
    samples[5000:8000] += 1
    assert [(alarm.sample, end) for alarm, end in alarms(model, samples)] == [(5000, 8000)]


def test_a_drifting_channel_may_go_where_it_never_was_but_not_jump():
    model = train(wander(8000, 0), scales=False)
    assert facts_of(model)["sorts"] == ["drifting"]
    samples = wander(30_000, 2) + 5
    samples[20_000:20_005] += 2
    ((alarm, end),) = alarms(model, samples)
    assert (alarm.sample, end) == pytest.approx((20_000, 20_005), abs=30)


def test_a_steady_channel_that_shifts_stays_in_alarm():
    model = train(noise(4000))
    assert facts_of(model)["sorts"] == ["steady"]
    ((alarm, end),) = alarms(model, noise(40_000, 1) + 2 * (np.arange(40_000) > 1000))
    assert (alarm.sample, end) == (pytest.approx(1000, abs=30), None)


def test_one_wild_sample_of_a_steady_channel_leaves_no_long_alarm_behind():
    samples = noise(4000, 1)
    samples[1000] = 1e5
    ((alarm, end),) = alarms(train(noise(4000)), samples)
    assert (alarm.sample, end) == pytest.approx((1000, 1000), abs=40)


def test_a_steady_channel_that_crept_and_is_back_where_it_was_is_no_standing_alarm():
    samples = noise(20_000, 3)
    samples[:12_000] += np.arange(12_000) / 12_000
    ((alarm, end),) = alarms(train(noise(4000)), samples)
    assert 12_000 < alarm.sample < end < 13_000


def test_a_steady_channel_that_creeps_is_caught_in_the_end():
    (*_, (alarm, end)) = alarms(train(noise(4000)), noise(60_000, 1) + np.arange(60_000) / 20_000)
    assert 20_000 < alarm.sample < 45_000
    assert end is None


def test_a_gross_fault_of_a_drifting_channel_leaves_no_long_alarm_behind():
    samples = wander(3000, 2)
    samples[2000:2030] += 1000
    ((alarm, end),) = alarms(train(wander(8000, 0), scales=False), samples)
    assert (alarm.sample, end) == pytest.approx((2000, 2030), abs=40)


@pytest.mark.parametrize("slope", [1 / 2000, -1 / 700, 1 / 200])
def test_drift_after_a_short_training_is_announced_and_then_followed(slope):
    notes = []
    model = train(noise(400), notify=notes.append)
    assert any("too short to rule out drift" in note for note in notes)
    samples = noise(30_000, 1) + slope * np.arange(30_000)
    monitor, restored = Monitor(model), Monitor(model)
    heard = alarms(model, samples[:20_000], monitor)
    assert heard[0][0].reasons in {("drift",), ("level",)}
    assert any("drift" in alarm.reasons for alarm, _ in heard) or slope > 1 / 300
    assert len(heard) <= 8
    assert sum(end - alarm.sample for alarm, end in heard) < 1000
    restored.restore(monitor.checkpoint())
    samples[25_000:25_010] += 8
    heard = alarms(model, samples[20_000:], restored)
    assert [alarm.reasons for alarm, _ in heard if "level" in alarm.reasons] == [
        ("level", "surprise")
    ]


@pytest.mark.parametrize("size", [-2, 2, 5, 100])
@pytest.mark.parametrize("pace", [0, 1 / 8])
def test_a_step_after_a_short_training_is_never_taken_for_drift(size, pace):
    def signal(count, seed):
        return hum(count, pace, seed, 1.4) if pace else noise(count, seed)

    model, samples = train(signal(400, 0)), signal(20_000, 1) + size * (np.arange(20_000) > 500)
    monitor, restored = Monitor(model), Monitor(model)
    ((alarm, end),) = alarms(model, samples[:10_000], monitor)
    assert "drift" not in alarm.reasons
    assert end is None
    restored.restore(monitor.checkpoint())
    restored.update(samples[10_000:])
    assert restored.alarms


def test_a_healthy_pump_that_warms_up_is_no_standing_alarm(data_dir):
    pump = read_recording(data_dir / "pump/anomaly-free.csv", columns=list(range(1, 9)))
    model = train(pump.frames[:430], rate_hz=pump.rate_hz)
    events = [e for e in Monitor(model).update(pump.frames[430:]) if e.type == "alarm"]
    edges = [event.sample for event in events if event.condition == "abnormal"]
    assert sum(np.diff(np.reshape(edges, (-1, 2)))) < 0.1 * len(pump)


def test_one_channel_that_sticks_among_others_is_named():
    frames = noise((5000, 2))
    model, frames[4500:, 1] = train(frames[:4000]), 0.1
    ((alarm, end),) = alarms(model, frames[4000:])
    assert (alarm.reasons, alarm.channels, end) == (("stuck",), ("channel 1",), None)


def test_spells_that_grow_longer_are_a_fault_of_duration():
    model = train(compressor(100, 0))
    assert facts_of(model)["sorts"] == ["switching"]
    assert not alarms(model, compressor(100, 1))
    ((alarm, end),) = alarms(model, compressor(60, 2, on=26))
    assert (alarm.reasons, end) == (("duration",), None)


@pytest.fixture(scope="module")
def machine():
    return train(np.r_[hum(7000, 0.7, 0), hum(7000, 2, 1), noise(7000, 2, 0.1)], rate_hz=200)


def test_a_machine_may_change_mode_and_stop_but_not_hum_anew(machine):
    assert facts_of(machine)["sorts"] == ["vibrating"]
    assert not alarms(machine, np.r_[hum(4500, 2, 3), noise(4500, 4, 0.1), hum(4500, 0.7, 5)])
    ((alarm, end),) = alarms(machine, np.r_[hum(3000, 0.7, 6), hum(9000, 1.3, 7, 0.5)])
    assert (alarm.reasons, end) == (("spectrum",), None)


def test_a_restart_does_not_clear_an_alarm_that_is_slow_to_judge(machine):
    before, after = Monitor(machine), Monitor(machine)
    assert alarms(machine, hum(3000, 1.3, 7, 0.5), before)
    after.restore(before.checkpoint())
    assert not alarms(machine, hum(5000, 1.3, 8, 0.5), after)
    assert after.alarms


def test_a_broken_relation_names_its_channels():
    def plant(seed):
        load, other = noise((2, 3000), seed)
        return np.c_[load, other, 40 + 3 * load + noise(3000, seed + 1, 0.1)]

    notes = []
    model = train(Recording(plant(0), 1, ("flow", "air", "amps"), ("",) * 3), notify=notes.append)
    assert "flow and amps move together, so their relation is watched." in notes
    frames = plant(2)
    frames[2000:, 2] = frames[:1000, 2]
    ((alarm, end),) = alarms(model, frames)
    assert (alarm.reasons, alarm.channels, end) == (("relation",), ("flow", "amps"), None)
    assert alarm.sample == pytest.approx(2000, abs=8)


def test_error_codes_are_named_and_left_out_and_a_later_one_alarms():
    readings = np.round(16 * (21 + np.sin(np.arange(4000) / 40) + noise(4000, 0, 0.05))) / 16
    readings[[0, 700, 1900, 3500]] = 85, -127, -127, -127
    notes = []
    model = train(readings[:3000], notify=notes.append)
    assert notes[0].startswith("Left out as error codes: 3 readings of -127 and 85")
    assert [alarm.sample for alarm, _ in alarms(model, readings[3000:])] == [500]


def test_a_rare_state_of_a_switch_is_no_error_code():
    notes, states = [], np.zeros(3000)
    states[[500, 2000]] = 255
    assert not alarms(train(states, notify=notes.append), states)
    assert not any("error code" in note for note in notes)


@pytest.mark.parametrize(("per_hour", "is_short"), [(1, True), (100, True), (200, False)])
def test_training_says_when_its_data_is_too_short_to_promise_the_rate(per_hour, is_short):
    notes = []
    model = train(noise(6000), rate_hz=100, false_alarms_per_hour=per_hour, notify=notes.append)
    assert any("too short to promise" in note for note in notes) == is_short
    assert len(alarms(model, noise(180_000, 1))) <= per_hour  # Half an hour, at twice the rate.


@pytest.mark.parametrize(
    "name", ["pump/anomaly-free.csv", "fridge/fridge_2_normal.npy", "fan/high_ok.npy"]
)
def test_a_healthy_sensor_keeps_the_boldest_promise_that_training_makes(data_dir, name):
    columns = list(range(1, 9)) if name.endswith("csv") else "all"
    rate_hz = {"fridge": 1 / 60, "fan": 200}.get(name.split("/")[0])
    recording = read_recording(data_dir / name, columns=columns, rate_hz=rate_hz)
    (known, later), notes = np.split(recording.frames, [len(recording) // 4]), []
    promised = 3.3 / len(known)
    per_hour = promised * recording.rate_hz * 3600
    model = train(
        known, rate_hz=recording.rate_hz, false_alarms_per_hour=per_hour, notify=notes.append
    )
    assert not any("too short to promise" in note for note in notes)
    events = [e for e in Monitor(model).update(later) if e.type == "alarm" and e.active]
    assert sum(event.condition == "abnormal" for event in events) <= 2 * promised * len(later)
