"""EC57 scoring, and the monitor's figures on public recordings."""

from dataclasses import replace

import numpy as np
import pytest
from heart_rig import watch

from edgelex.errors import InputError
from edgelex.events import BeatEvent, SignalEvent
from edgelex_tools import read_recording
from edgelex_tools.evaluation.beats import (
    BeatScore,
    choose_leads,
    format_table,
    match_beats,
    score_beats,
    score_pulse,
    score_record,
    summarize,
    write_annotations,
)
from edgelex_tools.readers import Recording, read_annotations
from reference.heart_signals import beats, render


def beat(sample, label="normal", term=0):
    return BeatEvent(sample, sample / 100, term, False, label, 0.0)


def test_the_closest_pairs_are_matched_once():
    assert match_beats([100, 120, 300, 500], [115, 316, 485, 490], 15).tolist() == [-1, 0, -1, 3]


def test_matching_agrees_with_wfdb():
    processing = pytest.importorskip("wfdb.processing")
    rng = np.random.default_rng(0)
    marks = np.cumsum(rng.integers(150, 400, 500))
    found = np.unique(
        np.r_[marks[::2] + rng.integers(-80, 80, 250), rng.integers(0, marks[-1], 50)]
    )
    expected = processing.compare_annotations(marks, found, 55).tp
    assert np.sum(match_beats(marks, found, 54) >= 0) == expected


def test_every_cell_of_the_table_is_counted_as_ec57_does():
    rows = [
        (50, "V", None),  # Before the span.
        (200, "N", beat(215)),
        (300, "N", beat(316)),  # Too far: one missed, one extra.
        (400, "V", beat(400, "abnormal", 1)),
        (500, "E", beat(500)),
        (600, "V", None),
        (700, "A", beat(700, "abnormal", 1)),
        (800, "F", beat(800, "abnormal", 1)),  # Neither right nor wrong.
        (900, "~", beat(900, "abnormal", 2)),  # Not a beat.
        (1000, "[", None),
        (1050, "!", beat(1050, "abnormal", 2)),
        (1100, "]", None),
        (1200, "L", beat(1200)),
    ]
    marks, symbols, found = zip(*rows, strict=True)
    events = [*filter(None, found), SignalEvent(550, 5.5, "noisy"), SignalEvent(650, 6.5, "ok")]
    assert score_beats("r", events, (marks, symbols), 100, (100, 2000)) == BeatScore(
        "r",
        found=6,
        missed=2,
        extra=2,
        ventricular_found=1,
        ventricular_missed=2,
        ventricular_extra=2,
        pure=3,
        missed_while_bad=1,
        terms=3,
    )


def test_totals_are_gross_and_keep_paced_records_apart():
    scores = [
        BeatScore("a", 90, 10, terms=3),
        BeatScore("b", 900, terms=4),
        BeatScore("p", 1, 1, paced=True),
    ]
    summary = summarize(scores)
    assert (summary["total"]["sensitivity"], summary["total"]["terms"]) == (99, 3.5)
    assert summary["paced"]["sensitivity"] == 50
    assert summary["total"]["ventricular_sensitivity"] is None
    names = [line.split()[0] for line in format_table(scores).splitlines()]
    assert names == ["record", "a", "b", "total", "p", "paced"]
    assert BeatScore.from_dict(scores[0].to_dict()) == scores[0]


def test_lead_two_comes_first():
    assert choose_leads(["V5", "MLII"], 2) == [1, 0]
    assert choose_leads(["V5", "V2"]) == [0]


@pytest.mark.parametrize("labels", [[], ["normal", "early", "abnormal", "unknown"]])
def test_wfdb_reads_the_written_beats(tmp_path, labels):
    wfdb = pytest.importorskip("wfdb")
    write_annotations(
        tmp_path / "r.elx", [beat(5000 * i + 7, label) for i, label in enumerate(labels)], 100
    )
    written = wfdb.rdann(str(tmp_path / "r"), "elx")
    assert written.sample.tolist() == [7, 5007, 10007, 15007][: len(labels)]
    assert written.symbol == list("NSVQ")[: len(labels)]


def test_a_record_too_short_or_without_a_rate_is_refused():
    recording = Recording(render(beats(10))[0], 250)
    with pytest.raises(InputError, match="first 300 s"):
        score_record(recording, ([], []))
    with pytest.raises(InputError, match="--rate"):
        score_record(replace(recording, rate_hz=None), ([], []))


def test_pulses_are_scored_after_a_delay_longer_than_a_beat():
    intervals = np.random.default_rng(0).uniform(0.45, 0.6, 100)
    ecg, _ = render([(interval, "N") for interval in intervals])
    pulse, _ = render([(interval, "pulse") for interval in intervals])
    score = score_pulse(Recording(np.roll(pulse, 160), 250), Recording(ecg, 250))
    assert score.delay_s == pytest.approx(0.64, abs=0.04)
    assert score.found >= 97


def test_mit_bih_keeps_its_figures(data_dir):
    paths = sorted((data_dir / "mitdb").glob("*.hea"))
    scores = [score_record(read_recording(path), read_annotations(path, "atr")) for path in paths]
    total = summarize(scores)["total"]
    assert min(total["sensitivity"], total["positive_predictivity"]) >= 99.7
    assert total["ventricular_sensitivity"] >= 97
    assert total["ventricular_positive_predictivity"] >= 96
    assert total["purity"] >= 98.5
    assert total["terms"] <= 25


def test_the_flutter_of_207_raises_alarms_and_its_other_rhythms_do_not(data_dir):
    watched = watch(read_recording(data_dir / "mitdb" / "207.hea").samples, rate_hz=360)
    times = np.array([alarm.time for alarm in watched.alarms("run") if "fast" in alarm.reasons])
    episodes = [(39, 61), (241, 262), (268, 281), (1539, 1639)]
    inside = [np.sum((times > start) & (times < end)) for start, end in episodes]
    assert all(inside)
    assert sum(inside) == len(times)


def test_an_irregular_rhythm_that_begins_in_noise_is_still_learned(data_dir):
    path = data_dir / "mitdb" / "203.hea"
    recording = read_recording(path, columns=["V1"], stop="10min")
    score = score_record(recording, read_annotations(path, "atr"), start_s=30)
    assert score.to_dict()["sensitivity"] >= 90


def test_the_only_pulses_missed_in_bidmc_are_those_of_its_dropout(data_dir):
    path = data_dir / "ppg" / "bidmc_01_Signals.csv"
    pulse, ecg = (read_recording(path, columns=[name]) for name in ("PLETH", "II"))
    assert score_pulse(pulse, ecg).to_dict()["positive_predictivity"] >= 99
    after = (read_recording(path, columns=[name], start="106s") for name in ("PLETH", "II"))
    assert score_pulse(*after).to_dict()["sensitivity"] >= 99


def test_the_false_asystole_of_a103l_is_not_repeated(data_dir):
    watched = watch(
        read_recording(data_dir / "ppg" / "a103l.hea", columns=["PLETH"]).samples, "ppg"
    )
    assert not [e for e in watched.events if e.type != "beat" and 275 < e.time < 310]
    assert sum(280 < beat.time < 305 for beat in watched.of("beat")) >= 50
