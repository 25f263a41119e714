"""The generic profile's alarms, and the limits that a user sets on any profile."""

import numpy as np
import pytest

from edgelex import InputError, Monitor
from edgelex_tools import Recording, train, untrained_model
from edgelex_tools.report.description import describe_model
from listening import RATE_HZ, conditions, listen, one
from reference import alarms as reference
from reference.heart_signals import beats, render

NAMES = ("flow", "head")


def pump(count, seed=0):
    phase = np.arange(count)[:, None] / 8 + (0, 1)
    return (
        np.sin(phase) * (1, 3) + (10, 50) + np.random.default_rng(seed).normal(0, 0.03, (count, 2))
    )


@pytest.fixture(scope="module")
def model():
    return train(Recording(pump(6000), 10, NAMES, ("", "")), limits={"head.above": 60})


def test_a_lasting_fault_is_raised_within_a_cycle_and_names_its_channel(model):
    frames = pump(12_000, seed=1)
    frames[2000:9000, 1] += np.random.default_rng(2).normal(0, 1, 7000)
    (alarm,) = listen(frames, Monitor(model))[1]
    assert (alarm.condition, alarm.channels) == ("abnormal", ("head",))
    assert 200 < alarm.raised < 205
    assert 900 < alarm.cleared < 940
    assert (alarm.began, alarm.ended) == pytest.approx((200, 900), abs=12)


def test_a_missing_channel_is_named_and_the_others_limits_hold(model):
    frames = pump(2000)
    frames[500:, 0], frames[1000:, 1] = np.nan, 70
    heard = listen(frames, Monitor(model))[1]
    assert [(a.condition, a.channels) for a in heard] == [
        ("no_signal", ("flow",)),
        ("above_limit", ("head",)),
    ]


def test_one_lost_sample_of_a_slow_meter_is_no_alarm():
    frames = pump(4000)
    model = train(frames[:3000], rate_hz=1 / 60)
    frames[3500] = np.nan
    assert not listen(frames[3000:], Monitor(model))[1]


def test_a_source_that_is_gone_raises_no_signal_with_no_sample_to_count(model):
    monitor = Monitor(model)
    monitor.update(pump(500))
    assert not [event for event in monitor.skip(0) if event.type == "alarm"]
    (alarm,) = (event for event in monitor.skip(0, "disconnected") if event.type == "alarm")
    assert (alarm.condition, alarm.reasons) == ("no_signal", ("disconnected",))


@pytest.mark.parametrize("seed", range(5))
def test_raising_and_clearing_follow_the_reference(model, seed):
    rng = np.random.default_rng(seed)
    said = [reference.HOLDS, reference.ABSENT, reference.ABSENT, reference.DOUBT]
    evidence = np.repeat(rng.choice(said, 400), rng.choice([1, 2, 20, 49, 50, 249, 250], 400))
    frames = pump(len(evidence))
    frames[:, 0] = np.choose(evidence + 1, [10, np.nan, -5])
    heard = [
        a
        for a in listen(frames, Monitor(model, limits={"flow.below": 0}))[1]
        if a.condition == "below_limit"
    ]
    found = [
        (at, is_raised) for a in heard for at, is_raised in ((a.raised, True), (a.cleared, False))
    ]
    found = [(round(at * 10) - 1, is_raised) for at, is_raised in found if at < np.inf]
    assert found == reference.changes(evidence, 0, 50)
    assert len(found) > 10


def test_the_monitors_limit_outranks_the_models(model):
    frames = pump(1000)
    frames[500:, 1] += 20
    quiet = {"disable": ["abnormal"]}
    assert conditions(listen(frames, Monitor(model, **quiet))[1]) == ["above_limit"]
    for limits in {"HEAD.above": 80}, {"1.above": np.inf}:
        assert not listen(frames, Monitor(model, limits=limits, **quiet))[1]
    assert describe_model(model)["limits"] == {"head.above": 60}


def test_sensitivity_moves_the_alarm_and_no_finding(model):
    frames = pump(3000)
    frames[1500:1600, 0] += np.random.default_rng(0).normal(0, 0.15, 100)
    runs = [listen(frames, Monitor(model, limits={"sensitivity": value})) for value in (1, 0.05)]
    assert [conditions(heard) for _, heard in runs] == [["abnormal"], []]
    assert [event for event in runs[0][0] if event.type != "alarm"] == runs[1][0]


@pytest.mark.parametrize(
    ("bpm", "options", "expected"),
    [
        (100, {"limits": {"fast_bpm": 90}}, ["tachycardia"]),
        (160, {"limits": {"fast_bpm": 180}}, []),
        (58, {"limits": {"slow_bpm": 65}}, ["bradycardia"]),
        (36, {"limits": {"slow_bpm": 32}}, []),
        (33, {"disable": ["extreme_bradycardia"]}, ["bradycardia"]),
    ],
)
def test_a_hearts_limits_move_its_alarms(bpm, options, expected):
    samples = render(beats(bpm, 60 / bpm))[0]
    monitor = Monitor(untrained_model("ecg", RATE_HZ), **options)
    assert conditions(listen(samples, monitor)[1]) == expected


@pytest.mark.parametrize(("pause_s", "expected"), [(1.3, ["pause"]), (2, [])])
def test_a_pause_can_be_set_in_training(pause_s, expected):
    samples = render(beats(40) + beats(1, 1.7) + beats(10))[0]
    model = train(samples[:7000], rate_hz=RATE_HZ, profile="ecg", limits={"pause_s": pause_s})
    assert conditions(listen(samples, Monitor(model))[1]) == expected


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"limits": {"fast_bpm": 100}}, "generic profile has no limit 'fast_bpm'"),
        ({"limits": {"speed.above": 1}}, "one of flow, head"),
        ({"limits": {"above": 1}}, "one of flow, head"),
        ({"limits": {"sensitivity": 0}}, "from 0.01 to 100"),
        ({"limits": {"flow.above": "1"}}, "Give a number"),
        ({"limits": {"flow.above": np.nan}}, "Give a number"),
        ({"limits": {"flow.above": 10**400}}, "Give a number"),
        ({"limits": {"flow.above": 1e30}}, "within"),
        ({"limits": {"head.below": 61}}, "Set head.below under head.above"),
        ({"limits": ["flow.above"]}, "Give a dict"),
        ({"disable": ["abnormality"]}, "Choose from asystole"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cure(model, options, said):
    with pytest.raises(InputError, match=said):
        Monitor(model, **options)


def test_a_refused_checkpoint_leaves_the_limits(model):
    monitor = Monitor(model, limits={"flow.above": 0}, disable="abnormal")
    with pytest.raises(InputError):
        monitor.restore(Monitor(untrained_model("ecg", RATE_HZ)).checkpoint())
    assert conditions(listen(5 * pump(500) - (0, 250), monitor)[1]) == ["above_limit"]


@pytest.mark.parametrize("name", ["fridge_1", "fridge_2"])
def test_a_compressor_that_never_stops_is_raised_within_two_cycles(data_dir, name):
    known, later = np.split(np.load(data_dir / f"fridge/{name}_normal.npy")[:14_400], 2)
    on = np.percentile(known, 90)
    cycle = len(known) / np.sum(np.diff((known > on / 2).astype(int)) == 1)
    stuck = np.resize(known[np.abs(known / on - 1) < 0.2], 1440)
    (alarm,) = listen(np.r_[later[:2000], stuck], Monitor(train(known, rate_hz=1 / 60)))[1]
    assert (alarm.condition, alarm.cleared) == ("abnormal", np.inf)
    assert 0 < alarm.raised / 60 - 2000 < 2 * cycle


def test_a_vibration_is_judged_many_cycles_at_a_time_by_a_small_model(data_dir):
    speeds = [np.load(path)[:12_000] for path in sorted((data_dir / "fan").glob("*_ok.npy"))]
    model = train(speeds, rate_hz=200)
    assert model.flash_bytes <= 32 * 1024 and model.ram_bytes <= 24 * 1024
    knocked = speeds[0].astype(float)
    assert len(Monitor(model).update(knocked)) < len(knocked) / 100
    knocked[6000:6004] += 20 * knocked.std(axis=0).max()
    (anomaly,) = (e for e in Monitor(model).update(knocked) if e.type == "anomaly")
    assert anomaly.sample <= 6003 and anomaly.end > 6000


def test_a_bad_bearing_is_one_alarm_within_a_second(data_dir):
    known, later = np.split(np.load(data_dir / "bearing/normal.npy")[:60_000], 2)
    model = train(known, rate_hz=12_000)
    assert not listen(later, Monitor(model))[1]
    for name in "b007", "b021", "ir007":
        alarm = one(
            listen(np.load(data_dir / f"bearing/{name}.npy"), Monitor(model))[1], "abnormal"
        )
        assert (alarm.raised < 1, alarm.cleared) == (True, np.inf)
