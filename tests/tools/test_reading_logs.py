"""Loggers' tables, JSON documents, bundles of arrays and DataFrames."""

import io
import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import scipy.io

from edgelex import InputError, Monitor
from edgelex_tools import read_recording, train
from edgelex_tools.readers import read_data_frame

WARM = [round(18 + i * 37 % 101 / 10, 1) for i in range(120)]
DAMP = [round(70 - i * 17 % 53 / 10, 1) for i in range(120)]
BOTH = [list(pair) for pair in zip(WARM, DAMP, strict=True)]
START = datetime(2026, 5, 17, 23)


def at(minute, seconds=0):
    return (START + timedelta(minutes=minute, seconds=seconds)).isoformat()


@pytest.fixture
def read(tmp_path):
    def read_rows(*lines, end="\n", **options):
        (tmp_path / "log").write_text("\n".join(lines) + end, encoding="utf-8")
        return read_recording(tmp_path / "log", **options)

    return read_rows


def rows_of(first, second, lag_s=0):
    ones = [f"{at(i)},{first},{value}" for i, value in enumerate(WARM)]
    return ones, [f"{at(i, lag_s)},{second},{value}" for i, value in enumerate(DAMP)]


@pytest.mark.parametrize("order", [sorted, list, lambda rows: sorted(rows, reverse=True)])
def test_a_row_for_each_sensor_gives_a_channel_for_each(read, order):
    ones, others = rows_of("attic", "cellar", lag_s=3)
    lines = ["time,sensor,value", *order(ones + others)]
    recording = read(*lines, columns=["attic", "cellar"])
    assert (recording.samples.tolist(), recording.rate_hz) == (BOTH, 1 / 60)
    assert abs(recording.start_time - START) < timedelta(seconds=4)
    with pytest.raises(InputError, match=r"2 numeric columns .*attic.*--column"):
        read(*lines)


def test_a_sensor_with_a_number_is_chosen_by_it_and_not_by_its_place(read):
    ones, others = rows_of(1, 0)
    assert read("time,node_id,level", *sorted(ones + others), columns="1").samples.tolist() == WARM


def test_a_sensor_that_starts_below_the_first_lines_is_found(read):
    rows = [f"{at(i)},{name},{i * 37 % 101}" for name in "ab" for i in range(1300)]
    assert read("time,entity_id,state", *rows, columns="all").samples.shape == (1300, 2)


def test_a_slower_sensor_is_held_and_a_silent_one_is_missing(read):
    ones, others = rows_of("attic", "cellar")
    del ones[50]
    recording = read("time,sensor,value", *sorted(ones + others[::2]), columns=["attic", "cellar"])
    assert np.argwhere(np.isnan(recording.samples)).tolist() == [[50, 0]]
    assert recording.samples[:4, 1].tolist() == [DAMP[0], DAMP[0], DAMP[2], DAMP[2]]


def test_a_damaged_row_belongs_to_no_sensor(read):
    ones, others = rows_of("attic", "cellar")
    ones[9] += ",7"
    recording = read("time,sensor,value", *sorted(ones + others), columns="attic")
    np.testing.assert_array_equal(recording.samples, [*WARM[:9], np.nan, *WARM[10:]])


def test_a_sensors_rows_may_be_retyped_and_dated_by_a_spreadsheet(read):
    rows = [
        f"{46000 + i / 1440:.10f},{n},{v}"
        for i, pair in enumerate(BOTH)
        for n, v in zip("ab", pair, strict=True)
    ]
    rows[20] = rows[20].replace("a", "A")
    recording = read("time,sensor,value", *rows, columns="all")
    assert (recording.samples.tolist(), recording.rate_hz) == (BOTH, 1 / 60)


def test_a_label_that_changes_now_and_then_is_no_sensor(read):
    rows = [f"{at(i)},{['rest', 'walk'][i // 20 % 2]},{value}" for i, value in enumerate(WARM)]
    assert read("time,name,value", *rows).samples.tolist() == WARM


@pytest.mark.parametrize("heading", ["last_changed", "time"])
def test_rows_that_come_only_on_a_change_are_held(read, heading):
    steps = np.random.default_rng(1).choice([-1, 0, 1], 400)
    values = np.cumsum([*steps, 1]).astype(float)
    cells = [f"{value:g}" for value in values]
    cells[0:2] = cells[200:203] = ["unavailable"] * 2
    cells.insert(200, "unavailable")
    values[0:2] = values[200:203] = np.nan
    rows = [f"{c},{at(i)}" for i, c in enumerate(cells) if not i or c != cells[i - 1]]
    recording = read(f"state,{heading}", *rows)
    np.testing.assert_array_equal(recording.samples, values)
    assert (recording.channels, recording.rate_hz) == (("state",), 1 / 60)
    assert "only on a change" in recording.notes[0]


def test_the_newest_row_may_be_first_and_a_row_may_come_twice(read):
    rows = [f"{at(i)},{value}" for i, value in enumerate(WARM)]
    for lines in (rows[::-1], sorted(rows + rows[40:60])):
        recording = read("time,warmth", *lines)
        assert (recording.samples.tolist(), recording.rate_hz) == (WARM, 1 / 60)
        assert (recording.start_time, len(recording.notes)) == (START, 1)


def test_a_change_of_rate_is_named_and_the_slower_part_held(read):
    times = [*range(0, 2400, 20), *range(2400, 3600, 10)]
    recording = read("millis,v", *map("{},{}".format, times, WARM + DAMP))
    assert "from 50 Hz to 100 Hz on line 12" in recording.notes[0]
    assert (recording.rate_hz, recording.samples.tolist()) == (100, [*np.repeat(WARM, 2), *DAMP])


def test_a_last_line_cut_by_a_power_failure_is_one_bad_line(read):
    recording = read(
        "millis,v", *(f"{9000 + 10 * i},{v}" for i, v in enumerate(WARM)), "10", end=""
    )
    assert (recording.samples.tolist(), recording.bad_lines) == (WARM, 1)


def test_a_quoted_cell_may_span_lines(read):
    rows = [f"{at(i)},ok,{value}" for i, value in enumerate(WARM)]
    rows[7] = rows[7].replace("ok", '"door open,\n\nthen shut"')
    recording = read("time,remark,v", *rows)
    assert (recording.samples.tolist(), recording.bad_lines) == (WARM, 0)


def test_a_dashboards_units_are_read(read):
    cells = ["980 mV", "1.02 V", "999 mV", "1.5 V"] * 5
    recording = read(
        "time,bus,air", *(f"{at(i)},{c},4{i % 3}%H" for i, c in enumerate(cells)), columns="all"
    )
    assert (recording.samples[:2].tolist(), recording.units) == (
        [[0.98, 40], [1.02, 41]],
        ("V", "%H"),
    )


def test_seconds_that_may_be_milliseconds_get_a_note(read):
    recording = read("timestamp,v", *(f"{i / 8},{value}" for i, value in enumerate(WARM)))
    assert recording.notes == (
        "timestamp has no unit, and is read as seconds; --rate overrides that.",
    )


@pytest.mark.parametrize(
    ("above", "row", "channel", "rate_hz"),
    [
        (",table,_start,_time,_value", ",0,2026-05-17T00:00:00Z,{t}Z,{v}", "_value", 1 / 60),
        ("X,CH2,Start,Increment,\nSequence,Volt,-1e-2,2e-06", "{i},{v},", "CH2", 500_000),
        ('"#","Date Time, GMT-05:00","RH, % (LGR S/N: 77)"', "{i},{t},{v}", "RH", 1 / 60),
    ],
)
def test_an_instruments_heading_gives_its_name_and_rate(read, above, row, channel, rate_hz):
    recording = read(above, *(row.format(i=i, t=at(i), v=v) for i, v in enumerate(WARM)))
    assert (recording.channels, recording.rate_hz) == ((channel,), rate_hz)
    assert recording.samples.tolist() == WARM


RECORDS = [{"time": at(i), "warm": w, "damp": d} for i, (w, d) in enumerate(BOTH)]
SENSORS = [{"name": "warm", "units": "C"}, {"name": "damp", "units": "%"}]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"version": 3, "feeds": RECORDS},
        {"time": [r["time"] for r in RECORDS], "warm": WARM, "damp": DAMP},
        {"payload": {"interval_ms": 60_000, "sensors": SENSORS, "values": BOTH}},
    ],
)
def test_a_json_document_gives_its_records(read, document, indent):
    recording = read(json.dumps(document, indent=indent), columns="all")
    assert (recording.channels, recording.samples.tolist()) == (("warm", "damp"), BOTH)
    assert recording.rate_hz == pytest.approx(1 / 60)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"blocks": [{"t": 1, "samples": WARM}] * 3}), "unknown layout"),
        (json.dumps({"a": {"v": WARM}, "b": {"v": DAMP}}), "several lists"),
        (json.dumps(RECORDS)[:-9], "damaged JSON"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{"a": "' + "x" * (17 << 20), "over 16 MiB"),
    ],
    ids=lambda value: value[:12],
)
def test_other_json_is_refused_and_never_scraped(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("save", [lambda f, v: np.savez_compressed(f, **v), scipy.io.savemat])
@pytest.mark.parametrize("clock", [{"Fs": 250.0}, {"time": np.arange(120) / 250}])
def test_named_arrays_are_channels(tmp_path, save, clock):
    with (path := tmp_path / "run").open("wb") as file:
        save(file, {"warm": np.array(WARM), "damp": np.array(DAMP), "gains": [1, 2], **clock})
    recording = read_recording(path, columns=["warm", "damp"])
    assert (recording.samples.tolist(), recording.rate_hz) == (BOTH, 250)
    path.write_bytes(path.read_bytes()[:400])
    with pytest.raises(InputError, match="cannot be read"):
        read_recording(path)


def test_an_npz_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "run.npz", v=np.array([{}, {}]))
    with pytest.raises(InputError, match="cannot be read"):
        read_recording(tmp_path / "run.npz")


def test_a_wfdb_record_may_be_named_with_its_extension(tmp_path):
    (tmp_path / "r.mat").write_bytes(bytes(24) + np.arange(50, dtype="<i2").tobytes())
    header = "r.mat 1 500 50 12-Jun-2021 08:00:00\nr.mat 16+24 10/mV 16 0 0 0 0 II\n"
    (tmp_path / "r.hea").write_text(header)
    recording = read_recording(tmp_path / "r.hea")
    assert (recording.rate_hz, recording.samples.tolist()) == (500, [i / 10 for i in range(50)])


def test_an_open_file_is_refused_in_words():
    with pytest.raises(InputError, match="by its path"):
        read_recording(io.StringIO("1\n2\n"))


@pytest.mark.parametrize(
    "timed",
    [
        lambda frame: frame.set_index(pd.date_range("2026", periods=120, freq="20ms", tz="CET")),
        lambda frame: frame.set_index(pd.timedelta_range(0, periods=120, freq="20ms")),
        lambda frame: frame.assign(time=np.arange(120) / 50, remark="calm"),
    ],
)
def test_a_data_frame_gives_its_names_its_rate_and_its_gaps(timed):
    frame = timed(pd.DataFrame({"warm (C)": WARM, "damp": DAMP})).iloc[np.r_[:60, 63:120]]
    recording = read_data_frame(frame, None)
    assert (recording.channels, recording.units) == (("warm", "damp"), ("C", ""))
    assert recording.rate_hz == 50
    np.testing.assert_array_equal(recording.samples, [*BOTH[:60], *[[np.nan] * 2] * 3, *BOTH[63:]])


def test_a_monitor_matches_a_data_frames_columns_by_name():
    phase = np.arange(600) / 4
    frame = pd.DataFrame({"time": phase / 25, "up": np.sin(phase), "down": 9 + np.cos(phase)})
    model = train(frame, window=32, scales=False)
    assert (model.channels, model.rate_hz) == (("up", "down"), 100)
    expected = Monitor(model).trace(frame[["up", "down"]].to_numpy()).score
    np.testing.assert_array_equal(Monitor(model).trace(frame.iloc[:, ::-1]).score, expected)
    with pytest.raises(InputError, match="no column down"):
        Monitor(model).update(frame[["time", "up"]])
