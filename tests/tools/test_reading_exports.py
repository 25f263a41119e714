"""The exports of devices and programs, on made-up values, and the public recordings."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex_tools.readers import open_recording, read_annotations, read_recording

VALUES = [(i * 37 % 101) - 50.5 for i in range(400)]
WEARER = 'Name,"Doe, Jane"\nDate of Birth,"Feb 5, 1952"\nDevice,"Watch5,1"\n'
APPLE = WEARER + "Sample Rate,512.508 hertz\n\n\nLead,Lead I\nUnit,µV\n\n"
OPENSIGNALS = {
    "sampling rate": 1000,
    "position": 0,
    "column": ["nSeq", "I1", "A2"],
    "label": ["A2"],
}


def rows(spell):
    return "".join(spell(i, value) + "\n" for i, value in enumerate(VALUES))


def clock(seconds):
    return (datetime(2025, 3, 1, 9) + timedelta(seconds=seconds)).isoformat("T", "milliseconds")


EXPORTS = {
    "apple watch": (APPLE + rows(lambda i, v: f"{v}"), "Lead I", "uV", 512.508),
    "apple watch saved by a spreadsheet": (
        APPLE + rows(lambda i, v: f"{v},"),
        "Lead I",
        "uV",
        512.508,
    ),
    "apple watch in german": (
        WEARER
        + 'Messrate,"512,5 Hertz"\n\nAbleitung,Ableitung I\nEinheit,µV\n\n'
        + rows(lambda i, v: f"{v}".replace(".", ",")),
        "Lead I",
        "uV",
        512.5,
    ),
    "polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
        + rows(
            lambda i, v: (
                f"{clock(i // 73 * 0.56)};{599616 * 10**12 + i * 7692308};{i * 7.692308};{v}"
            )
        ),
        "ecg",
        "uV",
        130,
    ),
    "physionet": (
        "'Elapsed time','V5','MLII'\n'hh:mm:ss.mmm','mV','mV'\n"
        + rows(lambda i, v: f"'0:{i / 360:06.3f}',{i % 3},{v}"),
        "MLII",
        "mV",
        360,
    ),
    "physionet with dates": (
        "'Time and date','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'\n"
        + rows(lambda i, v: f"'[10:00:{i / 125:06.3f} 01/02/2000]',{v}"),
        "II",
        "mV",
        125,
    ),
    "physionet with sample numbers": (
        "'sample #','MLII','V5'\n" + rows(lambda i, v: f"{i},{v},{i % 3}"),
        "MLII",
        "",
        None,
    ),
    "physionet with an interval": (
        "'sample interval','MLII'\n'0.00277778 sec','mV'\n" + rows(lambda i, v: f"{i},{v}"),
        "MLII",
        "mV",
        360,
    ),
    "rdsamp": (
        "   Elapsed time\t   MLII\n      (seconds)\t   (mV)\n"
        + rows(lambda i, v: f"{i / 360:15.3f}\t{v:7.3f}"),
        "MLII",
        "mV",
        360,
    ),
    "opensignals": (
        f"# OpenSignals Text File Format\n# {json.dumps({'20:16': OPENSIGNALS})}\n# EndOfHeader\n"
        + rows(lambda i, v: f"{i % 16}\t1\t{v}\t"),
        "A2",
        "",
        1000,
    ),
    "openbci": (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp\n"
        + rows(lambda i, v: f"{i % 256}, {v}, {-v}, 0.04, {1557936053329 + i // 120 * 480}"),
        "EXG Channel 0",
        "",
        250,
    ),
    "openbci with no header": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
        + rows(lambda i, v: f"{i % 256}, {v}, {-v}, {clock(i / 250)[11:]}"),
        "column 1",
        "",
        250,
    ),
    "empatica": ("1502540489.00\n64.000000\n" + rows(lambda i, v: f"{v}"), "BVP", "", 64),
    "empatica with a date": (
        "2017-08-12 12:21:29\n64.0\n" + rows(lambda i, v: f"{v}"),
        "BVP",
        "",
        64,
    ),
    "empatica accelerometer": (
        "1502540489.0, 1502540489.0, 1502540489.0\n32.0, 32.0, 32.0\n"
        + rows(lambda i, v: f"{v},{i % 3},64"),
        "ACC x",
        "",
        32,
    ),
    "arduino": (
        "09:00:00.000 -> Ready\n" + rows(lambda i, v: f"{clock(i // 4 * 0.04)[11:]} -> {v}"),
        "value",
        "",
        100,
    ),
    "arduino with labels": (
        rows(lambda i, v: f"{clock(i / 100)[11:]} -> millis:{i * 10},pulse:{v}"),
        "pulse",
        "",
        100,
    ),
    "a stated rate": (
        "Sampling frequency (kHz): 1.5\n" + rows(lambda i, v: f"{v}"),
        "value",
        "",
        1500,
    ),
    "edgelex --record": (
        "# edgelex recording, rate_hz: 360\ntime (s),MLII (mV)\n"
        + rows(lambda i, v: f"{i / 360:.6f},{v}"),
        "MLII",
        "mV",
        360,
    ),
    "edgelex --trace": (
        "sample,value,score,forecast\n"
        + rows(lambda i, v: f"{i + 90},{v},{'1.5' * (i > 99)},{-v}"),
        "value",
        "",
        None,
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_needs_no_options(tmp_path, export):
    text, channel, unit, rate_hz = EXPORTS[export]
    (tmp_path / "export.csv").write_text(text, encoding="utf-8")
    recording = read_recording(tmp_path / "export.csv")
    assert recording.samples.tolist() == VALUES
    assert (recording.channels, recording.units) == ((channel,), (unit,))
    assert recording.rate_hz == (rate_hz and pytest.approx(rate_hz, rel=1e-6))


@pytest.mark.parametrize(
    "text",
    [
        APPLE + rows(lambda i, v: f"{v}"),
        APPLE,
        WEARER,
        WEARER + rows(lambda i, v: f"{v}"),
        "Name,Doe\n" + rows(lambda i, v: f"{v}"),
    ],
    ids=["whole", "no samples", "cut", "no rate", "name only"],
)
def test_the_wearer_of_an_apple_watch_is_never_named(tmp_path, text):
    (tmp_path / "ecg.csv").write_text(text, encoding="utf-8")
    try:
        stream = open_recording(tmp_path / "ecg.csv")
        said = repr([stream.read(), stream.describe()])
    except InputError as error:
        said = str(error)
    assert "Doe" not in said
    assert "1952" not in said.replace(str(tmp_path), "")


def test_the_arduinos_lead_off_mark_is_a_missing_sample(tmp_path):
    text = rows(lambda i, v: f"{clock(i / 100)[11:]} -> {'!' if 50 <= i < 60 else v}")
    (tmp_path / "log.txt").write_text(text)
    samples = read_recording(tmp_path / "log.txt").samples
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(50, 60))


@pytest.mark.parametrize(
    ("file", "column", "rate_hz", "length", "invalid", "mean"),
    [
        ("formats/041s.hea", "I", 500, 8000, 1, -0.0005),
        ("formats/041s.hea", "ABP", 125, 2000, 0, 56.0626),
        ("formats/03700181.hea", "MCL1", 500, 300_000, 0, 0),
        ("formats/03700181.hea", "RESP", 125, 75_000, 4, -0.1865),
        ("formats/mixedsignals.hea", "II", 249.89, 57_600, 1024, -0.0036),
        ("formats/mixedsignals.hea", "ABP", 124.945, 28_800, 192, 109.7499),
        ("formats/test01_00s.hea", "ECG 2", 500, 4000, 0, 0.0024),
        ("formats/test_utf8.edf", None, 128, 89_344, 0, -0.2999),
        ("formats/test_subsecond.edf", None, 128, 89_344, 0, -0.2999),
        ("formats/test_generator.bdf", "pink noise", 975, 29_250, 0, 16.0073),
        ("formats/opensignals_ecg.txt", None, 1000, 22_350, 0, None),
        ("formats/openbci_v6.txt", None, 250, 2500, 0, None),
        ("mitdb/114.hea", None, 360, 650_000, 0, None),
        ("ppg/a103l.hea", "PLETH", 250, 82_500, 0, None),
        ("ppg/v102s.hea", "PLETH", 250, 75_000, 17, None),
        ("ppg/bidmc_01_Signals.csv", "PLETH", 125, 60_001, 0, None),
        ("ppg/heartpy_data.csv", None, None, 2483, 0, None),
        ("ppg/heartpy_data2.csv", None, 116.99, 15_000, 0, None),
        ("ppg/heartpy_data3.csv", None, 100.42, 68_476, 0, None),
        ("ppg/e4_BVP.csv", None, 64, 110_891, 0, None),
        ("series/e4_HR.csv", None, 1, 1723, 0, None),
        ("series/dutch_power_demand.txt", None, None, 35_040, 0, None),
        ("series/exchange_rate.txt.gz", "all", None, 7588, 0, None),
        ("series/TEK16.txt", None, None, 5000, 0, None),
        ("series/nprs44.txt", None, None, 24_125, 0, None),
        ("series/mocap_86_01.txt", "all", None, 4579, 0, None),
    ],
)
def test_public_recordings_read_to_their_documented_values(
    data_dir, file, column, rate_hz, length, invalid, mean
):
    recording = read_recording(data_dir / file, columns=column)
    assert recording.rate_hz == (rate_hz and pytest.approx(rate_hz, rel=1e-4))
    assert (len(recording), np.isnan(recording.samples).sum()) == (length, invalid)
    assert mean is None or np.nanmean(recording.samples) == pytest.approx(mean, abs=1e-4)
    part = read_recording(data_dir / file, columns=column, start=1001, stop=1502)
    np.testing.assert_array_equal(part.samples, recording.samples[1001:1502])


def test_lead_two_is_found_wherever_it_stands(data_dir):
    assert open_recording(data_dir / "mitdb/114").channels == ("MLII",)
    assert open_recording(data_dir / "ppg/a103l.hea", profile="ppg").channels == ("PLETH",)
    assert read_annotations(data_dir / "mitdb/119.hea", "atr")[1].count("V") == 444
