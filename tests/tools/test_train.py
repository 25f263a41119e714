import json

import numpy as np
import pytest

from edgelex import Dictionary, InputError, Model, Monitor
from edgelex.model import sections_of
from edgelex_tools import read_recording, train
from edgelex_tools.devices.targets import DeviceLimits
from edgelex_tools.readers import Recording, read_annotations
from edgelex_tools.series.simulation import simulate_ecg
from edgelex_tools.training.fitting import train_to_fit


def wave(count, level=0.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.02, count)
    return level + np.abs(np.sin(np.arange(count) / 16)) + noise


def elements_of(model):
    return Dictionary.from_bytes(sections_of(model)["DICT"]).elements


def test_no_element_crosses_a_gap_or_the_end_of_a_recording():
    gapped = np.r_[wave(900, 0), np.nan, wave(900, 10, 1)]
    model = train([gapped, wave(900, 20, 2)], window=40, max_error=0.1, scales=False)
    elements = elements_of(model)
    assert {round(element.mean(), -1) for element in elements} == {0, 10, 20}
    assert max(np.ptp(element) for element in elements) < 2


def test_the_same_input_gives_the_same_model():
    assert train(wave(3000)) == train(wave(3000).tolist())


def test_the_traces_score_is_the_join_against_the_models_dictionary():
    from edgelex import DictionaryScorer

    model, later = train(wave(3000), window=50), wave(1000, seed=7)
    expected = DictionaryScorer(Dictionary(elements_of(model), 50)).update(later)
    np.testing.assert_allclose(Monitor(model).trace(later).score, expected, atol=0.01)


def test_recordings_at_different_rates_make_one_model():
    recordings = [Recording(simulate_ecg(30, hz).samples, hz, ("ECG",)) for hz in (360.0, 250.0)]
    notes = []
    model = train(recordings, notify=notes.append)
    assert (model.profile, model.rate_hz) == ("ecg", 360)
    assert any("Found 7" in note for note in notes)  # About 37 beats in each.


@pytest.mark.parametrize("record", ["119", "106", "208"])
def test_a_patients_model_flags_ventricular_beats_and_spares_normal_ones(data_dir, record):
    path = data_dir / f"mitdb/{record}.hea"
    model = train(read_recording(path, stop="5min"), normal_labels="atr")
    rest = read_recording(path, start="5min")
    monitor = Monitor(model, first_sample=rest.first_sample)
    flagged = np.zeros(650_000, bool)
    for event in monitor.update(rest) + monitor.flush():
        if event.type == "anomaly":
            flagged[event.sample : event.end] = True
    samples, symbols = map(np.asarray, read_annotations(path, "atr"))
    later = samples >= rest.first_sample
    assert flagged[samples[later & (symbols == "V")]].mean() >= 0.9
    assert flagged[samples[later & (symbols == "N")]].mean() <= 0.1


@pytest.mark.parametrize(
    "limit", [{"ram_bytes": 24_000}, {"flash_bytes": 9000}, {"max_work": 6000}], ids=str
)
def test_a_model_is_shrunk_until_it_fits_the_device(limit):
    roomy = {"ram_bytes": 10**9, "flash_bytes": 10**9, "max_work": None, "rate_hz": None}
    limits = DeviceLimits(**roomy | limit, channels=1, features=("generic",))
    recording = Recording(wave(20_000))
    ((name, most),) = limit.items()
    assert getattr(train(recording), name) > most
    assert most / 3 < getattr(train_to_fit([recording], limits, print), name) <= most


def test_a_device_too_small_for_any_model_is_told_so():
    limits = DeviceLimits(2000, 10**6, None, None, 1, ("generic",))
    with pytest.raises(InputError, match=r"smallest model needs .* RAM, and the device has 2,000"):
        train_to_fit([Recording(wave(3000))], limits, print)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([], {}, "nothing to train on"),
        ([np.nan] * 900, {}, "no valid samples"),
        (1e9 + wave(3000), {}, "Subtract its offset"),
        (np.ones((50, 17)), {}, "17 channels"),
        ([wave(900), np.c_[wave(900), wave(900)]], {}, "different numbers of channels"),
        ([Recording(wave(900), units=(unit,)) for unit in "VA"], {}, "in V and A"),
        (wave(3000), {"profile": "eeg"}, "Choose one of"),
        (wave(3000), {"profile": "ecg"}, "--rate"),
        (wave(3000), {"profile": "ecg", "rate_hz": 5}, "25 to 2,000 Hz"),
        (wave(3000), {"max_error": 1, "space_saving": 0.5}, "only one of"),
        (wave(3000), {"normal_labels": "atr"}, "beside a recording's file"),
    ],
    ids=range(11),
)
def test_what_cannot_be_trained_on_is_named(data, options, words):
    with pytest.raises(InputError, match=words):
        train(data, **options)


GOOD = "\n".join(f"{value:.3f}" for value in wave(2000))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("", []),
        ("1\n2\n3\n", []),
        ("5\n" * 2000, ["--profile", "ecg", "--rate", "250"]),
        ("a\nb\nc\n", []),
        (GOOD, ["--window", "0"]),
        (GOOD, ["--window", "5000"]),
        (GOOD, ["--window", "1s"]),
        (GOOD, ["--space-saving", "1.5"]),
        (GOOD, ["--budget", "3"]),
        (GOOD, ["--budget", "lots"]),
        (GOOD, ["--false-alarms", "nan"]),
        (GOOD, ["--rate", "-1"]),
        (GOOD, ["--from", "9000"]),
        (GOOD, ["-o", "in.txt"]),
        (GOOD, ["-o", "nowhere/m.elx"]),
    ],
    ids=range(15),
)
def test_bad_input_gets_one_line_and_exit_2_and_harms_nothing(tmp_path, edgelex, text, options):
    (tmp_path / "in.txt").write_text(text)
    (tmp_path / "m.elx").write_text("old")
    result = edgelex("train", "in.txt", "-o", "m.elx", *options, status=2, cwd=tmp_path)
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert result.stderr.startswith("edgelex: ")
    assert (tmp_path / "m.elx").read_text() == "old" and (tmp_path / "in.txt").read_text() == text


def test_the_command_writes_what_inspect_reads(tmp_path, edgelex):
    (tmp_path / "in.txt").write_text(GOOD)
    options = ["--rate", "100", "--window", "0.5s", "--budget", "8KiB", "--json"]
    trained = json.loads(edgelex("train", "in.txt", "-o", "m.elx", *options, cwd=tmp_path).stdout)
    assert trained == json.loads(edgelex("inspect", tmp_path / "m.elx", "--json").stdout)
    model = Model.load(tmp_path / "m.elx")
    assert (trained["id"], trained["window"], trained["rate_hz"]) == (model.id, 50, 100)
    assert trained["flash_bytes"] == (tmp_path / "m.elx").stat().st_size
    assert trained["sections"]["DICT"] <= 8192
    assert f"{model.max_work:,} steps" in edgelex("inspect", tmp_path / "m.elx").stdout
