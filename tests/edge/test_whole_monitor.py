import json

import numpy as np
import pytest

from edgelex import InputError, Monitor
from edgelex_tools import train
from edgelex_tools.series.simulation import simulate_ecg

RATE = 360
STREAM = simulate_ecg(60, faults={20: "ventricular beat", 35: "lead off", 48: "flat line"}, seed=3)


@pytest.fixture(scope="module", params=["ecg", "generic"])
def model(request):
    return train(simulate_ecg(60).samples, rate_hz=RATE, profile=request.param)


def watch(monitor, samples):
    return monitor.update(samples) + monitor.flush()


def signals(events):
    return [(event.state, event.sample) for event in events if event.type == "signal"]


def test_any_split_gives_the_same_events(model):
    whole = watch(Monitor(model), STREAM.samples)
    assert {"anomaly", "signal"} < {event.type for event in whole}
    cuts = np.sort(np.random.default_rng(0).integers(0, len(STREAM.samples), 300))
    for pieces in (np.split(STREAM.samples, cuts), STREAM.samples.tolist()):
        monitor = Monitor(model)
        assert [e for piece in pieces for e in monitor.update(piece)] + monitor.flush() == whole


def test_events_are_strict_json_on_the_sources_axis(model):
    plain = watch(Monitor(model), STREAM.samples)
    moved = watch(Monitor(model, first_sample=2**40, first_term=100), STREAM.samples)
    for before, after in zip(plain, moved, strict=True):
        assert after.sample == before.sample + 2**40
        assert after.time == after.sample / RATE
        if getattr(before, "term", None) is not None:
            assert after.term == before.term + 100
        assert json.loads(json.dumps(after.to_dict(), allow_nan=False))["type"] == before.type


def test_a_flat_line_is_reported_within_four_seconds(model):
    monitor = Monitor(model)
    monitor.update(STREAM.samples[: 48 * RATE])
    states = dict(signals(monitor.update(STREAM.samples[48 * RATE : 52 * RATE])))
    assert states["flat"] == 48 * RATE


def test_a_loose_contact_is_one_gap_and_not_hundreds(model):
    samples = simulate_ecg(20, seed=4).samples
    samples[3000:4000:7] = np.nan
    assert signals(watch(Monitor(model), samples)) == [("gap", 3000), ("ok", 3995)]


def test_skipping_equals_missing_samples_but_for_its_name(model):
    monitor = Monitor(model)
    events = monitor.update(STREAM.samples[: 35 * RATE]) + monitor.skip(5 * RATE, "lead_off")
    events += watch(monitor, STREAM.samples[40 * RATE :])
    expected = watch(Monitor(model), STREAM.samples)
    assert ("lead_off", 35 * RATE) in signals(events)
    named = ("signal", "alarm")
    assert [e for e in events if e.type not in named] == [
        e for e in expected if e.type not in named
    ]


def test_no_window_spans_a_disconnection(model):
    monitor = Monitor(model)
    assert np.isfinite(monitor.trace(STREAM.samples[:3000]).score[-1])
    assert signals(monitor.skip(0, "disconnected")) == [("disconnected", 3000)]
    assert np.isnan(monitor.trace(STREAM.samples[5000:5020]).score[2:]).all()


@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_another_rate_is_converted(model, rate_hz):
    other = simulate_ecg(40, rate_hz, faults={20: "ventricular beat"}, seed=3)
    anomalies = [
        e for e in watch(Monitor(model, rate_hz=rate_hz), other.samples) if e.type == "anomaly"
    ]
    worst, (fault,) = max(anomalies, key=lambda event: event.score), other.faults
    assert fault.start < worst.peak < fault.end


def test_no_sample_exceeds_the_printed_bound_and_memory_stays(model):
    rng = np.random.default_rng(1)
    new_shapes = np.convolve(rng.normal(size=40_000), np.hanning(25), "same") ** 3
    monitor = Monitor(model)
    for samples in (STREAM.samples, rng.normal(size=40_000), np.ones(9000), new_shapes):
        monitor.update(samples)
    assert model.max_work / 3 < monitor.peak_work <= model.max_work == monitor.max_work
    assert monitor.memory_bytes == model.ram_bytes


def test_a_restart_keeps_the_terms_and_never_reuses_a_number(model):
    old = Monitor(model)
    old.update(STREAM.samples[: 30 * RATE])
    new = Monitor(model, first_term=1000)
    new.restore(old.checkpoint())
    kept = [(term.number, term.count) for term in old.terms()]
    assert [(term.number, term.count) for term in new.terms()] == kept
    odd = simulate_ecg(40, faults={10: "ventricular run"}, seed=5).samples
    odd[20 * RATE :] = np.abs(odd[20 * RATE :]) ** 0.3
    born = [event.term for event in watch(new, odd) if getattr(event, "new", False)]
    assert born and min(born) >= 1000


def test_a_damaged_checkpoint_is_refused_and_leaves_a_working_monitor(model):
    monitor = Monitor(model)
    damaged = bytearray(monitor.checkpoint())
    damaged[60] ^= 1
    with pytest.raises(InputError, match="checksum"):
        monitor.restore(damaged)
    assert watch(monitor, STREAM.samples) == watch(Monitor(model), STREAM.samples)
