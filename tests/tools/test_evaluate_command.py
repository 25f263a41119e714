"""`edgelex evaluate` finds each recording's reference, and sums up each kind apart."""

import json

import numpy as np
import pytest
import wfdb

from edgelex_tools.cli import main
from edgelex_tools.readers import read_annotations
from edgelex_tools.series.simulation import simulate_ecg

RATE_HZ = 250


@pytest.fixture(scope="module")
def ecg():
    return simulate_ecg(60, RATE_HZ)


@pytest.fixture
def evaluate(tmp_path, capsys):
    def run(*arguments, status=0):
        common = ["--cache", tmp_path / "cache", "--workers", 1]
        assert main(["evaluate", *map(str, [*arguments, *common])]) == status
        return capsys.readouterr()

    return run


def write_record(folder, name, ecg):
    signals = np.stack([-ecg.samples / 2, ecg.samples], axis=1)
    wfdb.wrsamp(
        name, RATE_HZ, ["mV"] * 2, ["V1", "MLII"], signals, fmt=["16"] * 2, write_dir=str(folder)
    )
    wfdb.wrann(name, "atr", ecg.beats, ["N"] * len(ecg.beats), write_dir=str(folder))
    return folder / f"{name}.hea"


def faulty_wave():
    wave = np.sin(np.arange(9000) * 2 * np.pi / 50) + np.random.default_rng(0).normal(0, 0.02, 9000)
    wave[7000:7050] = np.abs(wave[7000:7050])
    return wave


@pytest.mark.parametrize(("leads", "read"), [(1, "MLII (mV), 250"), (2, "MLII (mV), V1 (mV), 250")])
def test_annotated_beats_are_scored_and_written(tmp_path, evaluate, ecg, leads, read):
    records = [write_record(tmp_path, name, ecg) for name in ("a", "b")]
    options = ["--learning", "10s", "--leads", leads, "--annotations", tmp_path, "--json"]
    output = evaluate(*records, *options)
    scores = json.loads(output.out)["beats"]
    assert read in output.err
    assert [score["record"] for score in scores["records"]] == ["a", "b"]
    assert scores["total"]["found"] == pytest.approx(2 * np.sum(ecg.beats >= 2500), abs=2)
    written, _ = read_annotations(records[0], "edgelex")
    assert np.abs(written[:, None] - ecg.beats).min(axis=1).max() < 0.15 * RATE_HZ


def test_a_rerun_prints_the_same_until_the_labels_change(tmp_path, evaluate, ecg):
    command = [write_record(tmp_path, "a", ecg), "--learning", "10s"]
    first, again = evaluate(*command), evaluate(*command)
    assert again.out == first.out
    assert first.out.splitlines()[-1].startswith("total")
    assert "skipped" in again.err
    wfdb.wrann("a", "atr", ecg.beats[:30], ["N"] * 30, write_dir=str(tmp_path))
    assert evaluate(*command).out != first.out


@pytest.mark.parametrize(
    ("name", "spell", "options"),
    [("label", int, []), ("Is_Anomaly", bool, []), ("fault", int, ["--labels", "fault"])],
)
def test_a_column_of_labels_is_split_from_the_signal(tmp_path, evaluate, name, spell, options):
    rows = (f"{spell(7000 <= i < 7050)};{value:.4f}\n" for i, value in enumerate(faulty_wave()))
    (tmp_path / "pump.csv").write_text(f"{name};flow\n{''.join(rows)}", encoding="utf-16")
    total = json.loads(evaluate(tmp_path / "pump.csv", "--json", *options).out)["labelled"]["total"]
    assert (total["faults"], total["found"], total["abnormal_samples"]) == (1, 1, 50)


def test_each_kind_has_its_table_and_a_failure_stops_none(tmp_path, evaluate, ecg):
    np.savetxt(tmp_path / "001_UCR_Anomaly_wave_4000_7000_7050.txt", faulty_wave())
    np.save(tmp_path / "plain.npy", faulty_wave())
    since_s = (np.arange(len(ecg.samples))[:, None] - ecg.beats) / RATE_HZ
    pulse = np.exp(-(((since_s - 0.35) / 0.1) ** 2)).sum(axis=1)
    table = np.stack([np.arange(len(pulse)) / RATE_HZ, pulse, ecg.samples], axis=1)
    np.savetxt(tmp_path / "bed.csv", table, "%.4f", ",", header="time,PLETH,II")
    scores = json.loads(evaluate(tmp_path, "--json", status=1).out)
    assert scores["ucr"]["total"] == {"files": 1, "hits": 1, "accuracy": 1.0}
    assert scores["pulse"]["total"]["sensitivity"] > 90
    assert [failure["record"] for failure in scores["failed"]] == ["plain"]
    assert evaluate(tmp_path, status=1).out.count("\ntotal") == 2


def test_a_recording_with_no_reference_is_bad_input(tmp_path, evaluate):
    np.save(tmp_path / "plain.npy", faulty_wave())
    (line,) = evaluate(tmp_path / "plain.npy", status=2).err.splitlines()
    assert "has no reference" in line


def test_alarms_are_scored_against_the_labels(tmp_path, evaluate):
    ecg = simulate_ecg(150, RATE_HZ, faults={30: "asystole", 80: "ventricular run"})
    record = write_record(tmp_path, "a", ecg)
    # The labels know the asystole, call the run normal, and claim a fibrillation that is not there.
    marks = np.r_[ecg.beats, 100 * RATE_HZ + 1]
    order = np.argsort(marks)
    symbols, notes = (np.array([a] * len(ecg.beats) + [b])[order] for a, b in ("N+", ("", "(AFIB")))
    wfdb.wrann(
        "a", "atr", marks[order], list(symbols), aux_note=list(notes), write_dir=str(tmp_path)
    )
    total = json.loads(evaluate(record, "--learning", "10s", "--json").out)["alarms"]["total"]
    found = total["conditions"]
    assert found["asystole"] == {"alarms": 1, "false": 0, "episodes": 1, "delays_s": [0]}
    assert found["ventricular_tachycardia"] == {
        "alarms": 1,
        "false": 1,
        "episodes": 0,
        "delays_s": [],
    }
    assert found["atrial_fibrillation"] == {"alarms": 0, "false": 0, "episodes": 1, "delays_s": []}
    assert total["hours"] == pytest.approx(150 / 3600)
    assert "Asystole" in evaluate(record, "--learning", "10s").out
