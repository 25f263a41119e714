"""Labels and signal quality against a truth that owes nothing to the C: what was put in."""

import numpy as np
import pytest
from heart_rig import RATE_HZ, watch

from edgelex_tools import read_recording
from edgelex_tools.evaluation.beats import match_beats
from edgelex_tools.readers import read_annotations
from reference.heart_signals import beats, render

SINUS = beats(40)


def noisy_share(watched, start_s, end_s):
    changes = watched.of("signal")
    noisy = np.array([False, *(change.state == "noisy" for change in changes)])
    return noisy[np.searchsorted([c.time for c in changes], np.arange(start_s, end_s))].mean()


@pytest.fixture
def motion(data_dir):
    """The five minutes of electrode motion that nothing was fitted to."""
    return read_recording(data_dir / "noise" / "em.hea", columns="all", start="10min").samples


def test_electrode_motion_alone_is_noise_and_holds_no_abnormal_beat(motion):
    for channel in motion.T:
        watched = watch(channel.copy(), rate_hz=360)
        assert "abnormal" not in watched.labels
        assert noisy_share(watched, 0, 300) > 0.9


def test_added_motion_is_noise_through_which_the_beats_are_followed(data_dir, motion):
    path = data_dir / "mitdb" / "119.hea"
    samples = read_recording(path, stop="5min").samples.copy()
    samples[43_200:] += 0.5 / motion[:, 0].std() * (motion[:64_800, 0] - motion[0, 0])
    watched = watch(samples, rate_hz=360)
    assert noisy_share(watched, 0, 120) == 0
    assert noisy_share(watched, 120, 300) > 0.3
    marks, symbols = map(np.array, read_annotations(path, "atr"))
    kept = np.isin(symbols, list("NV")) & (marks > 43_200) & (marks < len(samples))
    found = [beat for beat in watched.of("beat") if beat.sample > 43_200]
    partners = match_beats(marks[kept], [beat.sample for beat in found], 54)
    assert np.sum(partners >= 0) > 0.95 * max(len(partners), len(found))
    called = {index for index, beat in enumerate(found) if beat.label == "abnormal"}
    true = set(partners[symbols[kept] == "V"].tolist())
    assert len(called & true) > 0.7 * max(len(called), len(true))


@pytest.mark.parametrize("shape", ["V", "upright V"])
@pytest.mark.parametrize("bpm", [120, 160, 200])
def test_a_sudden_ventricular_tachycardia_is_abnormal_from_its_onset(shape, bpm):
    samples, times = render(SINUS + beats(60, 60 / bpm, shape) + SINUS)
    found = [beat for beat in watch(samples).of("beat") if times[39] + 0.2 < beat.time < times[99]]
    assert sum(beat.label == "abnormal" for beat in found) >= 57


def test_no_beat_of_a_fast_atrial_fibrillation_is_dropped():
    intervals = np.random.default_rng(0).uniform(0.26, 0.5, 200)
    samples, times = render(SINUS + [(interval, "no P") for interval in intervals])
    watched = watch(samples)
    assert watched.errors(times) == (0, 0)
    assert "abnormal" not in watched.labels


def test_pacing_spikes_that_capture_nothing_are_no_beats():
    samples, times = render(beats(40, shape="V"), tail_s=12)
    for at in [*times, *(times[-1] + 0.8 * np.arange(1, 14))]:
        samples[round((at - 0.06) * RATE_HZ)] += 2
    watched = watch(samples)
    assert not [beat for beat in watched.of("beat") if beat.time > times[-1] + 0.2]
    assert watched.states == ["no_beat"]
