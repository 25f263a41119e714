"""The promises of the generic profile, through `train` and `Monitor`."""

import struct

import numpy as np
import pytest

from edgelex import Dictionary, Monitor
from edgelex.errors import InputError
from edgelex.model import facts_of, sections_of
from edgelex_tools import read_recording, train
from edgelex_tools.readers import read_annotations
from reference.join import join

PERIOD = 100
AT = 3030


def wave(count, seed=0, period=PERIOD, noise=0.03):
    phase = 2 * np.pi * np.arange(count) / period
    shape = np.sin(phase) + 0.4 * np.sin(2 * phase + 1)
    return shape + np.random.default_rng(seed).normal(0, noise, count)


def events(model, samples, kind="anomaly"):
    monitor = Monitor(model)
    return [event for event in monitor.update(samples) + monitor.flush() if event.type == kind]


def with_fault(length, change, count=6000):
    samples = wave(count, seed=1)
    samples[AT : AT + length] = change(samples[AT : AT + length])
    return samples


def rough(part, size=0.3):
    return part + np.random.default_rng(2).normal(0, size, len(part))


def dictionary_bytes(model):
    """DICT, and the dictionaries that follow GAUG's tables."""
    sections = sections_of(model)
    channels, probes = struct.unpack_from("<2I", sections["GAUG"], 8)
    records = struct.unpack_from(f"<{4 * probes}I", sections["GAUG"], 32 + 72 * channels)
    return len(sections["DICT"]) + sum(records[3::4])


@pytest.fixture(scope="module")
def model():
    return train(wave(6000))


@pytest.mark.parametrize(
    ("reason", "length", "change"),
    [
        ("shape", 100, lambda part: wave(100, period=34)),
        ("amplitude", 400, lambda part: 2 * part),
        ("amplitude", 400, lambda part: 0.4 * part),
        ("level", 150, lambda part: part + 3),
        ("level", 600, lambda part: part - 1.5),
        ("level", 300, lambda part: part + 1),
        ("roughness", 300, rough),
        ("roughness", 300, lambda part: wave(AT + 300, noise=0)[AT:]),
        ("stuck", 120, lambda part: part[0]),
        ("stuck", 200, lambda part: 0),
        ("surprise", 1, lambda part: part + 1),
    ],
)
def test_a_fault_is_one_anomaly_with_its_reason_and_its_own_span(model, reason, length, change):
    (anomaly,) = events(model, with_fault(length, change))
    assert reason in anomaly.reasons
    assert anomaly.score > 1
    assert anomaly.sample <= anomaly.peak < anomaly.end
    assert anomaly.sample == pytest.approx(AT, abs=0.6 * PERIOD)
    assert anomaly.end == pytest.approx(AT + length, abs=0.6 * PERIOD)


def test_the_peak_of_a_spike_is_the_spike(model):
    (anomaly,) = events(model, with_fault(1, lambda part: part + 5))
    assert anomaly.peak == AT


def test_a_worse_fault_scores_higher(model):
    faults = [with_fault(100, lambda part, size=size: rough(part, size)) for size in (0.2, 1, 5)]
    scores = [events(model, samples)[0].score for samples in faults]
    assert scores == sorted(set(scores))


def test_a_never_seen_pattern_is_also_a_rare_term(model):
    (anomaly,) = events(model, with_fault(300, lambda part: 3 * wave(300, period=34)))
    assert "rare_term" in anomaly.reasons


def test_a_lasting_fault_is_reported_promptly_and_then_ever_more_seldom(model):
    samples = with_fault(30_000, rough, count=AT + 30_000)
    early = Monitor(model).update(samples[: AT + 14 * PERIOD])
    assert any(event.type == "anomaly" for event in early)
    parts = events(model, samples)
    assert len(parts) == 4
    assert [part.sample for part in parts[1:]] == [part.end for part in parts[:-1]]
    assert parts[-1].end > len(samples) - PERIOD


def test_slight_slow_drift_is_allowed_for_across_a_restart_and_more_is_not(model):
    def drifting(count, low, high):
        return wave(count, seed=4) * np.linspace(low, high, count)

    def alarms(monitor, samples):
        return sum(event.type == "anomaly" for event in monitor.update(samples) + monitor.flush())

    monitor, restarted = Monitor(model), Monitor(model)
    assert alarms(monitor, drifting(30_000, 1, 1.14)) == 0
    restarted.restore(monitor.checkpoint())
    assert alarms(restarted, drifting(2000, 1.14, 1.14)) == 0
    assert alarms(Monitor(model), drifting(2000, 1.14, 1.14)) > 0
    assert alarms(monitor, drifting(30_000, 1.14, 1.4)) > 0


def test_a_brief_fault_is_reported_within_four_windows_of_its_end(model):
    samples = with_fault(50, rough)[: AT + 50 + 4 * PERIOD]
    assert any(event.type == "anomaly" for event in Monitor(model).update(samples))


def test_a_flush_reports_a_fault_at_the_very_end_and_the_stream_goes_on(model):
    samples = with_fault(40, rough)
    samples[5000] += 5
    monitor = Monitor(model)
    first = monitor.update(samples[: AT + 40]) + monitor.flush()
    rest = monitor.update(samples[AT + 40 :]) + monitor.flush()
    assert [AT <= e.peak < AT + 40 for e in first if e.type == "anomaly"] == [True]
    assert [e.peak for e in rest if e.type == "anomaly"][-1] == 5000


@pytest.mark.parametrize(
    "make",
    [
        lambda count: wave(count),
        lambda count: wave(count, period=37.3, noise=0.2),
        lambda count: wave(count, period=64, noise=0),
        lambda count: np.round(8 * wave(count, period=150)),
        lambda count: np.sign(wave(count, noise=0) + 0.1),
        lambda count: np.random.default_rng(0).normal(size=count),
    ],
)
def test_a_clean_stationary_signal_raises_no_alarm(make):
    samples = make(60_000)
    assert events(train(samples[:6000]), samples[6000:]) == []


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-1e6, 0), (1000, 1e6)])
def test_units_do_not_matter(model, gain, offset):
    samples = with_fault(200, rough)
    (expected,) = events(model, samples)
    (anomaly,) = events(train(gain * wave(6000) + offset), gain * samples + offset)
    assert (anomaly.sample, anomaly.end) == (expected.sample, expected.end)
    assert anomaly.score == pytest.approx(expected.score, rel=0.02)


def test_the_knob_sets_the_rate_of_false_alarms():
    """At 100 Hz the test is half an hour long."""
    normal, later = np.split(wave(240_000, noise=0.2), [60_000])
    rates = [
        2 * len(events(train(normal, rate_hz=100, false_alarms_per_hour=rate), later))
        for rate in (0.1, 30, 200)
    ]
    assert rates[0] == 0
    assert 30 / 4 < rates[1] < 30 * 1.5
    assert 200 / 2 < rates[2] < 200 * 1.5


def test_a_fault_in_any_channel_is_found_even_one_that_never_moved():
    def frames(seed):
        return np.c_[wave(5000, seed), 1e-4 * wave(5000, seed + 1, period=50), np.full(5000, 7.0)]

    model = train(frames(0))
    faulty = frames(2)
    faulty[2000:2100, 1] *= -1
    faulty[4000:4100, 2] = 70
    assert [round(event.peak / 1000) for event in events(model, faulty)] == [2, 4]


def test_a_channel_that_never_moved_is_not_stuck():
    frames = np.c_[np.ones(20_000), wave(20_000)]
    assert events(train(frames[:2000]), frames) == []


def test_a_gap_is_no_anomaly_and_hides_none_elsewhere(model):
    samples = with_fault(100, rough)
    samples[:7] = samples[1000:1234] = samples[2000] = samples[2700:2750] = np.nan
    assert [round(event.peak, -3) for event in events(model, samples)] == [3000]


def test_an_enormous_spike_is_forgotten_within_a_few_windows(model):
    samples = with_fault(100, rough)
    samples[2000] = 1e14
    spike, fault = events(model, samples)
    assert np.isfinite(spike.score)
    assert spike.end < 2000 + PERIOD
    assert fault == events(model, with_fault(100, rough))[0]


def test_the_trace_is_the_plain_join_at_the_window_that_was_asked_for():
    model = train(wave(3000), window=45, scales=False)
    dictionary = Dictionary.from_bytes(sections_of(model)["DICT"])
    samples = with_fault(100, rough, count=3500)
    expected = join(samples, dictionary.elements, 45)
    np.testing.assert_allclose(Monitor(model).trace(samples).score, expected, atol=0.01)


def test_segments_tile_the_stream_with_the_trained_terms(model):
    segments = events(model, wave(5000, seed=3), "segment")
    assert [s.sample for s in segments[1:]] == [s.end for s in segments[:-1]]
    assert len(segments) > 30
    assert sum(segment.new for segment in segments) <= 2


@pytest.mark.parametrize(
    "samples",
    [
        np.random.default_rng(0).normal(size=8000),
        np.zeros(8000),
        np.sin(np.arange(8000) ** 2 / 9000) * np.arange(8000),
    ],
    ids=["noise", "flat", "ever-new"],
)
def test_no_sample_exceeds_the_stated_work(model, samples):
    monitor = Monitor(model)
    monitor.update(samples)
    assert 0 < monitor.peak_work <= monitor.max_work == model.max_work


@pytest.mark.parametrize("budget", [2048, 8192, 30_000])
def test_the_dictionaries_together_keep_to_the_budget(budget):
    model = train(wave(8000), budget_bytes=budget)
    assert budget / 2 < dictionary_bytes(model) == facts_of(model)["dictionary_bytes"] <= budget
    assert len(events(model, with_fault(100, lambda part: -part))) == 1


def test_space_saving_and_max_error_stop_the_main_dictionary():
    saving = train(wave(8000), space_saving=0.95)
    assert sum(map(len, Dictionary.from_bytes(sections_of(saving)["DICT"]).elements)) <= 400
    assert dictionary_bytes(saving) <= 2 * len(sections_of(saving)["DICT"])
    assert facts_of(train(wave(6000), max_error=0.6))["max_error"] <= 0.6


@pytest.mark.parametrize(
    "normal", [wave(600), [wave(250, seed) for seed in range(30)]], ids=["short", "fragments"]
)
def test_little_or_broken_data_still_gives_a_working_model(normal):
    model = train(normal)
    assert facts_of(model)["window"] == pytest.approx(PERIOD, abs=3)
    assert len(events(model, with_fault(100, lambda part: -part))) == 1


def test_leaving_out_a_fault_in_the_training_data_lets_it_be_found_later():
    def flipped(part):
        return wave(100, period=34)

    model = train(with_fault(100, flipped), leave_out_rare=True)
    assert [event.score > 3 for event in events(model, with_fault(100, flipped))] == [True]


@pytest.mark.parametrize(
    ("normal", "options", "message"),
    [
        (wave(60), {}, "at least 100"),
        (wave(1000), {"window": 400}, "too short for a window"),
        (wave(1000), {"window": 2}, "window"),
        (wave(1000), {"budget_bytes": 100}, "bytes"),
    ],
)
def test_what_cannot_be_trained_is_refused_by_name(normal, options, message):
    with pytest.raises(InputError, match=message):
        train(normal, **options)


def test_spans_hold_the_ventricular_beats_of_record_119_and_not_their_neighbours(data_dir):
    path = data_dir / "mitdb" / "119.hea"
    model = train(
        read_recording(path, columns=[0], stop=108_000), profile="generic", normal_labels="atr"
    )
    samples = read_recording(path, columns=[0], stop=324_000).samples
    flagged = np.zeros(len(samples) + 1000, bool)
    for anomaly in events(model, samples):
        flagged[anomaly.sample : anomaly.end] = True
    beats, symbols = map(np.array, read_annotations(path, "atr"))
    later = (beats > 108_000) & (beats < len(samples))
    assert flagged[beats[later & (symbols == "V")]].mean() >= 0.9
    assert flagged[beats[later & (symbols == "N")]].mean() <= 0.1
