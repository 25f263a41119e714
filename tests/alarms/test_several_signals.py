"""One patient's leads and pulse waves vouch for, veto and stand in for one another."""

import numpy as np
import pytest

from edgelex import InputError, Monitor
from edgelex.model import lanes_of
from edgelex_tools import Recording, train, untrained_model
from listening import RATE_HZ, conditions, flutter, listen, one, patient, patient_monitor, quiet
from reference.heart_signals import beats

FAULT = slice(40 * RATE_HZ, 100 * RATE_HZ)
FAULTS = {
    "missing": np.nan,
    "flat": 0.0,
    "still": quiet(60),
    "noise": 80 * quiet(60),
    "flutter": flutter(60),
}


@pytest.fixture(scope="module")
def healthy():
    return patient(beats(180))


def beat_times(events):
    return np.array([event.time for event in events if event.type == "beat"])


@pytest.mark.parametrize("channel", [0, 1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_one_bad_channel_is_vetoed_and_the_beats_go_on(healthy, channel, fault):
    frames, times = healthy[0].copy(), healthy[1]
    frames[FAULT, channel] = FAULTS[fault]
    events, heard = listen(frames, patient_monitor())
    lost = [("poor_signal", (("II", "V", "PLETH")[channel],))] * (fault in ("missing", "flat"))
    assert [(alarm.condition, alarm.channels) for alarm in heard] == lost
    found = beat_times(events)
    assert np.all(np.diff(found) > 0)
    late = times[(times > 50) & (times < 98)]
    assert np.abs(late[:, None] - found).min(axis=1).max() < 0.1
    assert np.sum((found > late[0] - 0.4) & (found < late[-1] + 0.4)) == len(late)


def test_with_both_leads_off_the_pulse_still_raises_a_slow_heart():
    frames, _ = patient(beats(50) + beats(30, 1.8))
    frames[20 * RATE_HZ :, :2] = np.nan
    _, heard = listen(frames, patient_monitor())
    assert one(heard, "poor_signal").channels == ("II", "V")
    assert one(heard, "extreme_bradycardia").channels == ("PLETH",)
    assert "no_signal" not in conditions(heard)


def test_with_the_first_lead_off_an_arrest_is_still_raised(healthy):
    frames = healthy[0].copy()
    frames[20 * RATE_HZ :, 0] = np.nan
    frames[FAULT, 1], frames[FAULT, 2] = flutter(60), quiet(60)
    alarm = one(listen(frames, patient_monitor())[1], "ventricular_fibrillation")
    assert alarm.raised < 50
    assert alarm.channels == ("V",)


def test_an_asystole_names_every_channel_that_shows_it(healthy):
    frames = healthy[0].copy()
    frames[FAULT, :3] = np.column_stack([quiet(60, seed) for seed in range(3)])
    assert one(listen(frames, patient_monitor())[1], "asystole").channels == ("II", "V", "PLETH")


def test_a_channel_that_is_only_shown_changes_no_event(healthy):
    frames = healthy[0].copy()
    expected = patient_monitor().update(frames)
    frames[FAULT, 3] = np.nan
    assert patient_monitor().update(frames) == expected
    alone = Monitor(untrained_model("ecg", RATE_HZ)).update(frames[:, 0])
    assert (
        Monitor(untrained_model("ecg", RATE_HZ, ("RESP", "II"))).update(frames[:, [3, 0]]) == alone
    )


def test_there_is_no_signal_only_when_every_lane_has_lost_its_own(healthy):
    frames = healthy[0].copy()
    frames[FAULT, :3] = np.nan
    heard = listen(frames, patient_monitor())[1]
    assert [(alarm.condition, alarm.channels) for alarm in heard] == [
        ("no_signal", ("II", "V", "PLETH"))
    ]


@pytest.mark.parametrize(
    ("profile", "names", "lanes"),
    [
        ("ecg", ("II", "V", "PLETH", "ABP"), (0, 1, 2, 3)),
        ("ecg", ("PLETH", "RESP", "V", "I"), (2, 3, 0)),
        ("ecg", ("I", "II", "III", "aVF"), (0, 1)),
        ("ecg", ("ECG", "ECG quality", "ABP mean", "pressure"), (0,)),
        ("ecg", ("A0", "RESP"), (0,)),
        ("ecg", ("A0", "A1"), ()),
        ("ppg", ("II", "ABP", "PLETH"), (1, 2)),
    ],
)
def test_names_give_the_roles(profile, names, lanes):
    model = untrained_model(profile, RATE_HZ, names)
    assert (model.channels, lanes_of(model)) == (names, lanes)


@pytest.mark.parametrize(
    ("channels", "said"),
    [
        (("PLETH", "RESP"), "--profile ppg"),
        (("RESP", "EEG"), "--column"),
        ((), "names"),
        ([1], "names"),
    ],
)
def test_channels_with_no_lead_are_refused(channels, said):
    with pytest.raises(InputError, match=said):
        untrained_model("ecg", RATE_HZ, channels)


def test_training_beside_a_respiration_still_finds_the_beats(healthy):
    frames, times = healthy[0][:, [3, 2, 0]], healthy[1]
    notes = []
    model = train(
        Recording(frames, RATE_HZ, ("RESP", "PLETH", "II"), ("",) * 3), notify=notes.append
    )
    assert (model.profile, lanes_of(model)) == ("ecg", (2, 1))
    assert "By their names, RESP: shown only; PLETH: pulse wave; II: lead." in notes
    monitor = Monitor(model)
    trace = monitor.trace(frames)
    assert len(beat_times(trace.events + monitor.flush())) == len(times)
    assert np.nanmedian(np.abs(trace.forecast - frames[:, 0])) < 1e-3
    assert monitor.peak_work <= monitor.max_work
