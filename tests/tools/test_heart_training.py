"""A wearer's own ecg or ppg model."""

import struct

import numpy as np
import pytest
import wfdb
from heart_rig import RATE_HZ, watch

from edgelex import Monitor
from edgelex.errors import InputError
from edgelex.model import sections_of
from edgelex_tools import read_recording, train
from edgelex_tools.readers import read_annotations
from edgelex_tools.training.corrections import likeliest_correction
from reference.heart_signals import beats, ectopic, render


def train_on(script, profile="ecg", **options):
    return train(render(script, seed=9)[0], profile=profile, rate_hz=RATE_HZ, **options)


@pytest.fixture(scope="module")
def model():
    return train_on(beats(150))


def test_one_lead_fits_in_16_kib(model):
    assert model.ram_bytes <= 16 * 1024


@pytest.mark.parametrize("gain", [1, -1, -300])
def test_it_knows_the_wearer_from_the_first_beat_either_way_up(model, gain):
    watched = watch(gain * render(beats(1) + ectopic() * 20)[0], model=model)
    assert watched.labels == ["normal"] + ["abnormal", "normal"] * 20
    assert not watched.of("beat")[0].new


def test_a_mirrored_ventricular_beat_at_the_start_does_not_turn_the_lead_for_good(model):
    samples, times = render(beats(60))
    first = slice(0, round((times[0] + 0.45) * RATE_HZ))
    samples[first] *= -1
    watched = watch(samples, model=model)
    assert not watched.of("anomaly")
    assert watched.monitor.terms()[0].waveform.max() > 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_the_trace_scores_the_odd_beat_highest(model, sign):
    samples, times = render(beats(30) + ectopic() + beats(10))
    scores = Monitor(model).trace(sign * samples).score
    settled = 10 * RATE_HZ
    assert (settled + np.nanargmax(scores[settled:])) / RATE_HZ == pytest.approx(times[30], abs=0.6)


@pytest.mark.parametrize("labelled", [False, True])
def test_only_a_labelled_dictionary_speaks_for_the_beats_that_it_holds(data_dir, labelled):
    path = data_dir / "mitdb" / "119.hea"
    model = train(read_recording(path, stop="2min"), normal_labels="atr" if labelled else None)
    (threshold,) = struct.unpack_from("<f", sections_of(model)["HART"], 16)
    samples = read_recording(path, stop="6min").samples
    plain, trained = (
        np.median([beat.score for beat in watch(samples, rate_hz=360, model=one).of("beat")[-99:]])
        for one in (None, model)
    )
    assert (trained * threshold < 0.9 * plain) == labelled


def test_ectopic_beats_in_unlabelled_training_data_are_still_flagged():
    notes = []
    model = train_on((beats(2) + ectopic()) * 40, notify=notes.append)
    assert any("look abnormal" in note for note in notes)
    assert watch(render(beats(5) + ectopic() + beats(5))[0], model=model).labels[5] == "abnormal"


def test_fewer_false_alarms_mean_a_higher_threshold():
    def threshold(per_hour):
        section = sections_of(train_on(beats(40), false_alarms_per_hour=per_hour))["HART"]
        return struct.unpack_from("<f", section, 16)[0]

    assert threshold(20) < threshold(3) < threshold(1) < threshold(0.001) == pytest.approx(1.4)


def test_a_checkpoint_keeps_the_terms_and_their_numbers():
    first = watch(render(beats(30) + ectopic() * 5)[0]).monitor
    second = Monitor(first.model, first_term=first.next_term)
    second.restore(first.checkpoint())
    events = second.update(render(beats(2) + ectopic() + beats(3))[0])
    (odd,) = (event for event in events if event.type == "beat" and event.label == "abnormal")
    assert not odd.new
    assert odd.term in [term.number for term in first.terms() if not term.normal]


def test_a_pulse_model_serves_an_inverted_sensor():
    script = beats(60, shape="pulse")
    model = train(-render(script, seed=9)[0], profile="ppg", rate_hz=RATE_HZ)
    samples, _ = render(script + beats(1, shape="odd pulse") + script)
    assert len(watch(samples, model=model).of("anomaly")) == 1


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.random.default_rng(0).normal(size=9000), {}, "clear beats"),
        (render(beats(40))[0], {"window": "3s"}, "--window"),
        (np.tile(render(beats(40))[0], (3, 1)).T, {}, "one or two channels"),
    ],
)
def test_unfit_training_data_is_refused_by_name(samples, options, cause):
    with pytest.raises(InputError, match=cause):
        train(samples, profile="ecg", rate_hz=RATE_HZ, **options)


@pytest.mark.parametrize("record", ["119", "208"])
def test_anomalies_cover_the_ventricular_beats_of_a_real_record_and_spare_the_rest(
    data_dir, record
):
    path = data_dir / "mitdb" / f"{record}.hea"
    model = train(read_recording(path, stop="5min"), normal_labels="atr")
    flagged = np.zeros(650_000, bool)
    for anomaly in watch(read_recording(path, start="5min").samples, rate_hz=360, model=model).of(
        "anomaly"
    ):
        flagged[108_000 + anomaly.sample : 108_000 + anomaly.end] = True
    marks, symbols = read_annotations(path, "atr")
    late, symbols = marks >= 108_000, np.array(symbols)
    assert flagged[marks[late & (symbols == "V")]].mean() > 0.98
    assert flagged[marks[late & (symbols == "N")]].mean() < 0.01


def labelled_record(folder, script, symbols):
    samples, times = render(script, seed=9)
    wfdb.wrsamp("r", RATE_HZ, ["mV"], ["II"], samples[:, None], fmt=["16"], write_dir=str(folder))
    marks = np.rint(times * RATE_HZ).astype(int)
    wfdb.wrann("r", "atr", marks, [symbols[shape] for _, shape in script], write_dir=str(folder))
    return read_recording(folder / "r.hea")


@pytest.mark.parametrize(
    ("shape", "symbol", "label"), [("no P", "V", "abnormal"), ("upright V", "a", "early")]
)
def test_labels_put_right_a_shape_that_looks_like_the_other_kind(tmp_path, shape, symbol, label):
    script = beats(8) + (beats(4) + ectopic(shape)) * 25
    record = labelled_record(tmp_path, script, {"N": "N", shape: symbol})
    model = train(record, profile="ecg", normal_labels="atr")
    samples, _ = render(script)
    assert watch(samples).labels.count(label) == 0
    expected = [label if kind == shape else "normal" for _, kind in script]
    assert watch(samples, model=model).labels == expected
    first = watch(samples[:5000], model=model).monitor
    second = Monitor(model, first_term=first.next_term)
    second.restore(first.checkpoint())
    events = second.update(samples) + second.flush()
    assert [event.label for event in events if event.type == "beat"].count(label) == 25


def test_a_correction_is_the_likeliest_one():
    rng = np.random.default_rng(0)
    evidence = rng.normal(0, 2, 5000)
    ventricular = rng.random(5000) < 1 / (1 + np.exp(-(evidence - 3)))
    assert likeliest_correction(evidence, ventricular) == pytest.approx(-3, abs=0.25)
    assert likeliest_correction(np.full(20, -9.0), np.zeros(20)) == 0
